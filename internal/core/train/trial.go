package train

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/mapfit"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
)

// fewestToChoose is the fewest rows on which a choice between models says more than chance.
const fewestToChoose = 50

// candidate is one way to model the table, fitted once for each fold without that fold's rows.
type candidate struct {
	target *target
	fits   []mappedFit
	// A learnt map also has the stages that made it, and can go on from there.
	stages   []stage
	learners []*mapfit.Learner
}

// mappedFit is a map, with the hyperparameters for its coordinates.
type mappedFit struct {
	inputs inputmap.Map
	fit
}

// trial is a candidate's showing on the held-back rows, under the model's default rule.
type trial struct {
	candidate
	cellSize int
	finish   *finish.Finish
	link     *finish.Link
	quality  score.Quality // empty if no rows were held back
	// loss is log CRPS + ½ log RMSE, or for a classifier log NLPD. A row's
	// influence is its part in that, to first order.
	loss          float64
	influence     []float64
	misses        []miss  // the doubtful ones
	usualVariance float64 // as [inputmap.Extent] has it
	logLoss       float64 // as [finish.Finish.LogLoss]
}

// lead returns by how much a trial's loss is below another's on the same rows, and the standard error of that.
func (c trial) lead(over trial) (lead, standardError float64) {
	if len(c.influence) < 2 {
		return 0, math.Inf(1)
	}
	differences := floats.SubTo(make([]float64, len(c.influence)), over.influence, c.influence)
	return over.loss - c.loss, stat.StdDev(differences, nil) / math.Sqrt(float64(len(differences)))
}

// beats reports whether a trial is worth more than a simpler one.
func (c trial) beats(simpler trial) bool {
	const leastGain = 0.004
	lead, standardError := c.lead(simpler)
	return lead > max(leastGain, standardError)
}

// winner goes through trials from the simplest on, and changes its mind only for one that beats its choice.
func winner(trials []trial) trial {
	best := trials[0]
	for _, next := range trials[1:] {
		if next.beats(best) {
			best = next
		}
	}
	return best
}

// bestTransform is [winner] for trials that differ in their transforms. The loss
// hardly sees the rows with small targets, so where it cannot tell, the density decides.
func bestTransform(trials []trial) trial {
	const clearGain = 0.02
	leader := winner(trials)
	best := leader
	for _, next := range trials {
		if !leader.beats(next) && next.logLoss < best.logLoss-clearGain {
			best = next
		}
	}
	return best
}

// try builds a committee for each fold that the candidate has a fit for, fits the
// finish to their answers on the held-back rows, and scores the result.
func (t *trainer) try(ctx context.Context, c candidate, cellSize int) (trial, error) {
	t.Progress(fmt.Sprintf("trying %s with cells of %d", c.fits[0].Kernel, cellSize), 0, 1)
	a, err := t.answerFolds(ctx, c, cellSize)
	if err != nil {
		return trial{}, err
	}
	return t.judge(c, cellSize, a)
}

// heldAnswers are what a candidate says of the held-back places.
type heldAnswers struct {
	held      []int32
	rows      []finish.Row
	variances []float64 // latent, as shares of the prior's
}

func (t *trainer) answerFolds(ctx context.Context, c candidate, cellSize int) (a heldAnswers, _ error) {
	for k, f := range c.fits {
		found, err := t.answer(ctx, f, c.target, cellSize, t.pool(k), t.folds.held[k])
		if err != nil {
			return a, err
		}
		a.rows, a.held = append(a.rows, found...), append(a.held, t.folds.held[k]...)
		for _, r := range found {
			a.variances = append(a.variances, engine.RelativeVariance(r.Latent, f.Signal))
		}
	}
	return a, nil
}

// judge fits a finish to a candidate's answers, and scores them.
func (t *trainer) judge(c candidate, cellSize int, a heldAnswers) (trial, error) {
	rows, held, variances := a.rows, a.held, a.variances
	h, y := *t.head, t.rawTargets(held)
	switch {
	case h.Classifier != nil:
		h.Link = new(finish.FitLink(rows, y, h.Scaling.TargetCentres))
	case t.finished && len(held) == 0:
		h.Finish = t.newFinish(c.target.transform, nil, nil)
		h.Finish.Widen()
	case t.finished:
		h.Finish = t.newFinish(c.target.transform, rows, y)
	default:
		h.Finish = t.newFinish(c.target.transform, nil, nil) // changes nothing, and is not kept
	}
	result := trial{candidate: c, cellSize: cellSize, link: h.Link}
	if t.finished {
		result.finish = h.Finish
	}
	if len(held) == 0 {
		return result, nil
	}
	slices.Sort(variances)
	result.usualVariance = stat.Quantile(0.95, stat.Empirical, variances, nil)
	p := engine.Finish(&h, rows, score.Request(&h))
	var err error
	if result.quality, err = score.Of(&h, y, &p); err != nil {
		return trial{}, err
	}
	if h.Classifier != nil {
		result.addLoss(1, len(y), func(i int) float64 { return -math.Log(max(p.Probability[i][int(y[i])], 1e-300)) })
	} else {
		result.logLoss, result.misses = h.Finish.LogLoss(rows, y), t.doubtfulMisses(c.target, rows, held, false)
		result.addLoss(1, len(y), func(i int) float64 { return score.CRPS(y[i], &p, i) / h.Scaling.TargetScale })
		result.addLoss(0.25, len(y), func(i int) float64 { return math.Pow((y[i]-p.Mean[i])/h.Scaling.TargetScale, 2) })
	}
	return result, nil
}

// addLoss adds weight times the logarithm of the mean of a cost for each row.
func (c *trial) addLoss(weight float64, rows int, cost func(row int) float64) {
	costs := make([]float64, rows)
	for i := range costs {
		costs[i] = cost(i)
	}
	mean := max(stat.Mean(costs, nil), 1e-300)
	if c.influence == nil {
		c.influence = make([]float64, rows)
	}
	c.loss += weight * math.Log(mean)
	floats.AddScaled(c.influence, weight/mean, costs)
}

func (t *trainer) newFinish(transform finish.Transform, rows []finish.Row, targets []float64) *finish.Finish {
	f := &finish.Finish{Transform: transform, Low: t.bounds.Low, High: t.bounds.High}
	f.Fit(rows, targets)
	return f
}

// answer returns what a committee of the known places says of the asked ones.
func (t *trainer) answer(ctx context.Context, f mappedFit, g *target, cellSize int, known, asked []int32) ([]finish.Row, error) {
	if len(asked) == 0 {
		return nil, nil
	}
	rows := t.mapped(f.inputs, g, known)
	m := t.assemble(rows, f, g, cellSize, t.finished)
	if engine.Grouped(m.Head.Rule.Rule) {
		if err := group(ctx, m, rows); err != nil {
			return nil, err
		}
	}
	return engine.NewPredictor(m, trainingMemory).Unfinished(ctx, t.asNewcomers(asked, known))
}

// record enters the winning trial in the model's head.
func record(h *model.Head, best trial) {
	h.Finish, h.Link, h.Extent.UsualVariance = best.finish, best.link, best.usualVariance
	s := &h.Summary
	if q := best.quality.Regression; q != nil {
		s.HeldBack, s.RMSE, s.NLPD, s.Coverage = q.Rows, q.RMSE, q.NLPD, q.Coverage
	}
	if q := best.quality.Classification; q != nil {
		s.HeldBack, s.Accuracy, s.NLPD = q.Rows, q.Accuracy, q.NLPD
	}
}

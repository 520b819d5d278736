package train

import (
	"context"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// mostTrialRows is the sample of a large table on which the candidates are compared.
const mostTrialRows = 60_000

// choose returns the candidate and the cell size that do best on the held-back rows.
func (t *trainer) choose(ctx context.Context) (trial, error) {
	if t.basis == nil {
		return t.choosePlain(ctx)
	}
	t.trialRows = mostTrialRows
	learnt, found, err := t.learnWarps(ctx)
	if err != nil {
		return trial{}, err
	}
	if !found {
		t.trialRows = len(t.order)
		return t.choosePlain(ctx)
	}
	// On a smooth simulator the plain fit wins by far, and a network would go on gaining for long.
	if t.Map == AutoMap && learnt.looksNoiseless() && len(t.order) <= mostTrialRows {
		const byFar = 1.5
		plain, err := t.fitPlain(ctx, learnt.target)
		if err != nil {
			return trial{}, err
		}
		if plain.loss < learnt.loss-byFar {
			return t.chooseCellSize(ctx, plain)
		}
	}
	if t.Map == NetworkMap || t.Map == AutoMap && !learnt.target.ruledByOneRow() {
		if learnt, err = t.learnNetwork(ctx, learnt); err != nil {
			return trial{}, err
		}
	}
	t.trialRows = len(t.order)
	if len(t.pool(0)) > mostTrialRows {
		if learnt, err = t.extend(ctx, learnt); err != nil {
			return trial{}, err
		}
	}
	if learnt, err = t.chooseCellSize(ctx, learnt); err != nil || t.Map != AutoMap {
		return learnt, err
	}
	return t.challenge(ctx, learnt)
}

// extend goes on with a map that was learnt on a sample, now that the rows are as close as they will be.
func (t *trainer) extend(ctx context.Context, sampled trial) (trial, error) {
	s := sampled.stages[len(sampled.stages)-1]
	s.steps, s.pace = max(s.steps, 1000), 0.5
	again, err := t.try(ctx, sampled.candidate, sampled.cellSize)
	if err != nil {
		return trial{}, err
	}
	extended, err := t.tryMoves(ctx, move{sampled.candidate, s})
	return winner(append([]trial{again}, extended...)), err
}

// challenge sets the plain fit against a learnt map. The plain fit is the
// costlier, so it is made only if a probe of it is not far behind.
func (t *trainer) challenge(ctx context.Context, learnt trial) (trial, error) {
	rough, err := t.newPlainSearch(learnt.target, t.pool(0), probe).begin(ctx, learnt.fits[0].Kernel)
	if err != nil {
		return trial{}, err
	}
	probed, err := t.try(ctx, t.plainCandidate(learnt.target, rough), learnt.cellSize)
	if err != nil {
		return trial{}, err
	}
	const leftToGain = 0.02 // by the whole search
	if lead, standardError := learnt.lead(probed); lead > leftToGain+standardError && !probed.looksNoiseless() {
		return learnt, nil
	}
	plain, err := t.fitPlain(ctx, learnt.target)
	if err == nil {
		plain, err = t.chooseCellSize(ctx, plain)
	}
	if err != nil {
		return trial{}, err
	}
	if t.plainOverfits() && t.plain.Dims() > mostPlainInputs { // then the map, with its priors, is the tamer
		return winner([]trial{learnt, plain}), nil
	}
	return winner([]trial{plain, learnt}), nil
}

// looksNoiseless reports whether the errors are so small that the floor on the
// noise may be what holds them up. Only the plain fit can go below it.
func (c trial) looksNoiseless() bool {
	q := c.quality.Regression
	return q != nil && q.RMSEStd < 0.03 && c.fits[0].Noise < 0.01*0.01
}

// mostPlainInputs is the most length scales that count as a simple model.
const mostPlainInputs = 20

// plainOverfits reports whether the rows are so few for each hyperparameter that
// the plain fit does clearly better on those that it was fitted to.
func (t *trainer) plainOverfits() bool {
	const rowsForEach = 40
	return len(t.order) < rowsForEach*(t.plain.Dims()+2)
}

// plainCandidate has one fit stand for all the judging folds.
func (t *trainer) plainCandidate(g *target, f fit) candidate {
	return candidate{target: g, fits: slices.Repeat([]mappedFit{{t.plain, f}}, t.folds.judges)}
}

// choosePlain makes the plain fit for each transform.
func (t *trainer) choosePlain(ctx context.Context) (trial, error) {
	var trials []trial
	for _, g := range t.targets {
		next, err := t.fitPlain(ctx, g)
		if err != nil {
			return trial{}, err
		}
		trials = append(trials, next)
	}
	return t.chooseCellSize(ctx, bestTransform(trials))
}

// fitPlain makes a whole plain search, and picks among its kernels.
func (t *trainer) fitPlain(ctx context.Context, g *target) (best trial, err error) {
	search := t.newPlainSearch(g, t.pool(0), fullSearch)
	if _, err := search.begin(ctx, gp.Matern52); err != nil {
		return trial{}, err
	}
	fits, err := search.complete(ctx)
	if err != nil {
		return trial{}, err
	}
	size := t.cellSize(len(t.order))
	if t.choosesCellSize() {
		size /= 2
	}
	if t.SVGP { // whose experts are not those that a trial would build
		return trial{candidate: t.plainCandidate(g, fits[0]), cellSize: size}, nil
	}
	const fewestToJudge = 30
	if len(t.folds.held[0]) < fewestToJudge {
		fits = fits[:1] // the likeliest
	}
	least := math.Inf(1)
	for _, f := range fits {
		next, err := t.try(ctx, t.plainCandidate(g, f), size)
		if err != nil {
			return trial{}, err
		}
		// The likelihood gets a say too, for it comes from more rows, and a few
		// wild ones among those held back would otherwise decide.
		if loss := next.quality.NLPD() + f.loss/2; best.fits == nil || loss < least {
			best, least = next, loss
		}
	}
	if t.folds.judges == 1 || !t.plainOverfits() {
		return best, nil
	}
	best.fits = best.fits[:1]
	return t.extendToFolds(ctx, best, t.folds.judges)
}

// calibrate fits the winner's finish again, on all the folds.
func (t *trainer) calibrate(ctx context.Context, best trial) (trial, error) {
	if len(t.folds.held) == t.folds.judges {
		return best, nil
	}
	return t.extendToFolds(ctx, best, len(t.folds.held))
}

// extendToFolds fits a trial's candidate for more folds, up to a count, and tries it on them all.
func (t *trainer) extendToFolds(ctx context.Context, c trial, count int) (_ trial, err error) {
	c.fits = slices.Clip(c.fits)
	for k := len(c.fits); k < count; k++ {
		next := c.fits[0]
		switch {
		case c.stages != nil:
			next, err = t.relearn(ctx, c.candidate, t.pool(k), k)
		case t.plainOverfits() || t.folds.forecast:
			next.fit, err = t.newPlainSearch(c.target, t.pool(k), fullSearch).refit(ctx, next.Kernel)
		}
		if err != nil {
			return trial{}, err
		}
		c.fits = append(c.fits, next)
	}
	return t.try(ctx, c.candidate, c.cellSize)
}

// freeCellSize is false where the size is given or makes one cell, and under rules that ask every cell.
func (t *trainer) freeCellSize() bool {
	return t.Experts == 0 && t.CellSize == 0 && len(t.order) > 2*defaultCellSize && engine.Calibrated(t.head.Rule.Rule) && !t.SVGP
}

// choosesCellSize is also false where the held-back rows are too few to tell sizes apart.
func (t *trainer) choosesCellSize() bool { return t.freeCellSize() && t.folds.judged() >= 500 }

// trialCellSize is that on which the stages of a map are compared.
func (t *trainer) trialCellSize() int {
	if t.freeCellSize() {
		return defaultCellSize / 4
	}
	return t.cellSize(len(t.order))
}

// chooseCellSize halves the cells for as long as they are as good, since that
// makes a query four times cheaper. Failing that, it doubles them while they gain.
func (t *trainer) chooseCellSize(ctx context.Context, best trial) (trial, error) {
	if size := t.cellSize(len(t.order)); !t.choosesCellSize() {
		if best.cellSize == size {
			return best, nil
		}
		return t.try(ctx, best.candidate, size)
	}
	const tolerance = 0.008 // about half a percent in the errors
	smallest, price := defaultCellSize/4, tolerance
	if best.stages != nil {
		smallest /= 2
	}
	// A map leaves larger cells little to add, and a table of this size is likely to be asked about many rows.
	if best.stages != nil && len(t.order) >= 10_000 {
		price = 0.12 // about 8% in the errors
	}
	start := best
	for best.cellSize < defaultCellSize {
		larger, err := t.try(ctx, best.candidate, 2*best.cellSize)
		if err != nil {
			return trial{}, err
		}
		if larger.loss > best.loss-price {
			break
		}
		best = larger
	}
	if best.cellSize > start.cellSize || best.cellSize <= smallest {
		return best, nil
	}
	smaller, err := t.try(ctx, best.candidate, best.cellSize/2)
	if err != nil || smaller.loss < best.loss+tolerance/2 {
		return smaller, err
	}
	return best, nil
}

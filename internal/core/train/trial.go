package train

import (
	"context"
	"fmt"
	"math"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/pkg/combine"
)

// trial is a committee's showing on the held-back rows, under the model's default rule.
type trial struct {
	fit
	cellSize  int
	sharpness float64
	quality   score.Quality // empty if no rows were held back
}

// losses returns the negative log predictive density, and the size of the errors.
func (c trial) losses() (nlpd, miss float64) {
	if q := c.quality.Classification; q != nil {
		return q.NLPD, 1 - q.Accuracy
	}
	return c.quality.Regression.NLPD, c.quality.Regression.RMSE
}

// asGoodAs allows for about 1% in the size of the errors and of the intervals.
func (c trial) asGoodAs(other trial) bool {
	nlpd, miss := c.losses()
	otherNLPD, otherMiss := other.losses()
	if c.quality.Classification != nil {
		return nlpd <= 1.01*otherNLPD
	}
	return nlpd <= otherNLPD+0.01 && miss <= 1.01*otherMiss
}

// choose picks the kernel, and then the cell size, on the held-back rows.
func (t *trainer) choose(ctx context.Context, candidates []fit) (best trial, err error) {
	const fewestToJudge = 30
	n := len(t.rows.Y)
	size := t.cellSize(n)
	if len(t.held.Y) == 0 || t.SVGP {
		return trial{fit: candidates[0], cellSize: size, sharpness: 1}, nil
	}
	if len(t.held.Y) < fewestToJudge {
		candidates = candidates[:1] // the likeliest
	}
	// Halving the cells makes a query four times cheaper. Other rules ask every
	// cell, and a few hundred held-back rows cannot tell sizes apart.
	chooseSize := t.Experts == 0 && t.CellSize == 0 && engine.Calibrated(t.head.Rule.Rule) && len(t.held.Y) >= 500
	if chooseSize {
		size /= 2
	}
	least := math.Inf(1)
	for _, c := range candidates {
		next, err := t.try(ctx, c, size)
		if err != nil {
			return trial{}, err
		}
		// The likelihood gets a say too, for it comes from more rows, and a few
		// wild ones among those held back would otherwise decide.
		if nlpd, _ := next.losses(); nlpd+c.loss/2 < least {
			best, least = next, nlpd+c.loss/2
		}
	}
	if !chooseSize {
		return best, nil
	}
	smaller, err := t.try(ctx, best.fit, size/2)
	if err != nil || smaller.asGoodAs(best) {
		return smaller, err
	}
	larger, err := t.try(ctx, best.fit, size*2)
	if err != nil || !best.asGoodAs(larger) {
		return larger, err
	}
	return best, nil
}

// try builds a committee on the other rows and scores it on the held-back ones.
func (t *trainer) try(ctx context.Context, f fit, cellSize int) (trial, error) {
	t.Progress(fmt.Sprintf("trying %s with cells of %d", f.Kernel, cellSize), 0, 1)
	c, m := trial{fit: f, cellSize: cellSize}, t.assemble(t.pool, f.Params, cellSize)
	if engine.Grouped(m.Head.Rule.Rule) {
		if err := t.group(ctx, m); err != nil {
			return trial{}, err
		}
	}
	predictor := engine.NewPredictor(m, trainingMemory)
	if m.Head.Classifier == nil {
		p, err := predictor.Predict(ctx, t.held.X, combine.Options{})
		if err == nil {
			c.quality, err = score.Of(m.Head, t.held.Y, &p.Prediction)
		}
		return c, err
	}

	probabilities, err := predictor.Sharpnesses(ctx, t.held.X)
	if err != nil {
		return trial{}, err
	}
	const lowest, highest, steps = 0.5, 5, 40
	for step := range steps + 1 {
		sharpness := lowest * math.Pow(highest/lowest, float64(step)/steps)
		q, err := score.Of(m.Head, t.held.Y, new(prediction.OfClasses(m.Head.Schema.Classes(), probabilities(sharpness))))
		if err != nil {
			return trial{}, err
		}
		if step == 0 || q.Classification.NLPD < c.quality.Classification.NLPD {
			c.quality, c.sharpness = q, sharpness
		}
	}
	return c, nil
}

// record enters the winning trial in the model's head.
func (t *trainer) record(h *model.Head, best trial) {
	s := &h.Summary
	if h.Classifier != nil {
		h.Classifier.Sharpness = best.sharpness
	}
	if q := best.quality.Regression; q != nil {
		s.HeldBack, s.RMSE, s.NLPD, s.Coverage = q.Rows, q.RMSE, q.NLPD, q.Coverage
	}
	if q := best.quality.Classification; q != nil {
		s.HeldBack, s.Accuracy, s.NLPD = q.Rows, q.Accuracy, q.NLPD
	}
}

package target

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/judge"
)

// number is a regression.
type number struct {
	domain
	table   *observe.Table
	options recipe.Options
	bounds  recipe.Bounds
	rough   CrossPredict
}

func newNumber(h *model.Head, units observe.Units, rough CrossPredict) (_ Kind, err error) {
	centre, scale := inputmap.WeightedSpread(units.Targets())
	if scale == 0 { // it has no unit but its size
		scale = math.Abs(centre)
		if scale < model.SmallestTargetScale {
			scale = 1
		}
	}
	if !(scale >= model.SmallestTargetScale && scale <= model.LargestTargetScale) {
		return nil, fmt.Errorf("the target's spread is %.0e, too extreme for its variance to be a number; "+
			"change its unit to bring that between %g and %g", scale, model.SmallestTargetScale, model.LargestTargetScale)
	}
	h.Scaling = model.Scaling{TargetCentres: []float64{centre}, TargetScale: scale}
	n := &number{domain: domainOf(h, units.Table), table: units.Table, options: h.Recipe, rough: rough}
	if n.bounds, err = n.chooseBounds(units.Table.Y); err != nil {
		return nil, err
	}
	return n, n.check(cmp.Or(n.options.Transform, finish.Identity))
}

func resumeNumber(h *model.Head, table *observe.Table, rough CrossPredict) Kind {
	n := &number{domain: domainOf(h, table), table: table, options: h.Recipe, bounds: h.Bounds(), rough: rough}
	// Bounds that were only a guess give way to the rows.
	if n.least < n.bounds.Low {
		n.bounds.Low = math.Inf(-1)
	}
	if n.most > n.bounds.High {
		n.bounds.High = math.Inf(1)
	}
	return n
}

// chooseBounds returns those that were given, once the targets are seen to keep them, or else the targets' own.
func (n *number) chooseBounds(y []float64) (recipe.Bounds, error) {
	if b := n.options.Bounds; b != nil {
		if i := slices.IndexFunc(y, func(y float64) bool { return y < b.Low || y > b.High }); i >= 0 {
			return *b, recipe.Refuse(recipe.BoundsOption, "a target is %g, which is not from %g to %g; widen the bounds, or mend the row", y[i], b.Low, b.High)
		}
		return *b, nil
	}
	switch {
	case n.options.AsPublished() || n.least == n.most || n.least < 0:
		return *recipe.NoBounds(), nil
	case n.isShare:
		return recipe.Bounds{Low: 0, High: 1}, nil
	case n.isRating(y):
		return recipe.Bounds{Low: min(n.least, 1), High: n.most}, nil
	}
	return recipe.Bounds{Low: 0, High: math.Inf(1)}, nil
}

// isRating reports whole numbers up to ten at most, which pile up at their highest. A count thins out there instead.
func (d domain) isRating(y []float64) bool {
	const highest, fewest, leastShare = 10, 10, 0.05
	atTop := 0.0
	for _, v := range y {
		if v != math.Round(v) {
			return false
		}
		if v == d.most {
			atTop++
		}
	}
	return d.most <= highest && atTop >= max(fewest, leastShare*float64(len(y)))
}

func (n *number) Scales(units observe.Units) []finish.Scale {
	scales := []finish.Scale{cmp.Or(n.options.Transform, finish.Identity)}
	if n.options.Transform != "" {
		return scales
	}
	if n.isSkewed(units.Tame()) {
		scales = append(scales, finish.Sqrt, finish.Log)
	}
	if n.isShare {
		scales = append(scales, finish.Logit)
	}
	return slices.DeleteFunc(scales, func(scale finish.Scale) bool { return n.check(scale) != nil })
}

func (n *number) Encode(ctx context.Context, h *model.Head, scale finish.Scale, known observe.Units) (err error) {
	h.Finish = &finish.Finish{Transform: n.transform(scale, known.Tame()), Low: n.bounds.Low, High: n.bounds.High, Calibration: finish.Gaussian()}
	if n.options.Calibrated() {
		h.Finish.Calibration = finish.Cautious()
	}
	h.Extent.Gaps = nil
	h.MeasureNoise(known)
	if !n.options.Calibrated() {
		return nil
	}
	if h.Extent.Gaps, err = measureGaps(ctx, h, known, n.rough); h.Extent.Gaps != nil {
		h.MeasureNoise(known)
	}
	return err
}

func (n *number) Resume(h *model.Head, units observe.Units) {
	n.Admit(h, units)
	measureNoiseAgain(h, units)
	if h.Base != nil {
		fitMean(h, units, h.Base.Lines())
	}
}

func (n *number) Admit(h *model.Head, units observe.Units) {
	moved := carryTrendOver(&h.Extent, h.Survey(units).Ranges())
	if h.Finish != nil {
		h.Finish = new(*h.Finish)
		h.Finish.Low, h.Finish.High = n.bounds.Low, n.bounds.High
		t := &h.Finish.Transform
		t.Centre += t.Spread * moved
		y, weights := units.Tame().Targets()
		t.FitLine(y, weights)
		if t.Scale == finish.Log {
			t.Top = max(t.Top, topFor(t, &h.Extent, slices.Max(y)))
		}
	}
}

func (n *number) Calibrate(h *model.Head, held heldback.Answers) {
	if !n.options.Calibrated() {
		return
	}
	if h.Finish == nil {
		h.Finish = &finish.Finish{Transform: h.Transform(), Low: n.bounds.Low, High: n.bounds.High, Calibration: finish.Gaussian()}
	}
	if held.New == nil && held.Known == nil && h.Finish.Known == nil && h.Repeats.Evidence > 0 { // one unit, which shows its own spread
		h.Finish = new(*h.Finish)
		h.Finish.Known = h.Finish.Towards(finish.Gaussian(), h.Repeats.Evidence)
	}
	recalibrate(h, held, func(_ finish.Calibration, rows heldback.Batches) finish.Calibration {
		if h.Summary.HeldBackBy == model.LatestRows {
			return finish.CalibrateForecast(rows.Independent())
		}
		return finish.Calibrate(rows.Independent())
	})
}

func (n *number) Balance(h *model.Head, held heldback.Answers, shareOfTable float64) {
	recalibrate(h, held, func(c finish.Calibration, rows heldback.Batches) finish.Calibration {
		return h.Finish.Balanced(c, n.byKnownErrors(rows).Independent(), shareOfTable)
	})
}

// byKnownErrors weighs rows by their precision, as far as their known errors set it. Those are chance, and say nothing of a bias.
func (n *number) byKnownErrors(batches heldback.Batches) heldback.Batches {
	if n.table.NoiseSD == nil {
		return batches
	}
	batches = slices.Clone(batches)
	for k, b := range batches {
		encoding, weights := b.Fit.Encoding(), slices.Clone(b.Weights)
		for i, r := range b.Rows {
			own := r.Latent + max(r.Noise-b.Fit.RowNoise, 0)
			weights[i] *= (own + b.Fit.RowNoise) / (own + encoding.KnownNoise(n.table, b.TableRows[i]))
		}
		batches[k].Weights = weights
	}
	return batches
}

// recalibrate fits each kind of answer that has rows. With little evidence of repeats, a known input is all but a new one.
func recalibrate(h *model.Head, held heldback.Answers, fit func(finish.Calibration, heldback.Batches) finish.Calibration) {
	f := *h.Finish
	if held.New != nil {
		f.Calibration = fit(f.Calibration, held.New)
	}
	if held.Known != nil {
		f.Known = f.Towards(fit(*cmp.Or(f.Known, &f.Calibration), held.Known), h.Repeats.Evidence)
	}
	h.Finish = &f
}

func (n *number) Predict(h *model.Head, b heldback.Batch) prediction.Prediction {
	f := *h.Finish
	f.Transform = b.Transform
	return f.Predict(b.Rows, score.Distribution())
}

// Losses is log CRPS + ½ log RMSE.
func (n *number) Losses(y []float64, p *prediction.Prediction) []judge.Term {
	ranked, squared := make([]float64, len(y)), make([]float64, len(y))
	for i, target := range y {
		ranked[i], squared[i] = score.CRPS(target, p, i), math.Pow(target-p.Mean[i], 2)
	}
	return []judge.Term{{Power: 1, Costs: ranked}, {Power: 0.25, Costs: squared}}
}

// Density judges a calibrated regression by the log density of its answers at new inputs.
func Density(h *model.Head, held heldback.Answers) judge.Score {
	var losses, weights, clusters []float64
	for _, b := range held.New {
		losses, weights, clusters = append(losses, h.Finish.LogLosses(b.HeldBack)...), append(weights, b.Weights...), append(clusters, b.Clusters...)
	}
	return judge.Of([]judge.Term{{Costs: losses}}, weights, clusters)
}

package target

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/recipe"
)

// domain is where a whole table's targets lie. Like the list of a classifier's classes, it is known to every
// fold, since it says which transforms exist. The mean and the scale only stand in where a fold's rows have none.
type domain struct {
	least, most, mean, scale float64
	isShare                  bool // they lie from 0 to 1, and are too many to do so by chance
	logitLow, logitHigh      float64
}

func domainOf(h *model.Head, table *observe.Table) domain {
	const fewestShares = 20
	d := domain{least: slices.Min(table.Y), most: slices.Max(table.Y), mean: h.Scaling.TargetCentres[0], scale: h.Scaling.TargetScale, logitHigh: 1}
	d.isShare = d.least >= 0 && d.most <= 1 && len(table.Y) >= fewestShares
	if b := h.Recipe.Bounds; b != nil && !math.IsInf(b.High-b.Low, 0) {
		d.logitLow, d.logitHigh = b.Low, b.High
	}
	return d
}

// check refuses a scale that the targets have no place on.
func (d domain) check(scale finish.Scale) error {
	switch {
	case scale == finish.Identity:
		return nil
	case scale == finish.Logit && (d.least < d.logitLow || d.most > d.logitHigh):
		return recipe.Refuse(recipe.TransformOption, "the logit needs targets from 0 to 1, or bounds on both sides, and these go from %g to %g", d.least, d.most)
	case scale != finish.Logit && d.least < 0:
		return recipe.Refuse(recipe.TransformOption, "%s needs a target that is never negative, and this one goes down to %g", scale, d.least)
	}
	t := d.unscaled(scale, d.mean)
	if _, spread := inputmap.Spread([]float64{t.Forward(d.least), t.Forward(d.most)}); !(spread > 0 && spread < 1e3) {
		return recipe.Refuse(recipe.TransformOption, "%s leaves this target, from %g to %g, no usable spread", scale, d.least, d.most)
	}
	return nil
}

// unscaled returns a transform that is not yet centred, for targets with a mean.
func (d domain) unscaled(scale finish.Scale, mean float64) finish.Transform {
	t := finish.Transform{Scale: scale, Unit: mean, Spread: 1}
	switch {
	case scale == finish.Identity:
		t.Unit = 1
	case scale == finish.Logit:
		margin := 0.0
		if d.least == d.logitLow || d.most == d.logitHigh { // which have no logit
			margin = 0.01 * (d.logitHigh - d.logitLow)
		}
		t.Origin, t.Unit = d.logitLow-margin, d.logitHigh-d.logitLow+2*margin
	case scale == finish.Log && d.least == 0:
		t.Origin = -0.1 * mean
	}
	return t
}

// transform gives some units' targets mean 0 and sd 1 on a scale.
func (d domain) transform(scale finish.Scale, units observe.Units) finish.Transform {
	y, weights := units.Targets()
	mean, _ := inputmap.WeightedSpread(y, weights)
	t, values := d.unscaled(scale, cmp.Or(mean, d.mean)), make([]float64, len(y))
	for i, v := range y {
		values[i] = t.Forward(v)
	}
	t.Centre, t.Spread = inputmap.WeightedSpread(values, weights)
	if scale == finish.Identity {
		t.Spread = cmp.Or(t.Spread, d.scale)
	}
	t.Spread = cmp.Or(t.Spread, 1)
	if scale == finish.Log {
		t.Top = topFor(&t, &inputmap.Extent{}, slices.Max(y))
	}
	t.FitLine(y, weights)
	return t
}

// topFor is the [finish.Transform.Top] of a log scale with a highest target.
func topFor(t *finish.Transform, e *inputmap.Extent, highest float64) float64 {
	spread := t.Spread * math.Sqrt(1+e.TrendVariance)
	top := t.Centre + t.Spread*t.Forward(highest) + min(spread, 3)
	if e.TrendVariance > 0 {
		top += growthRoom(spread)
	}
	return min(top, finish.HighestTop)
}

// isSkewed reports whether some units' targets have a long upper tail, and whether all can be put on a log scale.
func (d domain) isSkewed(units observe.Units) bool {
	y, _ := units.Targets()
	floats.Scale(1/d.scale, y)
	return d.least >= 0 && stat.Skew(y, nil) > 0.5
}

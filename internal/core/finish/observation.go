package finish

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"
)

// Observation is the distribution of a new observation at one row, as [Finish] defines it.
type Observation struct {
	finish      *Finish
	shape       []float64
	centre, sd  float64 // on the transform's scale
	latentShare float64 // the part of sd² that is the function's
	drawShift   float64 // in sds, as [Observation.Averaging] sets it
}

// Observation returns the distribution whose quantiles [Finish.Predict] gives for a row.
func (f *Finish) Observation(r Row) Observation {
	c := f.calibration(r)
	width := c.Width.of(r)
	share := r.latentShare(width)
	if c.Mean != nil {
		share = c.Width.latent(r) / width
	}
	return Observation{finish: f, shape: c.Shape, centre: r.Mean, sd: math.Sqrt(width), latentShare: min(share, 1)}
}

var untransformed = &Finish{Transform: Transform{Scale: Identity, Unit: 1, Spread: 1}, Low: math.Inf(-1), High: math.Inf(1)}

// NormalObservation is that of a model without a finish.
func NormalObservation(mean, variance, latentVariance float64) Observation {
	return Observation{finish: untransformed, shape: scores, centre: mean, sd: math.Sqrt(variance), latentShare: min(latentVariance/variance, 1)}
}

const scoreStep = 2 * reach / (shapeSize - 1)

// valueAt takes a value of the shape to the target's units.
func (o Observation) valueAt(shape float64) float64 {
	return o.finish.bounded(o.finish.Transform.Inverse(o.centre + o.sd*shape))
}

// Draw joins two independent normal scores, the function's and the noise's, into one: z = √s·function + √(1 − s)·noise,
// where s is the function's share of the variance. It returns the quantile at z. So draws follow the row's
// distribution, and those of two rows go together only as far as the function's scores do.
func (o Observation) Draw(function, noise float64) float64 {
	z := math.Sqrt(o.latentShare)*function + math.Sqrt(1-o.latentShare)*noise
	return o.valueAt(shapeAtScore(o.shape, z) + o.drawShift)
}

// Averaging returns the observation with its draws moved, so that they average to a row's reported mean. The shape's own mean
// is off by the chance of some hundreds of held-back rows. No quantile shows that, but a total over thousands of rows adds it up.
func (o Observation) Averaging(mean float64) Observation {
	const farthest = 0.1 // in sds: three standard errors of a thousand rows, and 4 points of probability at most
	meanAt := func(shift float64) float64 {
		var nodes [shapeSize]float64
		for k, s := range o.shape {
			nodes[k] = o.valueAt(s + shift)
		}
		return expectation(&nodes)
	}
	below, own, above := meanAt(-farthest), meanAt(0), meanAt(farthest)
	switch {
	case mean > own && above > own:
		o.drawShift = farthest * min((mean-own)/(above-own), 1)
	case mean < own && below < own:
		o.drawShift = -farthest * min((mean-own)/(below-own), 1)
	}
	return o
}

// Above returns the chance of strictly exceeding y. That is 1 − Φ(z), for the highest z whose quantile is at most y.
func (o Observation) Above(y float64) float64 {
	switch {
	case y < o.finish.Low:
		return 1
	case y >= o.finish.High:
		return 0
	}
	// The segment is found in the target's units, so that rounding cannot put y on the wrong side of a flat one.
	notAbove := sort.Search(shapeSize, func(k int) bool { return o.valueAt(o.shape[k]) > y })
	k := min(max(notAbove-1, 0), shapeSize-2)
	along := ((o.finish.Transform.preimage(y)-o.centre)/o.sd - o.shape[k]) / (o.shape[k+1] - o.shape[k])
	if math.IsNaN(along) { // y is the very value of a flat segment
		along = math.Inf(1)
	}
	if notAbove > 0 {
		along = max(along, 0)
	}
	if notAbove < shapeSize {
		along = min(along, 1)
	}
	return distuv.UnitNormal.CDF(-(scores[k] + along*scoreStep)) // which keeps the digits of a small chance
}

// preimage undoes [Transform.Inverse] everywhere, as Forward does only among the targets. It is infinite beyond the scale's range.
func (t *Transform) preimage(y float64) float64 {
	u := (y - t.Origin) / t.Unit
	switch {
	case (t.Scale == Log || t.Scale == Logit) && !t.Takes(y):
		return math.Copysign(math.Inf(1), u-0.5)
	case t.Scale == Log && u > math.Exp(t.Top):
		return (t.Top + u/math.Exp(t.Top) - 1 - t.Centre) / t.Spread
	}
	return t.Forward(y)
}

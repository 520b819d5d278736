package finish

import (
	"math"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

// Tangent says how a row's mean and latent variance change with the row. It is the derivative of [Finish.Predict].
type Tangent struct {
	finish           *Finish
	shape            *reading
	row              Row
	own              distribution
	share            float64  // as [Row.latentShare]
	mean, variance   float64  // that are reported
	ofMean, ofSpread partials // the distribution's mean; and its variance, about a mean that is held still
	byCentre         float64  // of the variance, by the mean that it is about

	// LatentVariance is the row's own.
	LatentVariance float64
}

// partials are those of a moment, by the Gaussian's mean and by its sd.
type partials struct{ byMean, bySD float64 }

// Tangent returns the derivative at a row.
func (f *Finish) Tangent(r Row) Tangent {
	t := Tangent{finish: f, row: r, shape: f.calibration(r).read(prediction.Request{})}
	t.own = f.distribution(t.shape, r)
	t.mean, t.variance, t.LatentVariance = f.report(t.shape.Calibration, r, t.own)
	t.share = r.latentShare(t.own.width)
	var spread float64
	if unit, shape := f.Transform.Unit*f.Transform.Spread, t.shape.moments; t.own.isLinear {
		spread = unit * unit * t.own.width * shape.variance
		t.ofMean, t.ofSpread = partials{unit, unit * (shape.mean - t.shape.Offset)}, partials{bySD: 2 * spread / math.Sqrt(t.own.width)}
	} else {
		spread = t.integrate()
	}
	if t.shape.Mean == nil {
		t.throughTail(spread)
	}
	return t
}

// throughTail replaces the variance's partials where the tail is what sets it.
func (t *Tangent) throughTail(spread float64) {
	f, r, own := t.finish, t.row, t.shape.Tail
	above, slopeAbove := f.Transform.inverseWithSlope(r.Mean + own.Miss)
	below, slopeBelow := f.Transform.inverseWithSlope(r.Mean - own.Miss)
	miss := (above - below) / 2
	switch tail := own.Chance * miss * miss; {
	case own.Variance >= max(spread, tail):
		t.ofSpread, t.byCentre = partials{}, 0
	case tail > spread:
		t.ofSpread, t.byCentre = partials{byMean: own.Chance * miss * (slopeAbove - slopeBelow)}, 0
	}
}

// integrate sets the partials by sums over the shape's nodes, and returns the variance.
func (t *Tangent) integrate() (spread float64) {
	f, r := t.finish, t.row
	eachNode := func(width float64, visit func(weight, shape, value, slope float64)) {
		sd := math.Sqrt(width)
		for k, s := range t.shape.Shape {
			value, slope := f.Transform.inverseWithSlope(r.Mean + sd*(s-t.shape.Offset))
			if value <= f.Low || value >= f.High {
				value, slope = f.bounded(value), 0
			}
			visit(scoreWeights[k], s-t.shape.Offset, value, slope)
		}
	}
	eachNode(meanWidth(t.own.width, t.own.width*t.share), func(weight, shape, _, slope float64) {
		t.ofMean.byMean += weight * slope
		t.ofMean.bySD += weight * slope * shape
	})
	eachNode(t.own.width, func(weight, shape, value, slope float64) {
		gap := value - f.bounded(t.own.mean)
		spread += weight * gap * gap
		t.ofSpread.byMean += 2 * weight * gap * slope
		t.ofSpread.bySD += 2 * weight * gap * slope * shape
		t.byCentre -= 2 * weight * gap
	})
	return spread
}

// Along returns the changes in the mean and the latent variance for a small change d in the row.
func (t *Tangent) Along(d Row) (mean, latentVariance float64) {
	r, w := t.row, t.shape.Width
	total, own := r.Latent+r.Noise, t.own.width-r.Doubt
	dOwn := 4 * r.Unexplained * r.Unexplained * r.Unexplained * d.Unexplained
	if scaled := w.scaled(r); scaled+w.Floor >= math.Pow(r.Unexplained, 4) {
		dOwn = scaled * ((d.Latent+d.Noise)/total + w.Power*d.Scale/r.Scale + d.Uneven)
	}
	latent, dWidth := t.own.width*t.share, dOwn+d.Doubt
	dLatent := d.Doubt + dOwn*r.Latent/total + own*(d.Latent*r.Noise-r.Latent*d.Noise)/(total*total)
	dMeanWidth := dWidth
	if latent > 1 {
		dMeanWidth -= dLatent
	}
	mean = t.ofMean.byMean*d.Mean + t.ofMean.bySD*dMeanWidth/(2*math.Sqrt(meanWidth(t.own.width, latent)))
	dVariance := t.ofSpread.byMean*d.Mean + t.ofSpread.bySD*dWidth/(2*math.Sqrt(t.own.width)) + t.byCentre*mean
	if t.shape.Mean == nil {
		return mean, dVariance*t.share + t.variance*(dLatent-t.share*dWidth)/t.own.width
	}
	share := w.latent(r) / t.own.width
	return t.alongMean(d, mean, dVariance, dWidth), dVariance*share + t.own.variance*(t.alongLatent(d, dWidth)-share*dWidth)/t.own.width
}

// alongMean is the change in [Mean.of], given those in the distribution.
func (t *Tangent) alongMean(d Row, dMean, dVariance, dWidth float64) float64 {
	f, m := t.finish, t.shape.Mean
	if t.mean <= f.Low || t.mean >= f.High {
		return 0
	}
	if t.own.variance > m.Widest*m.Widest {
		dVariance = 0
	}
	dCentre := d.Mean + (t.shape.moments.mean-t.shape.Offset)*dWidth/(2*math.Sqrt(t.own.width))
	dLine := f.Transform.Unit * f.Transform.Slope * f.Transform.Spread * dCentre
	return dMean + m.Straight*(dLine-dMean) + m.Shift*dVariance/(2*max(math.Sqrt(t.own.variance), 1e-300))
}

// alongLatent is the change in [Width.latent], which is the width less its floor and its noise.
func (t *Tangent) alongLatent(d Row, dWidth float64) float64 {
	r, w := t.row, t.shape.Width
	return dWidth - w.scaled(r)*(d.Noise+r.Noise*(w.Power*d.Scale/r.Scale+d.Uneven))/(r.Latent+r.Noise)
}

// inverseWithSlope is [Transform.Inverse], and its derivative.
func (t *Transform) inverseWithSlope(v float64) (value, slope float64) {
	u := t.Centre + t.Spread*v
	switch slope = 1; t.Scale {
	case Sqrt:
		slope = 2 * math.Abs(u)
	case Log:
		slope = math.Exp(min(u, t.Top))
	case Logit:
		slope = 1 / (2 + 2*math.Cosh(u))
	}
	return t.Inverse(v), t.Unit * t.Spread * slope
}

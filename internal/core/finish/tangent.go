package finish

import "math"

// Tangent says how a row's mean and latent variance change with the row. It is the derivative of [Finish.Predict].
type Tangent struct {
	finish           *Finish
	row              Row
	width, share     float64
	mean, variance   float64
	ofMean, ofSpread partials // the mean; and the variance, about a mean that is held still
	byCentre         float64  // of the variance, by the mean that it is about
}

// partials are those of a moment, by the Gaussian's mean and by its sd.
type partials struct{ byMean, bySD float64 }

// Tangent returns the derivative at a row.
func (f *Finish) Tangent(r Row) Tangent {
	t := Tangent{finish: f, row: r, width: f.Width.of(r)}
	t.share = r.latentShare(t.width)
	shape, sd := f.shapeMoments(), math.Sqrt(t.width)
	t.mean, t.variance = f.moments(r, t.width, shape)
	var spread float64
	if unit := f.Transform.Unit * f.Transform.Spread; f.isLinear(r.Mean, sd, t.width*t.share) {
		spread = unit * unit * t.width * shape.variance
		t.ofMean, t.ofSpread = partials{unit, unit * (shape.mean - f.Offset)}, partials{bySD: 2 * spread / sd}
	} else {
		spread = t.integrate()
	}
	above, slopeAbove := f.Transform.inverseWithSlope(r.Mean + f.Tail.Miss)
	below, slopeBelow := f.Transform.inverseWithSlope(r.Mean - f.Tail.Miss)
	miss := (above - below) / 2
	switch tail := f.Tail.Chance * miss * miss; {
	case f.Tail.Variance >= max(spread, tail):
		t.ofSpread, t.byCentre = partials{}, 0
	case tail > spread:
		t.ofSpread, t.byCentre = partials{byMean: f.Tail.Chance * miss * (slopeAbove - slopeBelow)}, 0
	}
	return t
}

// integrate sets the partials by sums over the shape's nodes, and returns the variance.
func (t *Tangent) integrate() (spread float64) {
	f, r := t.finish, t.row
	eachNode := func(width float64, visit func(weight, shape, value, slope float64)) {
		sd := math.Sqrt(width)
		for k, s := range f.Shape {
			value, slope := f.Transform.inverseWithSlope(r.Mean + sd*(s-f.Offset))
			if value <= f.Low || value >= f.High {
				value, slope = f.bounded(value), 0
			}
			visit(scoreWeights[k], s-f.Offset, value, slope)
		}
	}
	eachNode(meanWidth(t.width, t.width*t.share), func(weight, shape, _, slope float64) {
		t.ofMean.byMean += weight * slope
		t.ofMean.bySD += weight * slope * shape
	})
	eachNode(t.width, func(weight, shape, value, slope float64) {
		gap := value - t.mean
		spread += weight * gap * gap
		t.ofSpread.byMean += 2 * weight * gap * slope
		t.ofSpread.bySD += 2 * weight * gap * slope * shape
		t.byCentre -= 2 * weight * gap
	})
	return spread
}

// Along returns the changes in the mean and the latent variance for a small change d in the row.
func (t *Tangent) Along(d Row) (mean, latentVariance float64) {
	r, w := t.row, t.finish.Width
	total, own := r.Latent+r.Noise, t.width-r.Doubt
	dOwn := 4 * r.Unexplained * r.Unexplained * r.Unexplained * d.Unexplained
	if scaled := w.scaled(r); scaled+w.Floor >= math.Pow(r.Unexplained, 4) {
		dOwn = scaled * ((d.Latent+d.Noise)/total + w.Power*d.Scale/r.Scale)
	}
	latent, dWidth := t.width*t.share, dOwn+d.Doubt
	dLatent := d.Doubt + dOwn*r.Latent/total + own*(d.Latent*r.Noise-r.Latent*d.Noise)/(total*total)
	dMeanWidth := dWidth
	if latent > 1 {
		dMeanWidth -= dLatent
	}
	mean = t.ofMean.byMean*d.Mean + t.ofMean.bySD*dMeanWidth/(2*math.Sqrt(meanWidth(t.width, latent)))
	dVariance := t.ofSpread.byMean*d.Mean + t.ofSpread.bySD*dWidth/(2*math.Sqrt(t.width)) + t.byCentre*mean
	return mean, dVariance*t.share + t.variance*(dLatent-t.share*dWidth)/t.width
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

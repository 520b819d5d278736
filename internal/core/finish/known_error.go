package finish

import "math"

// WithKnownError returns the finish and the row for an observation whose known error has an sd, in the
// target's units. It takes the place of the usual one, whose variance the row's noise includes.
//
// A calibration is fitted to rows with all their errors mixed, so its shape, floor and tail are in part
// those of the mixture, and a known error is normal. So it gives way to the normal distribution, by the
// share of the variance that is known error: the usual row's share or this one's, whichever is more.
func (f *Finish) WithKnownError(r Row, usual, sd float64) (*Finish, Row) {
	rest, own := max(r.Noise-usual, 0), f.Transform.NoiseAt(r.Mean, sd)
	known := max(usual, own)
	share := known / (known + rest + r.Latent + r.Doubt)
	c, normal := f.calibration(r), Gaussian()
	normal.Width.Power = c.Width.Power
	r.Noise = rest + own
	return &Finish{Transform: f.Transform, Low: f.Low, High: f.High, Calibration: *c.Towards(normal, share)}, r
}

// NoiseAt returns the variance s² of normal noise about v that gives the target an sd. For a small sd that is the square
// of the sd over the inverse's slope. For a large one the slope would overstate it many times, so the curve is allowed for.
func (t *Transform) NoiseAt(v, sd float64) float64 {
	const most = 1e12 // times the targets' variance
	if sd == 0 {
		return 0
	}
	u, wanted := t.Centre+t.Spread*v, min(math.Pow(sd/t.Unit, 2), math.MaxFloat64)
	variance := wanted
	switch t.Scale {
	case Sqrt: // wanted = 4u²s² + 2s⁴
		variance = wanted / 2 / (math.Sqrt(u*u*u*u+wanted/2) + u*u)
	case Log: // wanted = exp(2u + s²)·(exp(s²) − 1)
		ratio := min(wanted*math.Exp(-2*min(u, t.Top)), most)
		variance = math.Log1p(ratio / (math.Sqrt(0.25+ratio) + 0.5))
	case Logit: // the slope is 1/(2 + 2 cosh u), and the range is bounded
		variance = wanted * math.Pow(2+2*math.Cosh(u), 2)
	}
	if variance /= t.Spread * t.Spread; math.IsNaN(variance) { // an sd too small to square, where the slope is 0
		return 0
	}
	return min(variance, most)
}

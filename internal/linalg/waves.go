package linalg

// CosinesAndSines makes m the cosines of a's entries, with their sines to the right of them. The
// entries are in turns. a's columns must be whole tiles. The error is below 10⁻¹¹.
func (m *Matrix) CosinesAndSines(a *Matrix) {
	sameShape(a.cols == Padded(a.cols))
	m.Reset(a.rows, 2*a.cols)
	for p := range a.Panels() {
		turns := a.Panel(p)
		active.waves(m.Panel(p)[:len(turns)], m.Panel(p)[len(turns):], turns)
	}
}

// The Taylor series of cos(πt) and sin(πt)/t in t², from the highest power down.
var cosineSeries, sineSeries = func() (cosine, sine [9]float64) {
	const pi = 3.141592653589793
	term := 1.0
	for k := range cosine {
		cosine[len(cosine)-1-k] = term
		term *= pi / float64(2*k+1)
		sine[len(sine)-1-k] = term
		term *= -pi / float64(2*k+2)
	}
	return cosine, sine
}()

// genericWaves sums the series for half of each angle, less its whole turns, and doubles that.
func genericWaves(cosines, sines, turns []float64) {
	const rounder = 3 << 51 // adding it leaves no fraction
	for i, t := range turns {
		t -= float64(t+rounder) - rounder
		t = min(max(t, -0.5), 0.5) // beyond 2⁵¹ turns there is no phase to speak of
		square, c, s := t*t, 0.0, 0.0
		for k := range cosineSeries {
			c, s = c*square+cosineSeries[k], s*square+sineSeries[k]
		}
		s *= t
		cosines[i], sines[i] = c*c-s*s, 2*s*c
	}
}

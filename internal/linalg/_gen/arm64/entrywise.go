package main

import "math"

func (o *output) ramp() {
	r := o.begin("ramp", "panel, biases []float64")
	panel, biases := r.pointer("panel"), r.pointer("biases")
	bias, a, root := r.uniform(), r.vector(), r.vector()
	r.loop("column", r.length("biases"), 1, func() {
		r.broadcastNext(bias, biases)
		r.load(a, panel, 0)
		r.add(a, a, bias)
		r.multiply(root, a, a)
		r.add(root, root, r.constant(1))
		r.squareRoot(root, root)
		r.add(root, root, a)
		r.subtract(root, root, r.constant(1))
		r.multiply(root, root, r.constant(0.5))
		r.store(root, panel, 0)
		r.advance(vectorBytes, panel)
	})
	r.end()
}

// wave is the state of one vector of angles. Two are interleaved, as streams are.
type wave struct{ turn, square, cosine, sine, spare vector }

// waves sums the series for half of each angle, less its whole turns, and doubles that.
func (o *output) waves() {
	r := o.begin("waves", "cosines, sines, turns []float64")
	cosines, sines, turns := r.pointer("cosines"), r.pointer("sines"), r.pointer("turns")
	waves := make([]wave, 2)
	for i := range waves {
		waves[i] = wave{r.vector(), r.vector(), r.vector(), r.vector(), r.vector()}
	}
	r.loop("next", r.length("turns"), len(waves)*lanes, func() {
		var cosineSums, sineSums []horner
		for i, w := range waves {
			r.load(w.turn, turns, i*vectorBytes)
			r.round(w.spare, w.turn)
			r.subtract(w.turn, w.turn, w.spare)
			r.multiply(w.square, w.turn, w.turn)
			cosineSums = append(cosineSums, horner{w.square, w.cosine, w.spare})
			sineSums = append(sineSums, horner{w.square, w.sine, w.spare})
		}
		r.evaluate(waveSeries(0), cosineSums...)
		r.evaluate(waveSeries(1), sineSums...)
		for i, w := range waves {
			r.multiply(w.sine, w.sine, w.turn)
			r.multiply(w.spare, w.cosine, w.cosine)
			r.subtractProduct(w.spare, w.sine, w.sine)
			r.store(w.spare, cosines, i*vectorBytes)
			r.add(w.sine, w.sine, w.sine)
			r.multiply(w.sine, w.sine, w.cosine)
			r.store(w.sine, sines, i*vectorBytes)
		}
		r.advance(len(waves)*vectorBytes, cosines, sines, turns)
	})
	r.end()
}

// waveSeries is the Taylor series in t² of cos(πt), whose lowest power of t is 0,
// or of sin(πt)/t, for 1. It is listed from the highest power down.
func waveSeries(lowest int) []float64 {
	series := make([]float64, 9)
	for k := range series {
		n := 2*k + lowest
		series[len(series)-1-k] = float64(1-k%2*2) * math.Pow(math.Pi, float64(n)) / factorial(n)
	}
	return series
}

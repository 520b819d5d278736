package gp_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/gp"
)

// unevenRows draws rows of one input, each with a noise of its own.
func unevenRows(n int) (data gp.Data) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range n {
		x, sd := rng.Float64(), rng.Float64()
		data.X, data.Y = append(data.X, x), append(data.Y, math.Sin(6*x)+sd*rng.NormFloat64())
		data.Noise, data.Weights = append(data.Noise, sd*sd), append(data.Weights, 0.1+3*rng.Float64())
	}
	return data
}

// byTheBook is equations 2.25, 2.26 and 2.30 of Rasmussen and Williams for the
// squared exponential, with C = K + diag(σₙ²/weightᵢ + noiseᵢ).
func byTheBook(t *testing.T, p gp.Params, data gp.Data, queries []float64) (mean, variance []float64, negLogLikelihood float64) {
	t.Helper()
	kernel := func(a, b float64) float64 { return p.Signal * math.Exp(-math.Pow((a-b)/p.Lengths[0], 2)/2) }
	n := len(data.Y)
	c := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i {
			c.SetSym(i, j, kernel(data.X[i], data.X[j]))
		}
		c.SetSym(i, i, p.Signal+p.Noise/data.Weights[i]+data.Noise[i])
	}
	var inverse mat.Dense
	if err := inverse.Inverse(c); err != nil {
		t.Fatal(err)
	}
	y, k := mat.NewVecDense(n, data.Y), mat.NewVecDense(n, nil)
	for _, q := range queries {
		for i, x := range data.X {
			k.SetVec(i, kernel(q, x))
		}
		mean, variance = append(mean, mat.Inner(k, &inverse, y)), append(variance, p.Signal-mat.Inner(k, &inverse, k))
	}
	logDet, _ := mat.LogDet(c)
	return mean, variance, (mat.Inner(y, &inverse, y) + logDet + float64(n)*math.Log(2*math.Pi)) / 2
}

func TestANoiseForEachRowMatchesTheClosedForm(t *testing.T) {
	paramsAt := func(theta [3]float64) gp.Params {
		return gp.Params{Kernel: gp.SquaredExponential, Lengths: []float64{math.Exp(theta[0])}, Signal: math.Exp(2 * theta[1]), Noise: math.Exp(2 * theta[2])}
	}
	theta := [3]float64{-1.5, 0.2, -2}
	p, data, queries := paramsAt(theta), unevenRows(53), []float64{-0.2, 0.1, 0.5, 0.93}
	mean, variance, value := byTheBook(t, p, data, queries)

	whole := must(must(gp.NewExpert(p, data)).Predict(queries))
	golden.Near(t, "mean", whole.Mean, mean, 1e-9)
	golden.Near(t, "variance", whole.Variance, variance, 1e-9)

	const cut = 20
	base := gp.Data{X: data.X[:cut], Y: data.Y[:cut], Noise: data.Noise[:cut], Weights: data.Weights[:cut]}
	extension := must(must(gp.NewFactor(p, base)).Extend(gp.Data{X: data.X[cut:], Y: data.Y[cut:], Noise: data.Noise[cut:], Weights: data.Weights[cut:]}))
	extended := must(extension.Predict(queries, must(must(gp.NewExpert(p, base)).Predict(queries)).Variance))
	golden.Near(t, "extended mean", extended.Mean, mean, 1e-9)
	golden.Near(t, "extended variance", extended.Variance, variance, 1e-9)

	want := []float64{value}
	for j := range theta {
		const step = 1e-5
		above, below := theta, theta
		above[j], below[j] = theta[j]+step, theta[j]-step
		_, _, up := byTheBook(t, paramsAt(above), data, nil)
		_, _, down := byTheBook(t, paramsAt(below), data, nil)
		want = append(want, (up-down)/(2*step))
	}
	got := must(gp.NegLogLikelihood(p, data))
	golden.Near(t, "likelihood and gradient", append([]float64{got.Value}, got.Gradient...), want, 1e-6)
}

func TestABadNoiseIsRefused(t *testing.T) {
	p := gp.Params{Kernel: gp.Matern32, Lengths: []float64{1}, Signal: 1, Noise: 0.1}
	for _, noise := range [][]float64{{1}, {1, -1}, {1, math.NaN()}, {1, math.Inf(1)}} {
		if _, err := gp.NewExpert(p, gp.Data{X: []float64{0, 1}, Y: []float64{0, 1}, Noise: noise}); err == nil {
			t.Errorf("%v was accepted", noise)
		}
		if _, err := gp.NewExpert(p, gp.Data{X: []float64{0, 1}, Y: []float64{0, 1}, Weights: noise}); err == nil {
			t.Errorf("%v was accepted as weights", noise)
		}
	}
}

package gp_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/gp"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func eachGolden(t *testing.T, f func(t *testing.T, g golden.Problem, p gp.Params, want golden.Answer, tolerance float64)) {
	g := golden.GP(t)
	linalg.EachPath(func(path string) {
		for _, kernel := range gp.Kernels() {
			tolerance := 1e-8
			if kernel == gp.Matern12 {
				tolerance = 1e-5 // GPML's distances between close rows are only this good
			}
			p := gp.Params{Kernel: kernel, Lengths: g.Lengths, Signal: g.Signal, Noise: g.Noise}
			t.Run(path+"/"+string(kernel), func(t *testing.T) { f(t, g, p, g.Exact[string(kernel)], tolerance) })
		}
	})
}

func TestExpertMatchesGPML(t *testing.T) {
	eachGolden(t, func(t *testing.T, g golden.Problem, p gp.Params, want golden.Answer, tolerance float64) {
		got := must(must(gp.NewExpert(p, gp.Data{X: g.X, Y: g.Y})).Predict(g.Queries))
		golden.Near(t, "mean", got.Mean, want.Mean, tolerance)
		golden.Near(t, "variance", got.Variance, want.LatentVariance, tolerance)
	})
}

func TestExtensionMatchesGPML(t *testing.T) {
	eachGolden(t, func(t *testing.T, g golden.Problem, p gp.Params, want golden.Answer, tolerance float64) {
		for _, shared := range []int{1, 96, 101, 239, 240} {
			base := gp.Data{X: g.X[:8*shared], Y: g.Y[:shared]}
			before := must(must(gp.NewExpert(p, base)).Predict(g.Queries))
			extension := must(must(gp.NewFactor(p, base)).Extend(gp.Data{X: g.X[8*shared:], Y: g.Y[shared:]}))
			got := must(extension.Predict(g.Queries, before.Variance))
			golden.Near(t, "mean", got.Mean, want.Mean, tolerance)
			golden.Near(t, "variance", got.Variance, want.LatentVariance, tolerance)
		}
	})
}

func TestLikelihoodMatchesGPML(t *testing.T) {
	eachGolden(t, func(t *testing.T, g golden.Problem, p gp.Params, want golden.Answer, tolerance float64) {
		got := must(gp.NegLogLikelihood(p, gp.Data{X: g.X, Y: g.Y}))
		golden.Near(t, "value", []float64{got.Value}, []float64{want.NLML}, tolerance)
		golden.Near(t, "gradient", got.Gradient, want.Gradient, tolerance)

		sum := gp.Likelihood{Gradient: make([]float64, len(want.Gradient))}
		for expert := range 6 {
			x, y := g.Rows(expert)
			part := must(gp.NegLogLikelihood(p, gp.Data{X: x, Y: y}))
			sum.Value += part.Value
			floats.Add(sum.Gradient, part.Gradient)
		}
		golden.Near(t, "summed value", []float64{sum.Value}, []float64{want.FactorisedNLML}, tolerance)
		golden.Near(t, "summed gradient", sum.Gradient, want.FactorisedGradient, tolerance)
	})
}

// Outputs y and −y have equal likelihoods, so together they double GPML's.
func TestOutputsAreIndependent(t *testing.T) {
	eachGolden(t, func(t *testing.T, g golden.Problem, p gp.Params, want golden.Answer, tolerance float64) {
		mirror := func(values []float64) (both []float64) {
			for _, v := range values {
				both = append(both, v, -v)
			}
			return both
		}
		data := gp.Data{X: g.X, Y: mirror(g.Y)}
		golden.Near(t, "mean", must(must(gp.NewExpert(p, data)).Predict(g.Queries)).Mean, mirror(want.Mean), tolerance)
		got := must(gp.NegLogLikelihood(p, data))
		half := append(got.Gradient, got.Value) //nolint:gocritic // got is not used again
		floats.Scale(0.5, half)
		golden.Near(t, "gradient and value", half, append(slices.Clone(want.Gradient), want.NLML), tolerance)
	})
}

func TestGradientMatchesDifferencesAtAwkwardSizes(t *testing.T) {
	eachGolden(t, func(t *testing.T, g golden.Problem, p gp.Params, _ golden.Answer, _ float64) {
		for _, n := range []int{1, 7, 61} {
			data := gp.Data{X: g.X[:8*n], Y: g.Y[:n]}
			at := func(j int, step float64) float64 {
				theta := append(slices.Clone(p.Lengths), math.Sqrt(p.Signal), math.Sqrt(p.Noise))
				theta[j] *= math.Exp(step)
				moved := gp.Params{Kernel: p.Kernel, Lengths: theta[:8], Signal: theta[8] * theta[8], Noise: theta[9] * theta[9]}
				return must(gp.NegLogLikelihood(moved, data)).Value
			}
			want := make([]float64, 10)
			for j := range want {
				want[j] = (at(j, 1e-5) - at(j, -1e-5)) / 2e-5
			}
			golden.Near(t, "gradient", must(gp.NegLogLikelihood(p, data)).Gradient, want, 1e-6)
		}
	})
}

// The scale is rebuilt here from 60 GPs that each leave one row out.
func TestCalibrationFollowsItsDefinition(t *testing.T) {
	eachGolden(t, func(t *testing.T, g golden.Problem, p gp.Params, _ golden.Answer, _ float64) {
		const n = 60
		x, y, squares := g.X[:8*n], g.Y[:n], make([]float64, n)
		for i := range n {
			rest := gp.Data{X: slices.Concat(x[:8*i], x[8*i+8:]), Y: slices.Concat(y[:i], y[i+1:])}
			left := must(must(gp.NewExpert(p, rest)).Predict(x[8*i:][:8]))
			squares[i] = math.Pow(y[i]-left.Mean[0], 2) / (left.Variance[0] + p.Noise)
		}
		got := must(must(gp.NewExpert(p, gp.Data{X: x, Y: y})).PredictCalibrated(g.Queries))
		want := make([]float64, len(got.Scale))
		for q := range want {
			distances, order := make([]float64, n), make([]int, n)
			for k := range 8 * n {
				distances[k/8] += math.Pow((x[k]-g.Queries[8*q+k%8])/p.Lengths[k%8], 2)
			}
			floats.Argsort(distances, order)
			sum := 4 * floats.Sum(squares) / n
			for _, i := range order[:32] {
				sum += squares[i]
			}
			want[q] = math.Pow(sum/36, 1-got.Variance[q]/p.Signal)
		}
		golden.Near(t, "scale", got.Scale, want, 1e-9)
	})
}

func TestRepeatedRowsWithoutNoiseGetJitter(t *testing.T) {
	p := gp.Params{Kernel: gp.SquaredExponential, Lengths: []float64{1}, Signal: 1}
	e := must(gp.NewExpert(p, gp.Data{X: slices.Repeat([]float64{0, 1}, 50), Y: slices.Repeat([]float64{2, 3}, 50)}))
	got := must(e.Predict([]float64{0, 1}))
	golden.Near(t, "mean", got.Mean, []float64{2, 3}, 1e-2)
	if e.Jitter() <= 0 || e.Jitter() > 1e-8 || slices.Min(got.Variance) <= 0 {
		t.Errorf("jitter %g, variances %v", e.Jitter(), got.Variance)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	good := gp.Params{Kernel: gp.Matern32, Lengths: []float64{1, 1}, Signal: 1, Noise: 0.1}
	data := gp.Data{X: []float64{0, 0, 1, 1}, Y: []float64{0, 1}}
	for want, spoil := range map[string]func(*gp.Params, *gp.Data){
		"unknown kernel":    func(p *gp.Params, _ *gp.Data) { p.Kernel = "rbf" },
		"length scale 2":    func(p *gp.Params, _ *gp.Data) { p.Lengths = []float64{1, 0} },
		"signal variance":   func(p *gp.Params, _ *gp.Data) { p.Signal = math.NaN() },
		"noise variance":    func(p *gp.Params, _ *gp.Data) { p.Noise = -1 },
		"not whole rows":    func(_ *gp.Params, d *gp.Data) { d.X = d.X[:3] },
		"do not fit 2 rows": func(_ *gp.Params, d *gp.Data) { d.Y = d.Y[:1] },
		"target value 1":    func(_ *gp.Params, d *gp.Data) { d.Y = []float64{math.Inf(1), 0} },
		"rows, not 0":       func(_ *gp.Params, d *gp.Data) { d.X = nil },
	} {
		p, d := good, data
		spoil(&p, &d)
		if _, err := gp.NewExpert(p, d); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := must(gp.NewExpert(good, data)).Predict([]float64{0, math.NaN()}); err == nil {
		t.Error("a NaN query was answered")
	}
}

func benchProblem(rows int) (gp.Params, gp.Data) {
	rng, values := rand.New(rand.NewPCG(1, 2)), make([]float64, 9*rows)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	p := gp.Params{Kernel: gp.Matern52, Lengths: slices.Repeat([]float64{2}, 8), Signal: 1, Noise: 0.02}
	return p, gp.Data{X: values[:8*rows], Y: values[8*rows:]}
}

func BenchmarkNegLogLikelihood512(b *testing.B) {
	p, data := benchProblem(512)
	for b.Loop() {
		must(gp.NegLogLikelihood(p, data))
	}
}

func BenchmarkNewExpert1024(b *testing.B) {
	p, data := benchProblem(1024)
	for b.Loop() {
		must(gp.NewExpert(p, data))
	}
}

func BenchmarkPredict1024(b *testing.B) {
	p, data := benchProblem(1024)
	e := must(gp.NewExpert(p, data))
	for name, rows := range map[string]int{"one": 1, "batch": 1024} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(e.PredictCalibrated(data.X[:8*rows]))
			}
		})
	}
}

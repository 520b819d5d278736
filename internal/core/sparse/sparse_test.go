package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/gp"
)

func params(g golden.Problem, kernel gp.Kernel) gp.Params {
	return gp.Params{Kernel: kernel, Lengths: g.Lengths, Signal: g.Signal, Noise: g.Noise}
}

func checkFit(t *testing.T, a Approximation, g golden.Problem, p gp.Params, inducing []float64, want golden.Answer, tolerance float64) []float64 {
	t.Helper()
	variational, nlml, err := a.Fit(p, gp.Data{X: g.X, Y: g.Y}, inducing)
	if err != nil {
		t.Fatal(err)
	}
	expert, err := NewExpert(p, inducing, variational)
	if err != nil {
		t.Fatal(err)
	}
	mean, variance := expert.Predict(g.Queries)
	golden.Near(t, "mean", mean, want.Mean, tolerance)
	golden.Near(t, "variance", variance, want.LatentVariance, tolerance)
	golden.Near(t, "likelihood", []float64{nlml}, []float64{want.NLML}, tolerance)
	return variational
}

func TestFITCMatchesGPML(t *testing.T) {
	g := golden.GP(t)
	linalg.EachPath(func(string) { checkFit(t, FITC, g, params(g, gp.SquaredExponential), g.X[:30*8], g.FITC, 1e-4) })
}

// gaussian is the [Expectation] for one output with Gaussian noise.
func gaussian(y float64, mean, variance []float64, noise float64, byMean, byVariance []float64) (value, byNoise float64) {
	squares := (y-mean[0])*(y-mean[0]) + variance[0]
	byMean[0], byVariance[0] = (y-mean[0])/noise, -1/(2*noise)
	return -(math.Log(2*math.Pi*noise) + squares/noise) / 2, (squares/noise - 1) / (2 * noise)
}

// With every row inducing, the bound is tight at its optimum: its value, its
// gradient and the expert's predictions are all the exact GP's.
func TestEveryRowInducingGivesTheExactGP(t *testing.T) {
	g := golden.GP(t)
	linalg.EachPath(func(string) {
		for kernel, tolerance := range map[gp.Kernel]float64{gp.SquaredExponential: 1e-8, gp.Matern52: 1e-8, gp.Matern32: 1e-8, gp.Matern12: 1e-5} {
			p, want := params(g, kernel), g.Exact[string(kernel)]
			variational := checkFit(t, Variational, g, p, g.X, want, tolerance)
			slope := make([]float64, len(variational))
			bound, err := Problem{Data: gp.Data{X: g.X, Y: g.Y}, Inducing: g.X, Expectation: gaussian}.NegBound(p, variational, slope)
			if err != nil {
				t.Fatal(err)
			}
			golden.Near(t, "bound", []float64{bound.Value}, []float64{want.NLML}, tolerance)
			golden.Near(t, "gradient", bound.Gradient, want.Gradient, 10*tolerance)
			golden.Near(t, "slope at the optimum", slope, make([]float64, len(slope)), 1e-8)
		}
	})
}

func TestBoundGradientsMatchDifferences(t *testing.T) {
	const rows, inducing, classes, step = 37, 7, 3, 1e-5
	g, rng := golden.GP(t), rand.New(rand.NewPCG(1, 2))
	problem := Problem{Data: gp.Data{X: g.X[:8*rows]}, Inducing: g.X[8*30:][:8*inducing], Expectation: RobustMax}
	for range rows {
		problem.Y = append(problem.Y, float64(rng.IntN(classes)))
	}
	var x []float64 // log lengths, log s, log σₙ, then the variational parameters
	for range 10 + VariationalSize(inducing, classes) {
		x = append(x, 0.5+0.3*rng.NormFloat64())
	}
	linalg.EachPath(func(string) {
		for _, kernel := range gp.Kernels() {
			at := func(x []float64) (float64, []float64) {
				p := gp.Params{Kernel: kernel, Signal: math.Exp(2 * x[8]), Noise: math.Exp(2 * x[9])}
				for _, v := range x[:8] {
					p.Lengths = append(p.Lengths, math.Exp(v))
				}
				slope := make([]float64, len(x)-10)
				bound, err := problem.NegBound(p, x[10:], slope)
				if err != nil {
					t.Fatal(err)
				}
				return bound.Value, append(bound.Gradient, slope...)
			}
			want := make([]float64, len(x))
			for j := range x {
				up, down := slices.Clone(x), slices.Clone(x)
				up[j], down[j] = x[j]+step, x[j]-step
				above, _ := at(up)
				below, _ := at(down)
				want[j] = (above - below) / (2 * step)
			}
			_, got := at(x)
			golden.Near(t, string(kernel), got, want, 1e-6)
		}
	})
}

func TestTwoClassesHaveAClosedForm(t *testing.T) {
	got := make([]float64, 2)
	Probabilities(got, []float64{0.9, -0.2}, []float64{0.5, 0.7})
	first := distuv.UnitNormal.CDF(1.1 / math.Sqrt(1.2))
	first = first*(1-mislabelled) + (1-first)*mislabelled
	golden.Near(t, "probabilities", got, []float64{first, 1 - first}, 1e-7)
}

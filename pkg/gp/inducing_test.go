package gp_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/gp"
)

func summed(t *testing.T, p gp.Params, nugget float64, inducing []float64, outputs int, runs ...gp.Data) (*gp.Inducing, []float64) {
	u, sums := must(gp.NewInducing(p, nugget, inducing, outputs)), make([]float64, gp.SumsSize(len(inducing)/len(p.Lengths), outputs))
	for _, data := range runs {
		if err := u.Add(sums, data); err != nil {
			t.Fatal(err)
		}
	}
	return u, sums
}

func TestASummaryOnAllItsRowsMatchesGPML(t *testing.T) {
	eachGolden(t, func(t *testing.T, g golden.Problem, p gp.Params, want golden.Answer, tolerance float64) {
		u, sums := summed(t, p, 0, g.X, 1, gp.Data{X: g.X, Y: g.Y})
		got := must(must(u.Expert(sums)).Predict(g.Queries))
		golden.Near(t, "mean", got.Mean, want.Mean, max(tolerance, 1e-7))
		golden.Near(t, "variance", got.Variance, want.LatentVariance, max(tolerance, 1e-7))
	})
}

// fitc is the posterior of Snelson and Ghahramani (2006), from the covariance of all the rows: Q + diag(K − Q) + noise.
func fitc(p gp.Params, nugget float64, inducing []float64, data gp.Data, x []float64) (mean, covariance *mat.Dense) {
	kernel := func(a, b []float64) *mat.Dense {
		k := mat.NewDense(len(a), len(b), nil)
		k.Apply(func(i, j int, _ float64) float64 {
			if s := math.Sqrt(3) * math.Abs(a[i]-b[j]) / p.Lengths[0]; s > 0 {
				return (1 - nugget) * p.Signal * (1 + s) * math.Exp(-s)
			}
			return p.Signal
		}, k)
		return k
	}
	through := func(a, b []float64) *mat.Dense {
		var solved, q mat.Dense
		_ = solved.Solve(kernel(inducing, inducing), kernel(inducing, b))
		q.Mul(kernel(a, inducing), &solved)
		return &q
	}
	c, cross := through(data.X, data.X), through(data.X, x)
	for i := range data.X {
		c.Set(i, i, p.Signal+p.Noise/data.Weights[i]+data.Noise[i])
	}
	var solved, explained mat.Dense
	_ = solved.Solve(c, cross)
	explained.Mul(cross.T(), &solved)
	mean, covariance = new(mat.Dense), kernel(x, x)
	mean.Mul(solved.T(), mat.NewDense(len(data.X), len(data.Y)/len(data.X), data.Y))
	covariance.Sub(covariance, &explained)
	return mean, covariance
}

func repeatedRows(rows, outputs int) (data gp.Data) {
	rng := rand.New(rand.NewPCG(2, 2))
	for i := range rows {
		x := float64(rng.IntN(40)) / 40
		data.X, data.Noise, data.Weights = append(data.X, x), append(data.Noise, float64(i%2)*0.02), append(data.Weights, 1+float64(i%3))
		for c := range outputs {
			data.Y = append(data.Y, math.Sin(6*x+float64(c))+0.2*rng.NormFloat64())
		}
	}
	return data
}

var (
	roughKernel = gp.Params{Kernel: gp.Matern32, Lengths: []float64{0.3}, Signal: 2, Noise: 0.04}
	someInputs  = []float64{0, 0.1, 0.225, 0.3, 0.4, 0.5, 0.625, 0.7, 0.8, 0.9, 0.975}
	someQueries = []float64{0.1, 0.26, 0.27, 0.5, 1.2, 9}
)

func TestSumsAddUpToTheClosedForm(t *testing.T) {
	const outputs, half = 3, 170
	data := repeatedRows(300, outputs)
	first := gp.Data{X: data.X[:half], Y: data.Y[:outputs*half], Noise: data.Noise[:half], Weights: data.Weights[:half]}
	rest := gp.Data{X: data.X[half:], Y: data.Y[outputs*half:], Noise: data.Noise[half:], Weights: data.Weights[half:]}
	for _, nugget := range []float64{0, 0.3} {
		u, sums := summed(t, roughKernel, nugget, someInputs, outputs, first, gp.Data{}, rest, first)
		_, twice := summed(t, roughKernel, nugget, someInputs, outputs, first)
		floats.Sub(sums, twice)
		got := must(must(u.Expert(sums)).Predict(someQueries))
		mean, covariance := fitc(roughKernel, nugget, someInputs, data, someQueries)
		golden.Near(t, "mean", got.Mean, mean.RawMatrix().Data, 1e-7)
		for i, variance := range got.Variance {
			golden.Near(t, "variance", []float64{variance}, []float64{covariance.At(i, i)}, 1e-7)
		}
	}
}

func TestASummarysDrawsHaveItsCovariance(t *testing.T) {
	const count = 2000
	data := repeatedRows(200, 1)
	u, sums := summed(t, roughKernel, 0, someInputs, 1, data)
	q := gp.Question{Prior: must(gp.NewPrior(roughKernel, 3, count))}
	q.Draws = must(u.Condition(q.Prior, sums))
	draws := slices.Collect(slices.Chunk(must(must(u.Expert(sums)).Answer(someQueries, q)).Draws, count))
	_, want := fitc(roughKernel, 0, someInputs, data, someQueries)
	for i := range draws {
		for j := range draws {
			standardError := math.Sqrt((want.At(i, i)*want.At(j, j) + want.At(i, j)*want.At(i, j)) / count)
			if got := floats.Dot(draws[i], draws[j]) / count; !(math.Abs(got-want.At(i, j)) < 4*standardError) {
				t.Errorf("covariance %d,%d is %g, want %g ± %g", i, j, got, want.At(i, j), standardError)
			}
		}
	}
}

func TestASummaryCalibratesByItsResiduals(t *testing.T) {
	rng, data := rand.New(rand.NewPCG(1, 1)), gp.Data{}
	for range 20_000 { // with twice the sd that the kernel expects
		x := someInputs[rng.IntN(len(someInputs))]
		data.X, data.Y = append(data.X, x), append(data.Y, 3*x+0.4*rng.NormFloat64())
	}
	u, sums := summed(t, roughKernel, 0, someInputs, 1, data)
	if got := must(must(u.Expert(sums)).PredictCalibrated([]float64{0.5, 99})).Scale; math.Abs(got[0]-4) > 0.15 || got[1] != 1 {
		t.Errorf("the scales are %v, want 4 amid the rows and 1 far away", got)
	}
}

func TestBadSummariesAreNamed(t *testing.T) {
	u, sums := summed(t, roughKernel, 0, someInputs, 1)
	second := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"0 inducing inputs": second(gp.NewInducing(roughKernel, 0, nil, 1)),
		"nugget is 2":       second(gp.NewInducing(roughKernel, 2, someInputs, 1)),
		"3 sums do not fit": second(u.Expert(sums[:3])),
		"have 2 outputs":    u.Add(sums, repeatedRows(5, 2)),
		"not those of any":  second(u.Expert(slices.Repeat([]float64{-1e99}, len(sums)))),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

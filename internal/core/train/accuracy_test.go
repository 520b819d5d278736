//go:build statistics

package train_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

func TestAnInputThatSpansDecades(t *testing.T) {
	t.Parallel()
	truth := func(x []float64) float64 {
		u := -6 * x[0]
		x[0] = math.Pow(10, u)
		return math.Sin(1.5*u) + x[1]
	}
	wantRMSE(t, fit(t, noisy(1500, 2, seed, 0.05, truth), recipe.Options{}), noisy(1000, 2, 99, 0, truth), 0.025)
}

func TestDatesCarryTheirCyclesIntoTheFuture(t *testing.T) {
	t.Parallel()
	start, rng := time.Date(2019, 1, 1, 0, 0, 0, 0, time.UTC), rand.New(rand.NewPCG(seed, 2))
	days := func(from, to int, noise float64) train.Data {
		data := train.Data{Schema: schema.Numbered(1)}
		data.Schema.Inputs[0].Kind = schema.Time
		for day := from; day < to; day++ {
			date := start.AddDate(0, 0, day)
			y := 0.01*float64(day) + 10*math.Sin(2*math.Pi*float64(day)/365.25) + noise*rng.NormFloat64()
			if date.Weekday() == time.Saturday || date.Weekday() == time.Sunday {
				y += 8
			}
			data.X, data.Y = append(data.X, float64(date.Unix())), append(data.Y, y)
		}
		return data
	}
	wantRMSE(t, fit(t, days(0, 1826, 1), recipe.Options{}), days(1826, 1916, 0), 1.5)
}

func TestRidgesAcrossTheAxes(t *testing.T) {
	t.Parallel()
	truth := func(x []float64) float64 {
		u, v := (x[0]+x[1])/math.Sqrt2, (x[0]-x[1])/math.Sqrt2
		return math.Sin(60*u) + 0.5*math.Sin(23*u+2*v)
	}
	wantRMSE(t, fit(t, noisy(600, 2, seed, 0.1, truth), recipe.Options{}), noisy(1000, 2, 99, 0, truth), 0.17)
}

// The target is log-normal, so its mean, sd and quantiles are known.
func TestASkewedTargetGetsItsOwnDistribution(t *testing.T) {
	t.Parallel()
	const sigma, z90 = 0.6, 1.2815515655446004
	median := func(x []float64) float64 { return math.Exp(2*math.Sin(6*x[0]) + 2*x[1]) }
	m := fit(t, synthetic.Table(2000, 2, seed, func(x []float64, rng *rand.Rand) float64 {
		return median(x) * math.Exp(sigma*rng.NormFloat64())
	}), recipe.Options{})
	if got := m.Head.DescribeTarget(); got != `modelled on the log scale and kept at or above 0` {
		t.Fatalf("the target is %s", got)
	}
	test := noisy(500, 2, 99, 0, median)
	p := ask(t, m, test.X, prediction.Request{Level: 0.8, Quantiles: []float64{0.1, 0.5, 0.9}})
	ratios := make([]float64, 5)
	for i, want := range test.Y {
		for k, got := range slices.Concat([]float64{p.Mean[i], math.Sqrt(p.Variance[i])}, p.Quantiles[i]) {
			ratios[k] += math.Log(got/want) / float64(len(test.Y))
		}
		golden.Near(t, "interval", []float64{p.Lower[i] / p.Quantiles[i][0], p.Upper[i] / p.Quantiles[i][2]}, []float64{1, 1}, 1e-12)
	}
	s2 := sigma * sigma
	golden.Near(t, "log ratios to the median", ratios, []float64{s2 / 2, s2/2 + math.Log(math.Expm1(s2))/2, -z90 * sigma, 0, z90 * sigma}, 0.12)
}

func TestFarRowsGetFiniteAndWideAnswers(t *testing.T) {
	t.Parallel()
	data := noisy(150, 2, seed, 0.02, func(x []float64) float64 { return 0.1 + 0.8*x[0]*x[1] })
	var far []float64
	for _, v := range []float64{1e4, -1e9, 1e200, -math.MaxFloat64} {
		far = append(far, v, 0.5, v, v, -v, v)
	}
	for _, transform := range finish.Scales() {
		m := fit(t, data, recipe.Options{Map: recipe.NetworkMap, Kernel: "matern32", Transform: transform})
		p := ask(t, m, far, prediction.Request{Level: 0.95, Quantiles: []float64{1e-300, 1 - 1e-16}})
		for i, mean := range p.Mean {
			all := slices.Concat(p.Quantiles[i][:1], []float64{p.Lower[i], mean, p.Upper[i]}, p.Quantiles[i][1:])
			if !slices.IsSorted(all) || !(all[0] >= 0 && all[4] <= 1 && p.Variance[i] < 1) || p.Upper[i]-p.Lower[i] < 3*m.Head.Scaling.TargetScale {
				t.Errorf("%s at %v: %v, variance %g", transform, far[2*i:][:2], all, p.Variance[i])
			}
		}
	}
}

func TestHundredsOfColumns(t *testing.T) {
	const inputs = 300
	table := func(rows int, seed uint64, noise float64) train.Data {
		return synthetic.Table(rows, inputs, seed, func(x []float64, rng *rand.Rand) float64 {
			return math.Sin(4*x[10]) + x[200] + noise*rng.NormFloat64()
		})
	}
	m, test := fit(t, table(1200, 1, 0.1), recipe.Options{}), table(200, 2, 0)
	if rmse := floats.Distance(predict(t, m, test.X, "").Mean, test.Y, 2) / math.Sqrt(200); rmse > 0.08 {
		t.Errorf("RMSE %g to the truth", rmse)
	}
	if top := m.Head.Relevances(); top[0].Column != 10 || top[1].Column != 200 {
		t.Errorf("the most relevant are %v", top[:3])
	}
}

func TestFarInputsDoNotSpoilTheBulk(t *testing.T) {
	for _, far := range []float64{1000, 1e9} {
		data := synthetic.Table(5003, 1, 1, func(x []float64, rng *rand.Rand) float64 {
			x[0] = rng.NormFloat64()
			return math.Sin(6*x[0]) + 0.1*rng.NormFloat64()
		})
		copy(data.X, []float64{far, far + 1, far + 2})
		m := fit(t, data, recipe.Options{CellSize: 200})
		for _, cell := range m.Head.Cells {
			if cell.Rows+cell.Halo > 400 {
				t.Errorf("an expert has %d rows", cell.Rows+cell.Halo)
			}
		}
		closeTo(t, m, data.X[3:500], func(x float64) float64 { return math.Sin(6 * x) }, 0.03)
	}
}

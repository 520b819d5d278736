//go:build statistics

package train_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/testing/crossing"
)

// These tables are as plain as any, and each stands for a way in which training can be badly wrong and say nothing.

// shops has so many of 8 rows, each with an effect of sd 1 and noise of 0.1.
func shops(count int, seed uint64) (known train.Data, again newRows) {
	rng, s := rand.New(rand.NewPCG(seed, 1)), schema.Numbered(1)
	s.Inputs[0] = crossing.Levels("shop", count)
	known.Schema = s
	for shop := range count {
		x, effect := make([]float64, count), rng.NormFloat64()
		x[shop] = 1
		for range 8 {
			known.X, known.Y = append(known.X, x...), append(known.Y, effect+0.1*rng.NormFloat64())
			again.X, again.Y = append(again.X, x...), append(again.Y, effect+0.1*rng.NormFloat64())
		}
	}
	return known, again
}

// A new row at a known shop has the variance 0.1²·(1 + 1/8), so its interval is 0.416 wide. At a new shop it is 3.9.
func TestShops(t *testing.T) {
	t.Parallel()
	for _, count := range []int{20, 99, 100, 300} {
		onAverage(t, fmt.Sprint(count), 2, limits{leastCover: 0.92, width: 0.46}, func(t *testing.T, seed uint64) outcome {
			known, again := shops(count, seed)
			m := fit(t, known, recipe.Options{})
			p := ask(t, m, make([]float64, count), prediction.Request{Level: 0.95})
			if width := p.Upper[0] - p.Lower[0]; width < 2.5 || width > 7 || strings.Contains(fmt.Sprint(m.Head.Summary.Warnings), "noise") {
				t.Errorf("a new shop's interval is %.2f wide, and the warnings are %q", width, m.Head.Summary.WarningTexts())
			}
			return judge(t, m, again)
		})
	}
}

// meanWhere is that of the targets whose first input has a value.
func meanWhere(data train.Data, first float64) float64 {
	var y []float64
	for i, target := range data.Y {
		if data.X[i*data.Schema.Width()] == first {
			y = append(y, target)
		}
	}
	return stat.Mean(y, nil)
}

func TestTwoGroupsGetTheirRatesOnAnyScale(t *testing.T) {
	t.Parallel()
	for _, scale := range append(finish.Scales(), "") {
		onAverage(t, string(scale), 4, limits{leastCover: 0.88, miss: 0.015}, func(t *testing.T, seed uint64) outcome {
			table := func(rows int, seed uint64) train.Data {
				return synthetic.Table(rows, 1, seed, func(x []float64, rng *rand.Rand) float64 {
					x[0] = math.Round(x[0])
					return math.Floor(rng.Float64() + 0.06 + 0.23*x[0])
				})
			}
			data := table(600, seed)
			m := fit(t, data, recipe.Options{Transform: scale})
			o := judge(t, m, newRows{Data: table(2000, seed+1)})
			o.miss = floats.Distance(predict(t, m, []float64{0, 1}, "").Mean, []float64{meanWhere(data, 0), meanWhere(data, 1)}, math.Inf(1))
			return o
		})
	}
}

func TestRareCountsAndMostlyZeroTargetsKeepTheirAverage(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		rows   int
		within float64 // of the table's average: no more than its standard error
		target func(x []float64, rng *rand.Rand) float64
	}{
		"counts on a grid": {4000, 0.05, func(x []float64, rng *rand.Rand) float64 {
			x[0], x[1] = math.Floor(40*x[0]), math.Floor(5*x[1])
			return distuv.Poisson{Lambda: 0.02 + 0.001*x[0], Src: rng}.Rand()
		}},
		"96% zeros": {300, 0.35, func(_ []float64, rng *rand.Rand) float64 {
			return math.Floor(rng.Float64()+0.04) * 100 * rng.ExpFloat64()
		}},
		"claims": {1500, 0.08, func(x []float64, rng *rand.Rand) float64 {
			return math.Floor(rng.Float64()+0.4*x[0]) * 100 * rng.ExpFloat64()
		}},
	} {
		for _, scale := range []finish.Scale{"", finish.Sqrt, finish.Log} {
			onAverage(t, name+" "+string(scale), 2, limits{miss: c.within}, func(t *testing.T, seed uint64) outcome {
				data, asked := synthetic.Table(c.rows, 2, seed, c.target), synthetic.Table(8000, 2, seed+1, c.target)
				means := predict(t, fit(t, data, recipe.Options{Transform: scale}), asked.X, "").Mean
				return outcome{miss: math.Abs(stat.Mean(means, nil)/stat.Mean(data.Y, nil) - 1)}
			})
		}
	}
}

// branin takes the unit square to the function's usual domain. Its least value is 0.397887.
func branin(x []float64) float64 {
	a, b := 15*x[0]-5, 15*x[1]
	return math.Pow(b-5.1*a*a/(4*math.Pi*math.Pi)+5*a/math.Pi-6, 2) + 10*(1-1/(8*math.Pi))*math.Cos(a) + 10
}

func TestSmoothSimulators(t *testing.T) {
	t.Parallel()
	onAverage(t, "Branin, 100 rows", 4, limits{miss: 0.15}, func(t *testing.T, seed uint64) outcome {
		return judge(t, fit(t, noisy(100, 2, seed, 0, branin), recipe.Options{}), draw(1000, 2, seed+1, 0, branin))
	})
	onAverage(t, "Branin, 200 rows and no map", 8, limits{leastCover: 0.9}, func(t *testing.T, seed uint64) outcome {
		o := judge(t, fit(t, noisy(200, 2, seed, 0, branin), recipe.Options{Map: recipe.NoMap}), draw(1000, 2, seed+1, 0, branin))
		if o.cover < 0.8 {
			t.Errorf("one table has %+v", o)
		}
		return o
	})
	waves := func(x []float64) float64 { return math.Sin(2*x[0])*math.Cos(3*x[1]) + x[1]*x[1] }
	onAverage(t, "waves", 4, limits{}, func(t *testing.T, seed uint64) outcome {
		o := judge(t, fit(t, noisy(300, 2, seed, 0, waves), recipe.Options{}), draw(1000, 2, seed+1, 0, waves))
		if o.miss > 5e-6 {
			t.Errorf("one table has %+v", o)
		}
		return o
	})
}

func TestASearchByExpectedImprovementFindsTheLeastValue(t *testing.T) {
	t.Parallel()
	onAverage(t, "regret", 6, limits{miss: 0.02}, func(t *testing.T, seed uint64) outcome {
		data := noisy(8, 2, seed, 0, branin)
		for step := range uint64(22) {
			m, tried := fit(t, data, recipe.Options{}), noisy(10_000, 2, 100*seed+step+1, 0, branin)
			p, least := predict(t, m, tried.X, ""), slices.Min(data.Y)
			gains := make([]float64, len(p.Mean))
			for i, mean := range p.Mean {
				sd := math.Sqrt(p.LatentVariance[i])
				z := (least - mean) / sd
				gains[i] = sd * (z*distuv.UnitNormal.CDF(z) + distuv.UnitNormal.Prob(z))
			}
			best := floats.MaxIdx(gains)
			data.X, data.Y = append(data.X, tried.X[2*best:][:2]...), append(data.Y, tried.Y[best])
		}
		sds := predict(t, fit(t, data, recipe.Options{}), data.X, "").LatentVariance
		if sd := math.Sqrt(slices.Max(sds)); sd > 0.5 { // a hundredth of the target's
			t.Errorf("at a row that the model has, the function's sd is %.2g", sd)
		}
		return outcome{miss: slices.Min(data.Y) - 0.397887}
	})
}

// Seven times the weight takes the odds of 1 to 9 to those of 7 to 9.
func TestWeightsDoWhatOversamplingWasMeantTo(t *testing.T) {
	t.Parallel()
	// A flat answer would be 0.17 off, and one without the weights 0.33.
	onAverage(t, "the weighted chances", 3, limits{miss: 0.09}, func(t *testing.T, seed uint64) outcome {
		data := synthetic.Table(1000, 2, seed, func(x []float64, rng *rand.Rand) float64 { return math.Floor(rng.Float64() + 0.2*x[0]) })
		data.Schema.Target = crossing.Levels("y", 2)
		oversampled, weighted := data, data
		for i, y := range data.Y {
			weighted.Weights = append(weighted.Weights, 1+6*y)
			for range int(6 * y) {
				oversampled.X, oversampled.Y = append(slices.Clip(oversampled.X), data.X[2*i:][:2]...), append(slices.Clip(oversampled.Y), y)
			}
		}
		warns(t, fit(t, oversampled, recipe.Options{Map: recipe.NoMap}), "if they are meant to count for more, weight the rows")
		asked, squares := noisy(1000, 2, seed+1, 0, func(x []float64) float64 { return 7 * 0.2 * x[0] / (1 + 6*0.2*x[0]) }), 0.0
		for i, p := range predict(t, fit(t, weighted, recipe.Options{}), asked.X, "").Probability {
			squares += math.Pow(p[1]-asked.Y[i], 2)
		}
		return outcome{miss: math.Sqrt(squares / 1000)}
	})
}

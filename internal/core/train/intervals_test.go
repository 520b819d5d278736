//go:build statistics

package train_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
)

// These tables are the kinds on which a GP's intervals mislead. Each is tried at
// two sizes or shapes, and each figure must hold on average over some seeds.

type limits struct{ leastCover, mostCover, width, miss float64 }

// onAverage runs a case once for each of some seeds, beside the other cases.
func onAverage(t *testing.T, name string, seeds int, want limits, run func(t *testing.T, seed uint64) outcome) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		var mean outcome
		n := float64(seeds * effort)
		for s := range uint64(n) {
			o := run(t, 1000*seed+2*s)
			mean = outcome{mean.cover + o.cover/n, mean.width + o.width/n, mean.miss + o.miss/n}
		}
		t.Logf("cover %.3f, width %.3g, error %.3g", mean.cover, mean.width, mean.miss)
		over := func(got, limit float64) bool { return limit > 0 && !(got <= limit) }
		if mean.cover < want.leastCover || over(mean.cover, want.mostCover) || over(mean.width, want.width) || over(mean.miss, want.miss) {
			t.Errorf("want %+v", want)
		}
	})
}

// repeated writes the first rows of a table again, with a little jitter on every value.
func repeated(data train.Data, rows, times int, jitter float64) train.Data {
	rng, width := rand.New(rand.NewPCG(1, 1)), data.Schema.Width()
	for range times {
		for i := range rows {
			for _, v := range data.X[i*width:][:width] {
				data.X = append(data.X, v+jitter*rng.NormFloat64())
			}
			data.Y = append(data.Y, data.Y[i]+jitter*rng.NormFloat64())
		}
	}
	return data
}

func TestRepeatedRows(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rows, again, times int
		jitter, miss       float64
	}{{400, 400, 1, 0, 0.08}, {400, 100, 1, 0, 0.08}, {400, 400, 1, 1e-4, 0.08}, {150, 150, 5, 0, 0.13}} {
		onAverage(t, fmt.Sprintf("%+v", c), 2, limits{leastCover: 0.9, width: 1.5, miss: c.miss}, func(t *testing.T, seed uint64) outcome {
			m := fit(t, repeated(noisy(c.rows, 2, seed, 0.3, wave), c.again, c.times, c.jitter), recipe.Options{})
			warns(t, m, fmt.Sprintf(" of the %d rows repeat another", c.rows+c.again*c.times))
			return judge(t, m, draw(1000, 2, seed+1, 0.3, wave))
		})
	}
	// Measured four times each, 150 settings are worth about 600 rows.
	onAverage(t, "replicates", 2, limits{leastCover: 0.9, width: 1.4, miss: 0.075}, func(t *testing.T, seed uint64) outcome {
		data, rng := repeated(noisy(150, 2, seed, 0, wave), 150, 3, 0), rand.New(rand.NewPCG(seed, 1))
		for i := range data.Y {
			data.Y[i] += 0.3 * rng.NormFloat64()
		}
		return judge(t, fit(t, data, recipe.Options{}), draw(1000, 2, seed+1, 0.3, wave))
	})
}

func levels(name string, count int) schema.Column {
	c := schema.Column{Name: name, Kind: schema.Categorical}
	for level := range count {
		c.Levels = append(c.Levels, strconv.Itoa(level))
	}
	return c
}

func TestUnseenLevels(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rows, owners int
		spread       float64
	}{{900, 30, 1}, {300, 8, 3}} {
		onAverage(t, fmt.Sprintf("%+v", c), 2, limits{leastCover: 0.85, width: 5.5 * c.spread}, func(t *testing.T, seed uint64) outcome {
			rng, s := rand.New(rand.NewPCG(seed, 1)), schema.Numbered(2)
			s.Inputs[1] = levels("owner", c.owners)
			offsets, known, test := make([]float64, c.owners), train.Data{Schema: s}, newRows{}
			for i := range offsets {
				offsets[i] = c.spread * rng.NormFloat64()
			}
			for i := range c.rows {
				row := append([]float64{rng.Float64()}, make([]float64, c.owners)...)
				test.X, test.Y = append(test.X, row...), append(test.Y, math.Sin(6*row[0])+(c.spread+0.005)*rng.NormFloat64())
				row[1+i%c.owners] = 1
				known.X, known.Y = append(known.X, row...), append(known.Y, math.Sin(6*row[0])+offsets[i%c.owners]+0.1*rng.NormFloat64())
			}
			return judge(t, fit(t, known, recipe.Options{}), test)
		})
	}
}

// blanked leaves out the first input of a share of the rows.
func blanked(r newRows, share float64) newRows {
	r.X, r.Schema.KeepsGaps = slices.Clone(r.X), true
	for i := range int(share * float64(len(r.Y))) {
		r.X[i*r.Schema.Width()] = math.NaN()
	}
	return r
}

func TestGaps(t *testing.T) {
	t.Parallel()
	truth := func(x []float64) float64 { return 4*x[0] + math.Sin(6*x[1]) }
	for _, c := range []struct {
		rows  int
		share float64
	}{{2000, 0}, {2000, 0.15}, {400, 0.04}, {500, 0.4}} {
		// A gap hides a uniform spread of 4, and a complete row only noise of 0.1.
		onAverage(t, fmt.Sprintf("%+v", c), 1, limits{leastCover: 0.88, width: 5.5}, func(t *testing.T, seed uint64) outcome {
			m, test := fit(t, blanked(draw(c.rows, 2, seed, 0.1, truth), c.share).Data, recipe.Options{}), draw(1000, 2, seed+1, 0.1, truth)
			complete := judge(t, m, test)
			t.Logf("complete rows: %+v", complete)
			if complete.cover < 0.88 || complete.width > 0.55 || complete.miss > 0.05 {
				t.Error("they must stay sharp")
			}
			return judge(t, m, blanked(test, 1))
		})
	}
}

func TestGroups(t *testing.T) {
	t.Parallel()
	// A subject has three traits and an offset, and a visit has a dose.
	subjects := func(count, visits int, seed uint64) train.Data {
		rng, data := rand.New(rand.NewPCG(seed, 1)), train.Data{Schema: schema.Numbered(4)}
		for subject := range count {
			traits, offset := []float64{rng.Float64(), rng.Float64(), rng.Float64()}, 0.5*rng.NormFloat64()
			for range visits {
				dose := rng.Float64()
				data.X, data.Groups = append(append(data.X, traits...), dose), append(data.Groups, float64(subject))
				data.Y = append(data.Y, wave(traits)+dose+offset+0.1*rng.NormFloat64())
			}
		}
		return data
	}
	for _, c := range []struct{ subjects, visits int }{{100, 20}, {30, 10}} {
		onAverage(t, fmt.Sprintf("%+v", c), 2, limits{leastCover: 0.88, width: 4.2}, func(t *testing.T, seed uint64) outcome {
			m := fit(t, subjects(c.subjects, c.visits, seed), recipe.Options{})
			o := judge(t, m, newRows{Data: subjects(500, 2, seed+1)})
			if claimed := m.Head.Summary.RMSE; math.Abs(claimed-o.miss) > o.miss/3 {
				t.Errorf("the summary has an RMSE of %.2f, and new subjects %.2f", claimed, o.miss)
			}
			return o
		})
	}
	ungrouped := subjects(40, 6, seed)
	ungrouped.Groups = nil
	warns(t, fit(t, ungrouped, recipe.Options{Map: recipe.NoMap}), `40 groups, within which "x1", "x2", "x3" never change`)
}

// A random walk is easy to fill in, and hard to forecast.
func TestForecastsAreJudgedOnTheLatestRows(t *testing.T) {
	t.Parallel()
	onAverage(t, "random walk", 6, limits{leastCover: 0.8}, func(t *testing.T, seed uint64) outcome {
		const known, ahead = 350, 35
		rng, all, level := rand.New(rand.NewPCG(seed, 1)), train.Data{Schema: schema.Numbered(1)}, 0.0
		for step := range known + ahead {
			level += rng.NormFloat64()
			all.X, all.Y = append(all.X, float64(step)), append(all.Y, level)
		}
		m := fit(t, train.Data{Schema: all.Schema, X: all.X[:known], Y: all.Y[:known], Groups: all.X[:known], GroupsAreTimes: true}, recipe.Options{})
		if s := m.Head.Summary; s.HeldBack != 140 || s.RMSE < 1.2 { // random rows would show 0.7
			t.Errorf("%d rows were held back, with an RMSE of %g", s.HeldBack, s.RMSE)
		}
		return judge(t, m, newRows{Data: train.Data{X: all.X[known:], Y: all.Y[known:]}})
	})
}

func TestTrends(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rows, inputs  int
		slope, noise  float64
		from, further float64
	}{{2000, 1, 3, 0.3, 10, 5}, {300, 3, -2, 1, -4, 4}} {
		on := func(from, width float64) func(x []float64) float64 {
			return func(x []float64) float64 {
				x[0] = from + width*x[0]
				return c.slope*x[0] + math.Sin(4*x[0])
			}
		}
		onAverage(t, fmt.Sprintf("%+v", c), 1, limits{leastCover: 0.85, width: 15, miss: 2}, func(t *testing.T, seed uint64) outcome {
			m, test := fit(t, noisy(c.rows, c.inputs, seed, c.noise, on(0, 10)), recipe.Options{}), draw(1000, c.inputs, seed+1, c.noise, on(c.from, c.further))
			beyond, amid := ask(t, m, test.X, prediction.Request{}), ask(t, m, noisy(1000, c.inputs, seed+1, 0, on(0, 10)).X, prediction.Request{})
			if beyond.Far < 600 || amid.Far > 10 {
				t.Errorf("of 1,000 rows beyond the data %d are far, and of those amid it %d", beyond.Far, amid.Far)
			}
			return judge(t, m, test)
		})
	}
	onAverage(t, "a plateau stays level", 3, limits{leastCover: 0.9, miss: 0.3}, func(t *testing.T, seed uint64) outcome {
		m := fit(t, noisy(200, 1, seed, 0.02, func(x []float64) float64 { return math.Tanh(6*x[0] - 3) }), recipe.Options{})
		return judge(t, m, draw(200, 1, seed+1, 0.02, func(x []float64) float64 { x[0] = 1 + x[0]/2; return 1 }))
	})
}

func TestSmallAndWideTables(t *testing.T) {
	t.Parallel()
	truth := func(x []float64) float64 { return math.Sin(3*x[0]) + x[1]*x[1] + x[2]/2 }
	for _, rows := range []int{3, 5, 10, 20, 40} {
		onAverage(t, fmt.Sprint(rows, " rows"), 30, limits{leastCover: 0.88}, func(t *testing.T, seed uint64) outcome {
			return judge(t, fit(t, noisy(rows, 3, seed, 0.1, truth), recipe.Options{}), draw(200, 3, seed+1, 0.1, truth))
		})
	}
	for _, c := range []struct {
		rows, inputs int
		miss         float64
	}{{100, 40, 0.26}, {60, 100, 0.8}} {
		onAverage(t, fmt.Sprintf("%+v", c), 3, limits{leastCover: 0.88, miss: c.miss}, func(t *testing.T, seed uint64) outcome {
			m := fit(t, noisy(c.rows, c.inputs, seed, 0.3, wave), recipe.Options{})
			if text := strings.Join(m.Head.Summary.WarningTexts(), "\n"); strings.Contains(text, "noiseless") {
				t.Error(text)
			}
			return judge(t, m, draw(500, c.inputs, seed+1, 0.3, wave))
		})
	}
}

func TestPositiveTargets(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rows  int
		noise float64
	}{{2000, 0.6}, {400, 1}} {
		table := func(rows int, seed uint64) train.Data {
			return synthetic.Table(rows, 2, seed, func(x []float64, rng *rand.Rand) float64 {
				return math.Exp(2*math.Sin(6*x[0]) + 2*x[1] + c.noise*rng.NormFloat64())
			})
		}
		onAverage(t, fmt.Sprintf("%+v", c), 2, limits{leastCover: 0.93, mostCover: 0.97}, func(t *testing.T, seed uint64) outcome {
			m, test := fit(t, table(c.rows, seed), recipe.Options{}), table(2000, seed+1)
			if least := slices.Min(ask(t, m, test.X, prediction.Request{Level: 0.95}).Lower); least < 0 {
				t.Errorf("a lower bound is %g", least)
			}
			return judge(t, m, newRows{Data: test})
		})
	}
	bowl := func(x []float64) float64 {
		x[0], x[1] = 2*x[0]-1, 2*x[1]-1
		return math.Exp(5 * (math.Pow(x[0]-0.2, 2) + math.Pow(x[1]-0.2, 2)))
	}
	for _, rows := range []int{500, 120} {
		onAverage(t, fmt.Sprint(rows, " noiseless rows, median relative error"), 1, limits{miss: 0.01}, func(t *testing.T, seed uint64) outcome {
			test := noisy(500, 2, seed+1, 0, bowl)
			errors := ask(t, fit(t, noisy(rows, 2, seed, 0, bowl), recipe.Options{}), test.X, prediction.Request{}).Mean
			for i, y := range test.Y {
				errors[i] = math.Abs(errors[i]/y - 1)
			}
			slices.Sort(errors)
			return outcome{miss: stat.Quantile(0.5, stat.Empirical, errors, nil)}
		})
	}
}

func TestWildTargets(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rows, wild int
		by, miss   float64
	}{{2000, 40, 20, 0.04}, {300, 24, -5, 0.06}, {300, 1, 99_999, 0.06}} {
		onAverage(t, fmt.Sprintf("%+v", c), 1, limits{leastCover: 0.9, width: 0.5, miss: c.miss}, func(t *testing.T, seed uint64) outcome {
			data := noisy(c.rows, 2, seed, 0.1, wave)
			floats.AddConst(c.by, data.Y[100:][:c.wild])
			h := fit(t, data, recipe.Options{}).Head
			named := slices.ContainsFunc(h.Summary.Warnings, func(w model.Warning) bool {
				return w.Cause == model.WildTargets && strings.HasPrefix(w.Text, fmt.Sprint(c.wild, " of the targets")) && strings.Contains(w.Text, " 1")
			})
			if !named || strings.Contains(fmt.Sprint(h.Summary.Warnings), "inputs say little") {
				t.Errorf("the warnings are %q", h.Summary.WarningTexts())
			}
			return judge(t, fit(t, data, recipe.Options{Robust: true}), draw(1000, 2, seed+1, 0.1, wave))
		})
	}
}

func TestKnownErrors(t *testing.T) {
	t.Parallel()
	truth := func(x []float64) float64 { return math.Sin(6 * x[0]) }
	for _, c := range []struct {
		rows, inputs int
		truth        func([]float64) float64
	}{{600, 1, truth}, {600, 2, wave}} {
		onAverage(t, fmt.Sprint(c.inputs, " inputs"), 2, limits{miss: 0.012}, func(t *testing.T, seed uint64) outcome {
			data, rng := noisy(c.rows, c.inputs, seed, 0, c.truth), rand.New(rand.NewPCG(seed, 1))
			for i := range data.Y {
				data.NoiseSD = append(data.NoiseSD, []float64{0.02, 1}[rng.IntN(2)])
				data.Y[i] += data.NoiseSD[i] * rng.NormFloat64()
			}
			return judge(t, fit(t, data, recipe.Options{}), draw(1000, c.inputs, seed+1, 0, c.truth))
		})
	}
}

func TestASmallClassifierIsSeldomWorseThanACoin(t *testing.T) {
	t.Parallel()
	const seeds = 40
	worse := 0
	for s := range uint64(seeds) {
		data := synthetic.Table(100, 1, 1000*seed+s, func(x []float64, rng *rand.Rand) float64 { return math.Floor(rng.Float64() + 0.2 + 0.6*x[0]) })
		data.Schema.Target = levels("y", 2)
		loss := 0.0
		for i, p := range predict(t, fit(t, data, recipe.Options{}), grid, "").Probability {
			truth := 0.2 + 0.6*grid[i]
			loss -= (truth*math.Log(p[1]) + (1-truth)*math.Log(p[0])) / float64(len(grid))
		}
		if loss > math.Ln2 {
			worse++
		}
	}
	t.Logf("worse on %d seeds in %d", worse, seeds)
	if worse > 4 {
		t.Fail()
	}
}

func TestNoiselessSimulators(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rows, inputs int
		miss         float64
		truth        func(x []float64) float64
	}{
		{300, 2, 5e-6, func(x []float64) float64 { return math.Sin(3*x[0])*math.Cos(2*x[1]) + x[0]*x[0] }},
		{60, 1, 1e-4, func(x []float64) float64 { return 100 * math.Sin(5*x[0]) }},
	} {
		onAverage(t, fmt.Sprint(c.rows, " rows"), 2, limits{leastCover: 0.88, miss: c.miss}, func(t *testing.T, seed uint64) outcome {
			return judge(t, fit(t, noisy(c.rows, c.inputs, seed, 0, c.truth), recipe.Options{}), draw(1000, c.inputs, seed+1, 0, c.truth))
		})
	}
}

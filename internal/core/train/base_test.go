//go:build statistics

package train_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// In these tables the signal is global, so no expert sees enough of it.

var date = schema.Column{Name: "date", Kind: schema.Time}

const firstDay = 18_262 // of 2020, which was a Wednesday

func dated(day int) float64 { return float64(firstDay+day) * inputmap.Day }

func isWeekend(day int) bool { return (day+2)%7 >= 5 }

// rowsOf makes rows from..to. A row has a value or a level's number for each column. If the first is a date, the rows are held back by it.
func rowsOf(columns []schema.Column, from, to int, row func(i int) (cells []float64, truth, noise float64)) newRows {
	r := newRows{Data: train.Data{Schema: schema.Schema{Inputs: columns, Target: schema.Numbered(0).Target}}}
	for i := from; i < to; i++ {
		cells, truth, noise := row(i)
		for j, c := range columns {
			if c.Levels == nil {
				r.X = append(r.X, cells[j])
				continue
			}
			r.X = append(r.X, make([]float64, c.Width())...)
			r.X[len(r.X)-c.Width()+int(cells[j])] = 1
		}
		r.Y, r.truth = append(r.Y, truth+noise), append(r.truth, truth)
		if r.GroupsAreTimes = columns[0].Kind == schema.Time; r.GroupsAreTimes {
			r.Groups = append(r.Groups, cells[0])
		}
	}
	return r
}

func (r newRows) where(wanted func(x []float64) bool) (some newRows) {
	width := r.Schema.Width()
	for i, y := range r.Y {
		if x := r.X[i*width:][:width]; wanted(x) {
			some.X, some.Y, some.truth = append(some.X, x...), append(some.Y, y), append(some.truth, r.truth[i])
		}
	}
	return some
}

func TestForecastsKeepTheirSlopeAndSeasons(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		days           int
		slope, holiday float64
		miss           float64
	}{{1460, 0.01, 0, 0.8}, {1100, -0.03, 0, 0.8}, {1460, 0.01, -50, 4}} {
		onAverage(t, fmt.Sprintf("%+v", c), 2, limits{leastCover: 0.9, miss: c.miss}, func(t *testing.T, seed uint64) outcome {
			rng, columns := rand.New(rand.NewPCG(seed, 1)), []schema.Column{date}
			if c.holiday != 0 {
				columns = append(columns, levels("holiday", 6))
			}
			row := func(day int) ([]float64, float64, float64) {
				holiday := 1 + slices.Index([]int{0, 100, 184, 300, 358}, day%365)
				truth := 100 + c.slope*float64(day) + 10*math.Sin(2*math.Pi*float64(day)/365.25) + c.holiday*float64(min(holiday, 1))
				if isWeekend(day) {
					truth += 15
				}
				return []float64{dated(day), float64(holiday)}, truth, 3 * rng.NormFloat64()
			}
			m, next := fit(t, rowsOf(columns, 0, c.days, row).Data, recipe.Options{}), rowsOf(columns, c.days, c.days+365, row)
			o := judge(t, m, next)
			if c.holiday != 0 {
				o.miss = judge(t, m, next.where(func(x []float64) bool { return x[1] == 0 })).miss
			}
			return o
		})
	}
}

func TestAForecastStartsFromTheLatestLevel(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ days, since, step float64 }{{730, 60, 30}, {400, 90, -12}} {
		onAverage(t, fmt.Sprintf("%+v", c), 3, limits{leastCover: 0.9, miss: 2}, func(t *testing.T, seed uint64) outcome {
			rng, columns := rand.New(rand.NewPCG(seed, 1)), []schema.Column{date}
			row := func(day int) ([]float64, float64, float64) {
				return []float64{dated(day)}, 100 + c.step*min(math.Floor(float64(day)/(c.days-c.since)), 1), 2 * rng.NormFloat64()
			}
			return judge(t, fit(t, rowsOf(columns, 0, int(c.days), row).Data, recipe.Options{}), rowsOf(columns, int(c.days), int(c.days)+60, row))
		})
	}
}

// After h steps of sd 1, a random walk's 95% interval is 3.92·√h wide: 39 at 100 days.
func TestIntervalsWidenAsARandomWalkDoes(t *testing.T) {
	t.Parallel()
	onAverage(t, "days 80 to 120", 12, limits{leastCover: 0.8, width: 70}, func(t *testing.T, seed uint64) outcome {
		rng, columns, level := rand.New(rand.NewPCG(seed, 1)), []schema.Column{date}, 0.0
		row := func(day int) ([]float64, float64, float64) {
			level += rng.NormFloat64()
			return []float64{dated(day)}, level, 0
		}
		m, next := fit(t, rowsOf(columns, 0, 500, row).Data, recipe.Options{}), rowsOf(columns, 500, 620, row)
		soon := judge(t, m, next.where(func(x []float64) bool { return x[0] < dated(503) }))
		late := judge(t, m, next.where(func(x []float64) bool { return x[0] >= dated(580) }))
		if late.width < soon.width {
			t.Errorf("the width goes from %.3g to %.3g", soon.width, late.width)
		}
		return late
	})
}

func TestShopsShareTheirWeekGrowthAndOffers(t *testing.T) {
	t.Parallel()
	onAverage(t, "relative error", 2, limits{leastCover: 0.9, miss: 0.02}, func(t *testing.T, seed uint64) outcome {
		const shops = 15
		rng, columns := rand.New(rand.NewPCG(seed, 1)), []schema.Column{date, levels("shop", shops), {Name: "offer", Kind: schema.Boolean}}
		var sizes []float64
		for range shops {
			sizes = append(sizes, 100*math.Exp(rng.NormFloat64()))
		}
		row := func(i int) ([]float64, float64, float64) {
			day, shop, offer := i/shops, i%shops, math.Floor(rng.Float64()+0.2)
			truth := sizes[shop] * []float64{1, 0.9, 1.1, 1.4, 1.3, 0.8, 0.9}[day%7] * math.Exp(0.001*float64(day)+0.3*offer)
			return []float64{dated(day), float64(shop), offer}, truth, 0.1 * truth * rng.NormFloat64()
		}
		m, next := fit(t, rowsOf(columns, 0, 200*shops, row).Data, recipe.Options{}), rowsOf(columns, 200*shops, 228*shops, row)
		o := outcome{cover: judge(t, m, next).cover}
		for i, mean := range predict(t, m, next.X, "").Mean {
			o.miss += math.Abs(mean/next.truth[i]-1) / float64(len(next.Y))
		}
		return o
	})
}

func TestARareLevelIsLearnt(t *testing.T) {
	t.Parallel()
	for _, kind := range []recipe.MapKind{recipe.WarpMap, recipe.AutoMap} {
		onAverage(t, string(kind), 3, limits{leastCover: 0.8, miss: 0.5}, func(t *testing.T, seed uint64) outcome {
			rng, columns := rand.New(rand.NewPCG(seed, 1)), []schema.Column{schema.Numbered(1).Inputs[0], levels("kind", 2)}
			row := func(i int) ([]float64, float64, float64) {
				x, rare := rng.Float64(), float64(min(i/596, 1))
				return []float64{x, rare}, math.Sin(6*x) - 5*rare, 0.1 * rng.NormFloat64()
			}
			return judge(t, fit(t, rowsOf(columns, 0, 600, row).Data, recipe.Options{Map: kind}), rowsOf(columns, 600, 800, row))
		})
	}
}

// Three strong peaks overlap a weak one, whose amount is the target.
func TestAWeakPeakIsFoundInSpectra(t *testing.T) {
	t.Parallel()
	onAverage(t, "100 channels", 2, limits{leastCover: 0.9, miss: 0.18}, func(t *testing.T, seed uint64) outcome {
		rng, columns := rand.New(rand.NewPCG(seed, 1)), schema.Numbered(100).Inputs
		row := func(int) (channels []float64, _, _ float64) {
			amounts := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
			for j := range columns {
				peak := func(at, width float64) float64 { return math.Exp(-math.Pow((float64(j)-at)/width, 2) / 2) }
				strong := amounts[1]*peak(30, 15) + amounts[2]*peak(55, 12) + amounts[3]*peak(75, 20)
				channels = append(channels, strong+0.05*amounts[0]*peak(48, 5)+0.012*rng.NormFloat64())
			}
			return channels, amounts[0], 0
		}
		return judge(t, fit(t, rowsOf(columns, 0, 300, row).Data, recipe.Options{}), rowsOf(columns, 0, 1000, row))
	})
}

func TestNoiseFollowsAnInputThatTheMeanIgnores(t *testing.T) {
	t.Parallel()
	for _, fifth := range []float64{0, 2, 4} {
		onAverage(t, fmt.Sprint("fifth ", fifth+1), 2, limits{leastCover: 0.91, mostCover: 0.98}, func(t *testing.T, seed uint64) outcome {
			rng, columns := rand.New(rand.NewPCG(seed, 1)), schema.Numbered(3).Inputs
			row := func(int) ([]float64, float64, float64) {
				x := []float64{rng.Float64(), rng.Float64(), rng.Float64()}
				return x, wave(x), (0.05 + 0.95*x[2]) * rng.NormFloat64()
			}
			m := fit(t, rowsOf(columns, 0, 2000, row).Data, recipe.Options{})
			return judge(t, m, rowsOf(columns, 0, 10_000, row).where(func(x []float64) bool { return math.Floor(5*x[2]) == fifth }))
		})
	}
}

func TestTheMeansOfRatingsStayOnTheirScale(t *testing.T) {
	t.Parallel()
	rng, columns := rand.New(rand.NewPCG(seed, 1)), schema.Numbered(3).Inputs
	row := func(int) ([]float64, float64, float64) {
		x := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
		return x, min(max(math.Round(4+1.2*x[0]+0.6*x[1]+0.6*rng.NormFloat64()), 1), 5), 0
	}
	m := fit(t, rowsOf(columns, 0, 600, row).Data, recipe.Options{})
	if means := predict(t, m, rowsOf(columns, 0, 2000, row).X, "").Mean; slices.Min(means) < 1 || slices.Max(means) > 5 {
		t.Errorf("the means go from %g to %g", slices.Min(means), slices.Max(means))
	}
}

func TestOneOfSeveralWideCategoriesFixesTheTarget(t *testing.T) {
	t.Parallel()
	rng, columns := rand.New(rand.NewPCG(seed, 1)), []schema.Column{levels("a", 300), levels("b", 500), levels("c", 750), levels("d", 37)}
	row := func(int) (cells []float64, _, _ float64) {
		for _, c := range columns {
			cells = append(cells, float64(rng.IntN(c.Width())))
		}
		return cells, math.Sin(cells[3] * cells[3]), 0
	}
	if o := judge(t, fit(t, rowsOf(columns, 0, 2500, row).Data, recipe.Options{}), rowsOf(columns, 0, 1000, row)); o.miss > 0.01 {
		t.Errorf("got %+v", o)
	}
}

func TestAnUpdateLearnsNewLevels(t *testing.T) {
	t.Parallel()
	rng, x, effects := rand.New(rand.NewPCG(seed, 1)), schema.Numbered(1).Inputs[0], []float64{0, 0.5, -0.5, 2, -2}
	among := func(count, rows int) newRows {
		return rowsOf([]schema.Column{x, levels("site", count)}, 0, rows, func(i int) ([]float64, float64, float64) {
			x := rng.Float64()
			return []float64{x, float64(i % count)}, math.Sin(6*x) + effects[i%count], 0.1 * rng.NormFloat64()
		})
	}
	more := among(5, 500)
	m, err := train.Runner{}.Update(t.Context(), fit(t, among(3, 600).Data, recipe.Options{}), labelled.FromCoded(&more.Schema, more.X, more.Y), 0)
	pipetest.Must(t, err)
	if width := m.Head.Schema.Width(); width != 6 {
		t.Fatalf("%d coded inputs", width)
	}
	if o := judge(t, throughFile(t, m), among(5, 1000).where(func(x []float64) bool { return x[4]+x[5] > 0 })); o.miss > 0.1 || o.cover < 0.9 {
		t.Errorf("on the new levels: %+v", o)
	}
}

func TestNoWildInputSendsTheBaseFar(t *testing.T) {
	t.Parallel()
	data := noisy(300, 2, seed, 0.1, func(x []float64) float64 { x[1] = x[0]; return 10*x[0] - 5 })
	p := ask(t, fit(t, data, recipe.Options{Base: recipe.AdditiveBase}), []float64{1e300, 0.5, -1e300, -1e300, 1e9, 1e9}, prediction.Request{})
	for i, mean := range p.Mean {
		if !(math.Abs(mean) < 20 && p.Variance[i] > 8 && p.Variance[i] < math.MaxFloat64) { // the target's is 8.3
			t.Errorf("mean %g, variance %g", mean, p.Variance[i])
		}
	}
}

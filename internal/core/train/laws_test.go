package train_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/testing/crossing"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// The laws of docs/method.md. Those of bias and honesty are tried on the crossing, that of leaks is
// in package search, and that of diagnostics in package diagnose.

// settings has so many evenly spaced inputs, each with an effect of its own besides the wave's.
func settings(rows, count int, seed uint64) train.Data {
	return synthetic.Table(rows, 1, seed, func(x []float64, rng *rand.Rand) float64 {
		x[0] = math.Floor(float64(count)*x[0]) / float64(count)
		return math.Sin(6*x[0]) + 0.3*rand.New(rand.NewPCG(math.Float64bits(x[0]), 1)).NormFloat64() + 0.2*rng.NormFloat64()
	})
}

// The GP is rebuilt on every single row, with σᵤ² between rows of equal inputs and σₑ²/w on the diagonal.
func TestUnitsGiveTheExactGPOfAllTheirRows(t *testing.T) {
	t.Parallel()
	data := settings(120, 30, seed)
	for i := range data.Y {
		data.Weights = append(data.Weights, float64(1+i%3))
	}
	m := fit(t, data, recipe.Options{Kernel: gp.SquaredExponential, Map: recipe.NoMap, Transform: finish.Identity, Bounds: recipe.NoBounds()})
	h, n := m.Head, len(data.Y)
	h.Finish.Calibration, h.Finish.Known = finish.Gaussian(), nil
	h.Finish.Width.Power = 0
	shared, own, transform := h.Repeats.Shared(h.Params.Noise), h.Repeats.Own(h.Params.Noise), h.Transform()
	kernel := func(a, b float64) float64 {
		z := h.Map.Apply([]float64{a, b}, 1)
		k := h.Params.Signal * math.Exp(-math.Pow((z[0]-z[1])/h.Params.Lengths[0], 2)/2)
		if a == b {
			k += shared
		}
		return k
	}
	c, y, k := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	for i, x := range data.X {
		for j, other := range data.X {
			c.Set(i, j, kernel(x, other))
		}
		c.Set(i, i, c.At(i, i)+own*h.WeightUnit/data.Weights[i])
		y.SetVec(i, transform.Forward(data.Y[i]))
	}
	pipetest.Must(t, c.Inverse(c))
	queries := []float64{data.X[0], data.X[1], 0.505}
	p := predict(t, m, queries, "")
	for q, at := range queries {
		for i, x := range data.X {
			k.SetVec(i, kernel(at, x))
		}
		variance := kernel(at, at) - mat.Inner(k, c, k)
		if !slices.Contains(data.X, at) {
			variance -= shared // which is noise there
		}
		golden.Near(t, "mean", p.Mean[q:q+1], []float64{transform.Inverse(mat.Inner(k, c, y))}, 1e-8)
		golden.Near(t, "latent variance, as a share", []float64{p.LatentVariance[q] / (transform.Spread * transform.Spread * variance)}, []float64{1}, 1e-3)
	}
	if shared < own/5 {
		t.Errorf("only %g of the noise is shared, and %g is not", shared, own)
	}
}

// live answers as the daemons do, for a model that has been sent more rows.
func live(t *testing.T, m *model.Model, more train.Data, x []float64) *engine.Prediction {
	t.Helper()
	growth, rows := engine.NewGrowth(m.Head, 0), labelled.FromCoded(&more.Schema, more.X, more.Y)
	rows.Weights = more.Weights
	growth.Add(rows, uint64(rows.Len()))
	plan, err := engine.NewPlanner(m.Head).Plan(x, combine.Options{}, prediction.Request{}, 0)
	pipetest.Must(t, err)
	for _, task := range plan.Tasks {
		task.Log, task.Growth = engine.LogSpan{Revision: uint64(rows.Len())}, growth
	}
	source := func(_ context.Context, shard int) (*model.Shard, error) { return m.Shards[shard], nil }
	var partials []*engine.Partial
	for i, outcome := range engine.NewEvaluator(m.Head, source, engine.NewCache(engine.DefaultMemory)).Evaluate(t.Context(), plan.Tasks) {
		pipetest.Must(t, outcome.Err)
		pipetest.Must(t, plan.Check(i, outcome.Partial))
		partials = append(partials, outcome.Partial)
	}
	p, err := plan.Combine(partials, nil)
	pipetest.Must(t, err)
	return p
}

func joined(a, b train.Data) train.Data {
	return train.Data{Schema: a.Schema, X: slices.Concat(a.X, b.X), Y: slices.Concat(a.Y, b.Y)}
}

// Ten settings have rates of their own. Then one with the rate 0.3 gets 200 rows, of which 5% are 1.
func TestTrainingAnUpdateAndALiveModelTakeRowsAlike(t *testing.T) {
	t.Parallel()
	var first, more train.Data
	for i := range 300 {
		first.X, first.Y = append(first.X, float64(i/30)), append(first.Y, float64(min(max([]int{20, 3, 27, 9, 15, 0, 24, 6, 12, 18}[i/30]-i%30, 0), 1)))
	}
	for i := range 200 {
		more.X, more.Y = append(more.X, 3), append(more.Y, float64(1-min(i%20, 1)))
	}
	for _, classes := range []bool{false, true} {
		first.Schema = settings(1, 1, 1).Schema
		answer := func(p *engine.Prediction) float64 { return p.Mean[0] }
		if classes {
			first.Schema.Target, answer = crossing.Levels("y", 2), func(p *engine.Prediction) float64 { return p.Probability[0][1] }
		}
		more.Schema = first.Schema
		m, at := fit(t, first, recipe.Options{}), []float64{3}
		all, updated := fit(t, joined(first, more), recipe.Options{}), update(t, m, more, 0)
		got := []float64{answer(live(t, m, more, at)), answer(predict(t, updated, at, "")), answer(predict(t, all, at, ""))}
		golden.Near(t, "live, updated and trained", got, slices.Repeat([]float64{19.0 / 230}, 3), 0.015)
		for _, m := range []*model.Model{updated, all} {
			counted := 0.0
			for _, tally := range m.Training().Tallies {
				counted += tally.Rows
			}
			golden.Near(t, "rows", []float64{counted}, []float64{500}, 0)
		}
	}
}

func TestALiveRowCountsByItsWeight(t *testing.T) {
	t.Parallel()
	m, at := plainModel(t), []float64{0.5}
	row := train.Data{Schema: m.Head.Schema, X: at, Y: []float64{3}}
	thrice := joined(row, joined(row, row))
	row.Weights = []float64{3}
	if weighted := live(t, m, row, at).Mean; weighted[0] < predict(t, m, at, "").Mean[0]+0.02 {
		t.Error("the row moved nothing")
	} else {
		golden.Near(t, "mean", weighted, live(t, m, thrice, at).Mean, 1e-3)
	}
}

func TestOnlyTheRatiosOfWeightsMatter(t *testing.T) {
	t.Parallel()
	data := sine(150, 6, 0.1)
	answers := func(weight func(row int) float64) []float64 {
		weighted := data
		for i := range data.Y {
			weighted.Weights = append(weighted.Weights, weight(i))
		}
		p := predict(t, fit(t, weighted, quick), grid, "")
		return append(p.Mean, p.Variance...)
	}
	unweighted := predict(t, fit(t, data, quick), grid, "")
	golden.Near(t, "equal weights", answers(func(int) float64 { return 1e-200 }), append(unweighted.Mean, unweighted.Variance...), 1e-9)
	golden.Near(t, "larger weights", answers(func(i int) float64 { return 0x1p900 * float64(1+i%4) }), answers(func(i int) float64 { return float64(1 + i%4) }), 1e-9)

	floats.AddConst(5, data.Y[:50])
	data.Weights = append(slices.Repeat([]float64{1e-9}, 50), slices.Repeat([]float64{1}, 100)...)
	closeTo(t, fit(t, data, quick), grid, func(x float64) float64 { return math.Sin(6 * x) }, 0.06)
}

func TestOneMoreRowLevelOrRepeatMovesTheAnswersALittle(t *testing.T) {
	t.Parallel()
	for _, count := range []int{4, 29, 49, 99} {
		data := settings(6*count, count, seed)
		at := append(slices.Clone(data.X[:10]), 0.251, 0.502, 0.753)
		before := predict(t, fit(t, data, quick), at, "")
		for name, x := range map[string]float64{"a repeat": data.X[20], "a new setting": 0.123} {
			row := train.Data{X: []float64{x}, Y: predict(t, fit(t, data, quick), []float64{x}, "").Mean}
			after := predict(t, fit(t, joined(data, row), quick), at, "")
			for i, v := range before.Variance {
				if moved, ratio := math.Abs(after.Mean[i]-before.Mean[i])/math.Sqrt(v), math.Sqrt(after.Variance[i]/v); i < 10 && (moved > 0.5 || ratio < 0.75 || ratio > 1.33) {
					t.Errorf("%d settings and %s: at %g the mean moves by %.2f sds, and the sd by a factor of %.2f", count, name, at[i], moved, ratio)
				}
			}
		}
	}
}

func TestRowsWrittenTwiceAreNoSurerAtNewInputs(t *testing.T) {
	t.Parallel()
	data := noisy(250, 2, seed, 0.3, wave)
	once, at := fit(t, data, quick), noisy(200, 2, seed+1, 0, wave).X
	sds := func(m *model.Model) []float64 {
		p := predict(t, m, at, "")
		return []float64{math.Log(stat.Mean(p.Variance, nil)) / 2, math.Log(stat.Mean(p.LatentVariance, nil)) / 2}
	}
	twice := fit(t, joined(data, data), quick)
	warns(t, twice, "250 of the 500 rows repeat another")
	golden.Near(t, "trained", sds(twice), sds(once), 0.1)
	golden.Near(t, "updated", sds(update(t, once, data, 0)), sds(once), 0.1)
}

func TestLookingForAWarningDoesNotFailAMostlyZeroTarget(t *testing.T) {
	t.Parallel()
	data := synthetic.Table(300, 2, seed, func(_ []float64, rng *rand.Rand) float64 {
		return math.Floor(rng.Float64()+0.04) * 100 * rng.ExpFloat64()
	})
	for _, scale := range []finish.Scale{finish.Sqrt, finish.Log} {
		o := quick
		o.Transform = scale
		mean, sd := stat.MeanStdDev(data.Y, nil)
		golden.Near(t, string(scale), []float64{stat.Mean(predict(t, fit(t, data, o), noisy(500, 2, 99, 0, wave).X, "").Mean, nil)}, []float64{mean}, sd/math.Sqrt(300))
	}
}

package train_test

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
)

// fourExperts has the plain fit, which these tests are about, and which is quicker than a search through the maps.
var fourExperts = recipe.Options{Experts: 4, Map: recipe.NoMap, Transform: finish.Identity}

// sine is rows of y = sin(frequency·x) + noise, with x uniform in [0, 1].
func sine(rows int, frequency, noise float64) train.Data {
	return synthetic.Table(rows, 1, 1, func(x []float64, rng *rand.Rand) float64 {
		return math.Sin(frequency*x[0]) + noise*rng.NormFloat64()
	})
}

func plainSine() train.Data { return sine(700, 6, 0.1) }

// sineModel is trained once, for the tests that vary its table.
var sineModel = sync.OnceValues(func() (*model.Model, error) { return train.Train(context.Background(), plainSine(), fourExperts) })

func plainModel(t *testing.T) *model.Model {
	t.Helper()
	m, err := sineModel()
	if err != nil {
		t.Fatal(err)
	}
	return m
}

var grid = floats.Span(make([]float64, 101), 0, 1)

func fit(t *testing.T, data train.Data, o recipe.Options) *model.Model {
	t.Helper()
	m, err := train.Train(t.Context(), data, o)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func predict(t *testing.T, m *model.Model, x []float64, rule combine.Rule) *engine.Prediction {
	t.Helper()
	p, err := engine.NewPredictor(m, engine.DefaultMemory).Predict(t.Context(), x, combine.Options{Rule: rule})
	if err != nil {
		t.Fatal(err)
	}
	for _, v := range slices.Concat(p.Variance, p.LatentVariance) {
		if !(v > 0) || math.IsInf(v, 0) || floats.HasNaN(p.Mean) {
			t.Fatalf("rule %s gave variance %g and means %v", rule, v, p.Mean)
		}
	}
	return p
}

// closeTo checks the RMSE of a one-input model against the truth.
func closeTo(t *testing.T, m *model.Model, x []float64, truth func(float64) float64, rmse float64) {
	t.Helper()
	sum := 0.0
	for i, mean := range predict(t, m, x, "").Mean {
		sum += math.Pow(mean-truth(x[i]), 2)
	}
	if got := math.Sqrt(sum / float64(len(x))); !(got < rmse) {
		t.Errorf("RMSE %g, want below %g, with %+v", got, rmse, m.Head.Params)
	}
}

func warns(t *testing.T, m *model.Model, want string) {
	t.Helper()
	if got := strings.Join(m.Head.Summary.WarningTexts(), "\n"); !strings.Contains(got, want) {
		t.Errorf("the warnings lack %q: %s", want, got)
	}
}

func TestAPlainTableFitsWithoutWarnings(t *testing.T) {
	m := plainModel(t)
	closeTo(t, m, grid, func(x float64) float64 { return math.Sin(6 * x) }, 0.02)
	golden.Near(t, "noise sd", []float64{math.Sqrt(m.Head.Params.Noise) * m.Head.Scaling.TargetScale}, []float64{0.1}, 0.01)
	if s := m.Head.Summary; len(s.Warnings) > 0 || s.HeldBack != 700 || s.Coverage < 0.9 || len(m.Head.Cells) != 4 {
		t.Errorf("%d cells, %+v", len(m.Head.Cells), s)
	}
}

func TestOneSeedGivesOneModelOnAnyNumberOfCores(t *testing.T) {
	data, o := synthetic.Arm(120, 3, 1), recipe.Options{CellSize: 10, Seed: 7, Kernel: "se", Transform: finish.Identity}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := fit(t, data, o).Head.Version
	runtime.GOMAXPROCS(5)
	five := fit(t, data, o).Head.Version
	o.Seed++
	if other := fit(t, data, o).Head.Version; one != five || one == other {
		t.Errorf("versions: %s on one core, %s on five, %s with another seed", one, five, other)
	}
}

func TestNoiselessTargetsUnderEveryRuleAndInAnyBatch(t *testing.T) {
	data := sine(600, 6, 0)
	m := fit(t, data, fourExperts)
	warns(t, m, "noise is at its lower bound")
	x := data.X[:300]
	order := rand.New(rand.NewPCG(1, 2)).Perm(len(x))
	shuffled := make([]float64, len(x))
	for i, row := range order {
		shuffled[i] = x[row]
	}
	for _, rule := range combine.Rules() {
		among, mixed, alone := predict(t, m, x, rule), predict(t, m, shuffled, rule), predict(t, m, x[17:18], rule)
		if rule != combine.Barycenter { // which averages in far experts when all variances are tiny
			golden.Near(t, string(rule), among.Mean, data.Y[:300], 0.01)
		}
		same := func(p *engine.Prediction, i, row int) {
			golden.Near(t, string(rule), []float64{p.Mean[i], p.Variance[i]}, []float64{among.Mean[row], among.Variance[row]}, 0)
		}
		same(alone, 0, 17)
		for i, row := range order {
			same(mixed, i, row)
		}
	}
}

func TestExactTrendsFit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, truth := range []func(float64) float64{
		func(x float64) float64 { return x * x },
		func(x float64) float64 { return 2*x + 1e-8*rng.NormFloat64() },
	} {
		data := train.Data{Schema: schema.Numbered(1), X: floats.Span(make([]float64, 100), 0, 1)}
		for _, x := range data.X {
			data.Y = append(data.Y, truth(x))
		}
		m := fit(t, data, recipe.Options{})
		closeTo(t, m, grid, truth, 1e-3)
		warns(t, m, "noise is at its lower bound")
	}
}

func TestNoiseIsLearntFromRepeats(t *testing.T) {
	for _, noise := range []float64{0, 0.2} {
		data := synthetic.Table(800, 1, 1, func(x []float64, rng *rand.Rand) float64 {
			x[0] = math.Floor(20*x[0]) / 20
			return math.Sin(6*x[0]) + noise*rng.NormFloat64()
		})
		m := fit(t, data, fourExperts)
		closeTo(t, m, data.X[:100], func(x float64) float64 { return math.Sin(6 * x) }, 0.001+noise/5)
		golden.Near(t, "noise sd", []float64{math.Sqrt(m.Head.Noise()) * m.Head.Scaling.TargetScale}, []float64{noise}, 0.015)
		for _, rule := range combine.Rules() {
			predict(t, m, grid, rule)
		}
	}
}

func TestConstantTargetsAndTinyTables(t *testing.T) {
	constant := plainSine()
	constant.Y = slices.Repeat([]float64{7}, len(constant.Y))
	m := fit(t, constant, fourExperts)
	warns(t, m, "the target is 7 in every row")
	for _, rule := range combine.Rules() {
		golden.Near(t, "mean", predict(t, m, grid, rule).Mean, slices.Repeat([]float64{7}, len(grid)), 0)
	}
	for _, rows := range []int{1, 2, 3, 4, 12} {
		data := sine(rows, 6, 0.1)
		m := fit(t, data, recipe.Options{})
		warns(t, m, "the intervals are rough")
		if len(m.Head.Cells) != 1 {
			t.Errorf("%d rows gave %d experts", rows, len(m.Head.Cells))
		}
		for _, rule := range combine.Rules() {
			golden.Near(t, "mean", predict(t, m, data.X, rule).Mean, data.Y, 0.3) // three times the noise
			predict(t, fit(t, data, recipe.Options{Experts: 20}), grid, rule)
		}
	}
}

func TestAConstantColumnIsIgnored(t *testing.T) {
	beside := func(x []float64, constant float64) (wide []float64) {
		for _, v := range x {
			wide = append(wide, constant, v)
		}
		return wide
	}
	data := plainSine()
	data.Schema, data.X = schema.Numbered(2), beside(data.X, 0.1)
	m := fit(t, data, fourExperts)
	warns(t, m, `never changes: "x1"`)
	got, want := predict(t, m, beside(grid, 0.2), ""), predict(t, plainModel(t), grid, "")
	golden.Near(t, "answers", append(got.Mean, got.Variance...), append(want.Mean, want.Variance...), 0)
}

func TestAnswersMoveAndScaleWithTheUnits(t *testing.T) {
	want := predict(t, plainModel(t), grid, "")
	for _, c := range []struct{ xUnit, xOffset, yUnit, yOffset float64 }{
		{1, 0, 50_000, 1e6}, {86_400, 1.7e9, 1e-100, 0}, {1e300, -1e300, 1e100, 0}, {1e-250, 0, 1, -1e7},
	} {
		data, x := plainSine(), slices.Clone(grid)
		for _, values := range [][]float64{data.X, x} {
			floats.Scale(c.xUnit, values)
			floats.AddConst(c.xOffset, values)
		}
		floats.Scale(c.yUnit, data.Y)
		floats.AddConst(c.yOffset, data.Y)
		got := predict(t, fit(t, data, fourExperts), x, "")
		for i := range x {
			got.Mean[i], got.Variance[i] = (got.Mean[i]-c.yOffset)/c.yUnit, got.Variance[i]/c.yUnit/c.yUnit
		}
		golden.Near(t, "mean", got.Mean, want.Mean, 1e-4)
		golden.Near(t, "variance", got.Variance, want.Variance, 1e-5)
	}
	data := sine(10, 6, 0)
	floats.Scale(1e200, data.Y)
	if _, err := train.Train(t.Context(), data, recipe.Options{}); err == nil || !strings.Contains(err.Error(), "change its unit") {
		t.Errorf("a target whose variance overflows: %v", err)
	}
}

func TestQuickWigglesAreNotTakenForNoise(t *testing.T) {
	for _, frequency := range []float64{60, 300} {
		closeTo(t, fit(t, sine(900, frequency, 0.1), fourExperts), grid, func(x float64) float64 { return math.Sin(frequency * x) }, 0.07)
	}
	ripple := func(x float64) float64 { return math.Sin(6*x) + 0.3*math.Sin(150*x) }
	data := synthetic.Table(900, 1, 1, func(x []float64, rng *rand.Rand) float64 { return ripple(x[0]) + 0.1*rng.NormFloat64() })
	closeTo(t, fit(t, data, fourExperts), grid, ripple, 0.07)
}

func TestPureNoiseIsCalledSo(t *testing.T) {
	for _, inputs := range []int{1, 6} {
		data := synthetic.Table(600, inputs, 1, func(_ []float64, rng *rand.Rand) float64 { return rng.NormFloat64() })
		warns(t, fit(t, data, fourExperts), "nearly all noise")
	}
}

func TestThreeValuesAndEightExperts(t *testing.T) {
	data := synthetic.Table(900, 1, 1, func(x []float64, rng *rand.Rand) float64 {
		x[0] = math.Floor(3 * x[0])
		return x[0]*x[0] + 0.1*rng.NormFloat64()
	})
	m := fit(t, data, recipe.Options{Experts: 8, Map: recipe.NoMap})
	warns(t, m, "made 3 experts, not 8")
	closeTo(t, m, []float64{0, 1, 2}, func(x float64) float64 { return x * x }, 0.02)
}

func TestAWildTargetIsPointedOut(t *testing.T) {
	data := sine(400, 6, 0.1)
	data.Y[5] = 99_999
	warns(t, fit(t, data, recipe.Options{Map: recipe.NoMap}), "1 of the targets")
}

func TestCalibrationFollowsNoiseThatVaries(t *testing.T) {
	data := synthetic.Table(3000, 1, 1, func(x []float64, rng *rand.Rand) float64 {
		return math.Sin(6*x[0]) + (0.02+0.3*x[0])*rng.NormFloat64()
	})
	sum := 0.0
	for i, variance := range predict(t, fit(t, data, recipe.Options{Map: recipe.WarpMap, Kernel: "matern32", CellSize: 128}), grid, "").Variance {
		sum += math.Abs(math.Log(math.Sqrt(variance)/(0.02+0.3*grid[i]))) / float64(len(grid))
	}
	if sum > 0.15 { // one sd for all rows would give 0.6
		t.Errorf("the sd is off by a factor of exp(%.2f) on average", sum)
	}
}

// Liu et al., propositions 1 and 3.
func TestGRBCMIsConsistentWherePoECollapses(t *testing.T) {
	var poe []float64
	for _, rows := range []int{2000, 20_000} {
		m := fit(t, synthetic.Liu(rows, 1), recipe.Options{Kernel: "se", CellSize: 200, FitExperts: 2})
		predictor := engine.NewPredictor(m, engine.DefaultMemory)
		variance := func(rule combine.Rule) float64 {
			p, err := predictor.Predict(t.Context(), grid, combine.Options{Rule: rule, Space: combine.Observed})
			if err != nil {
				t.Fatal(err)
			}
			return floats.Sum(p.Variance) / float64(len(grid))
		}
		golden.Near(t, "GRBCM's variance", []float64{variance(combine.GRBCM)}, []float64{synthetic.LiuNoise}, 0.03)
		poe = append(poe, variance(combine.PoE))
	}
	if poe[0] > synthetic.LiuNoise/2 || poe[1] > poe[0]/4 {
		t.Errorf("PoE's variance went from %g to %g", poe[0], poe[1])
	}
}

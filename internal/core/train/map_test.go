package train_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
)

// noisy draws a table of a function plus noise. The function may change the row that it is given.
func noisy(rows, inputs int, seed uint64, noise float64, truth func(x []float64) float64) train.Data {
	return synthetic.Table(rows, inputs, seed, func(x []float64, rng *rand.Rand) float64 { return truth(x) + noise*rng.NormFloat64() })
}

func rmse(t *testing.T, m *model.Model, test train.Data) float64 {
	t.Helper()
	return floats.Distance(predict(t, m, test.X, "").Mean, test.Y, 2) / math.Sqrt(float64(len(test.Y)))
}

func wantRMSE(t *testing.T, m *model.Model, test train.Data, below float64) {
	t.Helper()
	got := rmse(t, m, test)
	t.Logf("RMSE %.4g with %s, kernel %s", got, m.Head.DescribeMap(), m.Head.Params.Kernel)
	if !(got < below) {
		t.Errorf("want an RMSE below %g", below)
	}
}

func ask(t *testing.T, m *model.Model, x []float64, request prediction.Request) *engine.Prediction {
	t.Helper()
	p, err := engine.NewPredictor(m, engine.DefaultMemory).PredictWith(t.Context(), x, combine.Options{}, request)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestAPeriodicInputWraps(t *testing.T) {
	t.Parallel()
	truth := func(x []float64) float64 {
		x[0], x[1] = 360*x[0]-180, 160*x[1]-80
		return math.Sin(x[0]*math.Pi/90+1) * math.Cos(x[1]*math.Pi/180)
	}
	for _, kind := range []recipe.MapKind{recipe.NoMap, recipe.WarpMap} {
		m := fit(t, noisy(150, 2, seed, 0.02, truth), recipe.Options{Map: kind, Periodic: []recipe.Period{{Column: "X1", Length: 360}}})
		p := predict(t, m, []float64{-180, 20, 180, 20, 900, 20}, "")
		golden.Near(t, "across the date line", slices.Concat(p.Mean[1:], p.Variance[1:]), []float64{p.Mean[0], p.Mean[0], p.Variance[0], p.Variance[0]}, 0)
		wantRMSE(t, m, noisy(500, 2, 99, 0, truth), 0.05)
	}
}

func TestTheMeanHasNoSteps(t *testing.T) {
	t.Parallel()
	data := noisy(6000, 4, seed, 0.3, func(x []float64) float64 { return math.Sin(6*x[0])*math.Cos(4*x[1]) + x[2]*x[3] })
	var line []float64
	for along := 0.0; along < 1; along += 5e-5 {
		line = append(line, along, 0.1+0.8*along, 1-along, 0.3+0.2*along)
	}
	m := fit(t, data, recipe.Options{Map: recipe.WarpMap, Kernel: "matern32", CellSize: 64})
	p := predict(t, m, line, "")
	for i := 1; i < len(p.Mean); i++ {
		if step, ratio := math.Abs(p.Mean[i]-p.Mean[i-1]), p.Variance[i]/p.Variance[i-1]; step > 0.005 || math.Abs(ratio-1) > 0.02 {
			t.Fatalf("at %v the mean steps by %g, and the variance by a factor of %g", line[4*i:][:4], step, ratio)
		}
	}
}

func TestGapsAreLearntFrom(t *testing.T) {
	t.Parallel()
	// The first input is withheld where it is high, so a gap says that it is about 0.9.
	truth := func(x []float64) float64 {
		if x[0] > 0.8 {
			x[0] = math.NaN()
			return 3*0.9 + x[1]
		}
		return 3*x[0] + x[1]
	}
	data := noisy(200, 2, seed, 0.05, truth)
	data.Schema.KeepsGaps = true
	for _, kind := range []recipe.MapKind{recipe.NoMap, recipe.WarpMap} {
		wantRMSE(t, fit(t, data, recipe.Options{Map: kind}), noisy(500, 2, 99, 0, truth), 0.03)
	}
}

// For a line and noise, least squares gives the function's sd: noise·√((1 + 12(x − ½)²)/n).
func TestTheErrorOfATrendIsInTheLatentVariance(t *testing.T) {
	t.Parallel()
	const rows, noise = 300, 0.5
	m := fit(t, noisy(rows, 1, seed, noise, func(x []float64) float64 { return 20*x[0] - 10 }), recipe.Options{Map: recipe.WarpMap})
	x := []float64{0.05, 0.5, 0.95}
	for i, variance := range predict(t, m, x, "").LatentVariance {
		if want := noise * noise * (1 + 12*math.Pow(x[i]-0.5, 2)) / rows; variance < 0.7*want {
			t.Errorf("at %g the latent variance is %g, and the line's own is %g", x[i], variance, want)
		}
	}
}

func TestThePapersSettingsLearnNothingMore(t *testing.T) {
	t.Parallel()
	data := noisy(100, 2, seed, 0.01, func(x []float64) float64 { return math.Exp(4 * x[0] * x[1]) })
	for _, o := range []recipe.Options{{FitExperts: recipe.AllExperts}, {Isotropic: true}, {RandomPartition: true}, {Rule: combine.Options{Rule: combine.RBCM}}} {
		if h := fit(t, data, o).Head; h.Finish != nil || h.DescribeMap() != "a length scale for each input" {
			t.Errorf("%+v gave %s, and the finish %+v", o, h.DescribeMap(), h.Finish)
		}
	}
}

func TestOptionsThatCannotApplyAreRefusedBeforeAnyWork(t *testing.T) {
	signed, classes, text := sine(60, 6, 0.1), synthetic.Classes(60, 2, 2, 1), sine(60, 6, 0.1)
	text.Schema.Inputs[0] = schema.Column{Name: "site", Kind: schema.Categorical, Levels: []string{"only"}}
	period := func(column string, length float64) recipe.Options {
		return recipe.Options{Periodic: []recipe.Period{{Column: column, Length: length}}}
	}
	for _, c := range []struct {
		data train.Data
		recipe.Options
		want string
	}{
		{signed, recipe.Options{Transform: finish.Log}, "transform: log needs a target that is never negative"},
		{signed, recipe.Options{Transform: finish.Sqrt}, "transform: sqrt needs"},
		{signed, recipe.Options{Transform: finish.Logit}, "transform: the logit needs targets from 0 to 1"},
		{signed, recipe.Options{Transform: "cube"}, `transform: "cube" is unknown`},
		{classes, recipe.Options{Transform: finish.Log}, `transform: "y" holds classes`},
		{classes, recipe.Options{Bounds: &recipe.Bounds{Low: 0, High: 1}}, `bounds: "y" holds classes`},
		{signed, recipe.Options{Bounds: &recipe.Bounds{Low: 0, High: 9}}, "bounds: a target is -"},
		{signed, recipe.Options{Bounds: &recipe.Bounds{Low: 2, High: math.NaN()}}, "bounds: the lower, 2, must be below"},
		{signed, recipe.Options{Map: "deep"}, `map: "deep" is unknown`},
		{signed, recipe.Options{Map: recipe.WarpMap, Isotropic: true}, "map: warp learns its own scales"},
		{text, period("site", 7), `periodic: "site" is categorical`},
		{signed, period("y", 7), `periodic: "y" is not an input`},
		{signed, period("x1", -1), "periodic: the period"},
	} {
		runner := train.Runner{Progress: func(stage string, _, _ int) { t.Errorf("began %s", stage) }}
		_, err := runner.Train(t.Context(), c.data, c.Options)
		if _, named := errors.AsType[*recipe.OptionError](err); !named || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

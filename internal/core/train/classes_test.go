package train_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
)

func eachClassifier(t *testing.T, f func(t *testing.T, o recipe.Options)) {
	for _, kind := range []model.ClassifierKind{model.LeastSquares, model.SVGP} {
		t.Run(string(kind), func(t *testing.T) { f(t, recipe.Options{SVGP: kind == model.SVGP, Experts: 4, Kernel: "se"}) })
	}
}

func TestProbabilities(t *testing.T) {
	data, test := synthetic.Classes(500, 2, 3, 1), synthetic.Classes(300, 2, 3, 2)
	eachClassifier(t, func(t *testing.T, o recipe.Options) {
		o.FitExperts = 2
		m := fit(t, data, o)
		for _, rule := range []combine.Rule{combine.Local, combine.PoE, combine.GPoE, combine.BCM, combine.RBCM, combine.Barycenter} {
			p := predict(t, m, test.X, rule)
			for _, row := range p.Probability {
				golden.Near(t, "sum", []float64{floats.Sum(row)}, []float64{1}, 1e-12)
			}
			golden.Near(t, "alone", predict(t, m, test.X[20:22], rule).Probability[0], p.Probability[10], 0)
			if q, _ := score.Of(m.Head, test.Y, &p.Prediction); q.Classification.Accuracy < 0.88 {
				t.Errorf("rule %s: accuracy %g", rule, q.Classification.Accuracy)
			}
		}

		flat := []float64{1.0 / 3, 1.0 / 3, 1.0 / 3}
		if !o.SVGP {
			clear(flat)
			for _, class := range data.Y {
				flat[int(class)] += 1.0 / 500
			}
		}
		golden.Near(t, "far away", predict(t, m, []float64{1e6, 1e6}, "").Probability[0], flat, 0.01)

		for _, o := range []combine.Options{{Rule: combine.GRBCM}, {Rule: combine.QBCM}, {Rule: combine.NPAE}, {Rule: combine.DGEA}, {Rule: combine.PoE, Space: combine.Observed}} {
			if _, err := engine.NewPlanner(m.Head).Resolve(o); err == nil || !strings.Contains(err.Error(), "rule "+string(o.Rule)) {
				t.Errorf("%+v: %v", o, err)
			}
		}
	})
}

func classified(rows int, classOf func(x []float64, rng *rand.Rand) float64, classes ...string) train.Data {
	data := synthetic.Table(rows, 1, 1, classOf)
	data.Schema.Target.Kind, data.Schema.Target.Levels = schema.Categorical, classes
	return data
}

func TestAwkwardClassesTrain(t *testing.T) {
	apart := classified(120, func(x []float64, rng *rand.Rand) float64 {
		class := float64(rng.IntN(2))
		x[0] += 100 * class
		return class
	}, "near", "far")
	rare := classified(300, func(x []float64, _ *rand.Rand) float64 {
		if x[0] > 0.97 {
			return 1
		}
		return 0
	}, "usual", "rare", "single")
	rare.Y[0] = 2
	eachClassifier(t, func(t *testing.T, o recipe.Options) {
		o.KMeansPartition = true // so that cells lack classes
		golden.Near(t, "apart", slices.Concat(predict(t, fit(t, apart, o), []float64{0.5, 100.5}, "").Probability...), []float64{1, 0, 0, 1}, 0.05)
		golden.Near(t, "rare", slices.Concat(predict(t, fit(t, rare, o), []float64{0.5, 0.99}, "").Probability...), []float64{1, 0, 0, 0, 1, 0}, 0.2)
	})
}

func TestBadRequestsAreRefusedBeforeTheWork(t *testing.T) {
	two := classified(50, func(x []float64, _ *rand.Rand) float64 { return float64(int(2 * x[0])) }, "a", "b")
	one := classified(50, func([]float64, *rand.Rand) float64 { return 1 }, "a", "b")
	refusal := func(data train.Data, o recipe.Options) error {
		runner := train.Runner{Progress: func(stage string, _, _ int) { t.Errorf("began %s", stage) }}
		_, err := runner.Train(t.Context(), data, o)
		return err
	}
	for want, err := range map[string]error{
		`every row has the class "b"`:    refusal(one, recipe.Options{}),
		"does not apply to a classifier": refusal(two, recipe.Options{Rule: combine.Options{Rule: combine.NPAE}}),
		"needs a target of classes":      refusal(plainSine(), recipe.Options{SVGP: true}),
		"give only one":                  refusal(plainSine(), recipe.Options{Experts: 2, CellSize: 10}),
		"ask for at least 3":             refusal(sine(10_000, 6, 0), recipe.Options{Experts: 1}),
		"too costly":                     refusal(sine(200_000, 6, 0), recipe.Options{Rule: combine.Options{Rule: combine.NPAE}}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// Nearly every row of such a table has a twin of its own class, and none is a copy.
func TestARareClassOnDiscreteInputsKeepsItsShare(t *testing.T) {
	t.Parallel()
	data := synthetic.Table(3000, 2, seed, func(x []float64, rng *rand.Rand) float64 {
		x[0], x[1] = math.Floor(20*x[0]), math.Floor(3*x[1])
		return math.Floor(rng.Float64() + 0.03)
	})
	data.Schema.Target.Kind, data.Schema.Target.Levels = schema.Categorical, []string{"no", "yes"}
	share := 0.0
	for _, p := range predict(t, fit(t, data, recipe.Options{}), data.X, "").Probability {
		share += p[1] / float64(len(data.Y))
	}
	golden.Near(t, "the share of yes", []float64{share}, []float64{floats.Sum(data.Y) / float64(len(data.Y))}, 2*math.Sqrt(0.03*0.97/3000))
}

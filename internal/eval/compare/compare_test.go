package compare_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/compare"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/gp"
)

func plain(experts int) recipe.Options {
	return recipe.Options{Experts: experts, Kernel: gp.Matern52, Map: recipe.NoMap}
}

func run(t *testing.T, data, test train.Data, options recipe.Options, o compare.Options) map[string]compare.Entry {
	t.Helper()
	m, err := train.Train(t.Context(), data, options)
	if err != nil {
		t.Fatal(err)
	}
	o.Memory, o.Progress = engine.DefaultMemory, func(string, int, int) {}
	entries, err := compare.Run(t.Context(), m, model.Rows{X: test.X, Y: test.Y}, o)
	if err != nil {
		t.Fatal(err)
	}
	byMethod := map[string]compare.Entry{}
	for _, e := range entries {
		byMethod[e.Method] = e
	}
	return byMethod
}

// On a plane with noise of sd 0.1, no baseline can do much better or should do much worse.
func TestBaselinesFindAPlane(t *testing.T) {
	plane := func(x []float64, rng *rand.Rand) float64 { return 5 + 2*x[0] - x[1] + 0.1*rng.NormFloat64() }
	entries := run(t, synthetic.Table(300, 2, 1, plane), synthetic.Table(2000, 2, 2, plane), plain(3), compare.Options{Operations: compare.DefaultOperations})
	if len(entries) != 15 {
		t.Errorf("%d methods, want 10 rules and 5 baselines", len(entries))
	}
	for _, method := range []string{"exact", "subset", "fitc", "sparse-variational", "linear", "local", "npae"} {
		q := entries[method].Quality.Regression
		golden.Near(t, method+" RMSE", []float64{q.RMSE}, []float64{0.1}, 0.006)
		golden.Near(t, method+" coverage", []float64{q.Coverage}, []float64{0.95}, 0.03)
	}
}

func TestCostlyMethodsAreCutShortAndSaySo(t *testing.T) {
	entries := run(t, synthetic.Arm(400, 2, 1), synthetic.Arm(1000, 2, 2), plain(20), compare.Options{Operations: 1e7, RulesOnly: true})
	if e := entries["local"]; e.Note != "" || e.Quality.Regression.Rows != 1000 {
		t.Errorf("%+v", e)
	}
	if e := entries["grbcm"]; e.Note != "on a sample of 285 of the 1000 rows" || e.Quality.Regression.Rows != 285 {
		t.Errorf("%+v", e)
	}
	if e := entries["qbcm"]; !strings.HasPrefix(e.Note, "with --top 4") {
		t.Errorf("%+v", e)
	}
}

func TestAClassifierSkipsWhatDoesNotApply(t *testing.T) {
	entries := run(t, synthetic.Classes(300, 2, 3, 1), synthetic.Classes(200, 2, 3, 2), plain(2), compare.Options{Operations: compare.DefaultOperations})
	if e := entries["grbcm"]; e.Quality != nil || !strings.Contains(e.Note, "does not apply to a classifier") {
		t.Errorf("%+v", e)
	}
	if q := entries["exact"].Quality.Classification; q.Accuracy < 0.88 {
		t.Errorf("%+v", q)
	}
}

// Each row's target is off by a million unless its weight is 1, so one weight on the wrong row would show.
func TestASampleKeepsEachRowsWeight(t *testing.T) {
	test := synthetic.Arm(600, 2, 2)
	weights := make([]float64, len(test.Y))
	for i := range weights {
		if weights[i] = 1; i%3 > 0 {
			weights[i], test.Y[i] = 1e-30, 1e6
		}
	}
	e := run(t, synthetic.Arm(200, 2, 1), test, plain(2), compare.Options{Weights: weights, Operations: 1, RulesOnly: true})["local"]
	if r := e.Quality.Regression; r.Rows != 200 || r.RMSEStd > 1 {
		t.Errorf("got %+v", r)
	}
}

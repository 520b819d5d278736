package train_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

func TestANarrowPeakIsNotWild(t *testing.T) {
	t.Parallel()
	for name, truth := range map[string]func(x []float64) float64{
		"peak": func(x []float64) float64 { return x[0] + 30*math.Exp(-math.Pow((x[0]-0.5)/0.015, 2)) },
		"step": func(x []float64) float64 { return x[0] + 30*math.Floor(x[0]/0.96) },
	} {
		data, at := noisy(800, 1, seed, 0.1, truth), []float64{0.5, 0.985}
		// The peak gets no warning. Of the step's 30 or so rows, the few on its very edge may be named, but no more than a warning lists.
		unwanted := map[string]string{"peak": "lie far", "step": " more)"}[name]
		if warnings := fit(t, data, quick).Head.Summary.WarningTexts(); strings.Contains(strings.Join(warnings, " "), unwanted) {
			t.Errorf("%s: %q", name, warnings)
		}
		robust := quick
		robust.Robust = true
		golden.Near(t, name, predict(t, fit(t, data, robust), at, "").Mean, []float64{truth(at[:1]), truth(at[1:])}, 0.3)
	}
}

func TestTheTailOfASkewedTargetIsNotWild(t *testing.T) {
	t.Parallel()
	skewed := func(rows int, seed uint64) newRows {
		r := draw(rows, 2, seed, 1, wave)
		for i, y := range r.Y {
			r.Y[i] = math.Exp(y)
		}
		return r
	}
	robust := quick
	robust.Robust = true
	m := fit(t, skewed(600, seed).Data, robust)
	if got := judge(t, m, skewed(2000, 99)); got.cover < 0.92 || m.Head.Summary.Warnings != nil {
		t.Errorf("got %+v and %q", got, m.Head.Summary.WarningTexts())
	}
}

func TestARobustFitOfAConstantBulk(t *testing.T) {
	t.Parallel()
	for _, bulk := range []float64{0, 5} {
		data := noisy(200, 2, seed, 0, func([]float64) float64 { return bulk })
		data.Y[7], data.Y[70], data.Y[170] = 1e4, 300, 9e5
		m := update(t, fit(t, data, recipe.Options{Robust: true}), data, 0)
		golden.Near(t, "mean", predict(t, m, data.X[:40], "").Mean, slices.Repeat([]float64{bulk}, 20), 0.01)
	}
}

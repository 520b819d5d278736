package train_test

import (
	"math"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

func offersRefit(m *model.Model) bool {
	return slices.ContainsFunc(m.Head.Summary.Warnings, func(w model.Warning) bool { return w.Cause == model.StaleFit })
}

func TestEveryUpdateWarnsOfAStaleFitUntilARefitMendsIt(t *testing.T) {
	first := func(x []float64) float64 { return math.Sin(6 * x[0]) }
	both := func(x []float64) float64 { return math.Sin(6*x[0]) + math.Sin(6*x[1]) }
	for name, shape := range map[string]func(*train.Data){
		"numbers": func(*train.Data) {},
		"forecasts": func(d *train.Data) {
			d.GroupsAreTimes = true
			for i := range d.Y {
				d.Groups = append(d.Groups, float64(i))
			}
		},
		"classes": func(d *train.Data) {
			d.Schema.Target = schema.Column{Name: "y", Kind: schema.Categorical, Levels: []string{"low", "high"}}
			for i, y := range d.Y {
				d.Y[i] = min(max(math.Ceil(y), 0), 1)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const window = 300
			seed := uint64(0)
			next := func(rows int, truth func([]float64) float64) train.Data {
				seed++
				data := draw(rows, 2, seed, 0.05, truth).Data
				shape(&data)
				return data
			}
			m := fit(t, next(window, first), quick)
			add := func(updates int, truth func([]float64) float64) (warned []bool) {
				for range updates {
					more := next(100, truth)
					updated, err := train.Runner{}.Update(t.Context(), m, labelled.FromCoded(&more.Schema, more.X, more.Y), window)
					pipetest.Must(t, err)
					warned, m = append(warned, offersRefit(updated)), throughFile(t, updated)
				}
				return warned
			}
			if warned := add(5, both); slices.Contains(warned, false) {
				t.Errorf("after the change, the updates warned: %v", warned)
			}
			refitted, contest, err := train.Runner{}.Refit(t.Context(), m, labelled.Rows{}, 0)
			pipetest.Must(t, err)
			if m = refitted; !contest.NewWins() || offersRefit(m) || m.Head.Summary.TableRows != window {
				t.Errorf("%+v gave %+v", contest, m.Head.Summary)
			}
			if warned := add(3, both); slices.Contains(warned, true) {
				t.Errorf("after the refit, the updates warned: %v", warned)
			}
			if name != "classes" && judge(t, m, draw(500, 2, 99, 0, both)).miss > 0.05 {
				t.Error("the error is above the noise")
			}
		})
	}
}

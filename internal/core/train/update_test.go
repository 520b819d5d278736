package train_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/gp"
)

var quick = recipe.Options{Map: recipe.NoMap, Kernel: gp.Matern52, CellSize: 64}

// update goes through a file, as users do.
func update(t *testing.T, m *model.Model, more train.Data, window int) *model.Model {
	t.Helper()
	updated, err := train.Runner{}.Update(t.Context(), m, labelled.FromCoded(&more.Schema, more.X, more.Y), window)
	pipetest.Must(t, err)
	return throughFile(t, updated)
}

func throughFile(t *testing.T, m *model.Model) *model.Model {
	t.Helper()
	var file bytes.Buffer
	pipetest.Must(t, m.Write(&file))
	m, err := model.Read(&file)
	pipetest.Must(t, err)
	return m
}

func TestUpdateLowersTheErrorAndKeepsTheIntervalsHonest(t *testing.T) {
	t.Parallel()
	ripples := func(x []float64) float64 { return math.Sin(15*x[0]) * math.Cos(12*x[1]) }
	first, more, test := draw(200, 2, 1, 0.05, ripples), draw(3000, 2, 2, 0.05, ripples), draw(3000, 2, 3, 0.05, ripples)
	m := fit(t, first.Data, quick)
	updated := update(t, m, more.Data, 0)
	before, after := judge(t, m, test), judge(t, updated, test)
	if after.miss > before.miss/3 || after.cover < 0.93 || after.cover > 0.97 || !slices.Equal(updated.Head.Params.Lengths, m.Head.Params.Lengths) {
		t.Errorf("from %+v to %+v", before, after)
	}
	table, err := updated.Table()
	if err != nil || !slices.Equal(table.Targets, slices.Concat(first.Y, more.Y)) || !slices.Equal(table.Values, slices.Concat(first.X, more.X)) {
		t.Errorf("the table is not the rows in their order: %v", err)
	}
}

func TestAWindowForgetsTheOldestRows(t *testing.T) {
	t.Parallel()
	moved := func(x []float64) float64 { return wave(x) - 3 } // below the bound of 0 too
	raised := func(x []float64) float64 { return wave(x) + 2 }
	more, o := draw(400, 2, 2, 0.1, moved), quick
	o.Transform = finish.Identity
	m := update(t, fit(t, draw(300, 2, 1, 0.1, raised).Data, o), more.Data, 350)
	table, _ := m.Table()
	if got := judge(t, m, draw(1000, 2, 3, 0.1, moved)); !slices.Equal(table.Targets, more.Y[50:]) || got.miss > 0.1 || got.cover < 0.9 {
		t.Errorf("%d rows give %+v", table.Len(), got)
	}
}

func TestATrendCarriesOverToTheNewRows(t *testing.T) {
	t.Parallel()
	rise := func(x []float64) float64 { return 30*x[0] + math.Sin(20*x[0]) }
	later := func(rows int, seed uint64, by float64) newRows {
		r := draw(rows, 1, seed, 0.1, func(x []float64) float64 { return rise([]float64{x[0] + by}) })
		for i := range r.X {
			r.X[i] += by
		}
		return r
	}
	m := update(t, fit(t, later(300, 1, 0).Data, recipe.Options{Map: recipe.WarpMap, Transform: finish.Identity}), later(300, 2, 1).Data, 0)
	within, beyond := judge(t, m, later(500, 3, 0.9)), judge(t, m, later(500, 4, 2))
	if within.miss > 0.05 || beyond.miss > 2 {
		t.Errorf("%s: within the rows %+v, and beyond them %+v", m.Head.DescribeTarget(), within, beyond)
	}
}

func TestModelsOfTheFirstReleaseTakeRows(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"regression", "least-squares"} {
		m, err := model.Load("../model/testdata/format1/" + name + ".gpm")
		pipetest.Must(t, err)
		table, err := m.Table()
		pipetest.Must(t, err)
		// The rows that the table gives back must map to those that the release stored.
		golden.Near(t, name, m.Head.Map.Apply(table.Code(&m.Head.Schema), m.Head.Schema.Width()), m.Training().X, 1e-9)
		updated, err := train.Runner{}.Update(t.Context(), m, table.Latest(3), 0)
		if err != nil || updated.Head.Summary.TableRows != m.Head.Rows()+3 {
			t.Errorf("%s: %v", name, err)
		}
	}
	m, err := model.Load("../model/testdata/format1/svgp.gpm")
	pipetest.Must(t, err)
	if _, err := train.NewDraft(m); !errors.Is(err, model.ErrCannotLearn) {
		t.Errorf("svgp gave %v", err)
	}
}

func TestTargetsThatTrainingWouldRefuseAreRefused(t *testing.T) {
	t.Parallel()
	data := draw(60, 1, 1, 0.1, func(x []float64) float64 { return 2 + x[0] }).Data
	for want, c := range map[string]struct {
		options recipe.Options
		target  float64
	}{
		"not within the model's bounds": {recipe.Options{Bounds: &recipe.Bounds{Low: 0, High: 5}}, 6},
		"no value on the model's log":   {recipe.Options{Transform: finish.Log}, -1},
		"over a million sds":            {recipe.Options{}, 1e200},
	} {
		c.options.Map, c.options.Kernel = recipe.NoMap, gp.Matern52
		_, err := train.Runner{}.Update(t.Context(), fit(t, data, c.options), labelled.FromCoded(&data.Schema, []float64{0.5}, []float64{c.target}), 0)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestTrainingAgainLearnsNewLevelsAndKeepsTheBetterFit(t *testing.T) {
	t.Parallel()
	s, offsets := schema.Numbered(1), []float64{0, 1, 5}
	s.Inputs = append(s.Inputs, schema.Column{Name: "owner", Kind: schema.Categorical, Levels: []string{"a", "b"}})
	owned := func(rows, owners int) labelled.Rows {
		var values [][]field.Value
		drawn := draw(rows, 1, uint64(owners), 0.1, func(x []float64) float64 { return math.Sin(6 * x[0]) })
		for i := range rows {
			values, drawn.Y[i] = append(values, []field.Value{field.Number(drawn.X[i]), field.Text("abc"[i%owners:][:1])}), drawn.Y[i]+offsets[i%owners]
		}
		r, err := labelled.FromFields(&s, nil, values, field.Numbers(drawn.Y...))
		pipetest.Must(t, err)
		return r
	}
	first := owned(200, 2)
	draft, err := train.NewDraft(fit(t, train.Data{Schema: s, X: first.Code(&s), Y: first.Targets}, quick))
	pipetest.Must(t, err)
	draft = draft.With(owned(300, 3), 0)

	// Until then, the new owner's rows must not be taken for another's.
	m, err := train.Runner{}.Rebuild(t.Context(), draft)
	pipetest.Must(t, err)
	golden.Near(t, "before", predict(t, m, []float64{0.5, 1, 0, 0.5, 0, 1}, "").Mean, []float64{math.Sin(3), 1 + math.Sin(3)}, 0.15)

	draft, contest, err := train.Runner{}.Retrain(t.Context(), draft)
	pipetest.Must(t, err)
	m, err = train.Runner{}.Rebuild(t.Context(), draft)
	pipetest.Must(t, err)
	if !contest.NewWins() || m.Head.Summary.TableRows != 500 || m.Head.Summary.CellSize != 64 || m.Head.History.TrainedOn != 500 {
		t.Fatalf("%+v gave %+v", contest, m.Head.Summary)
	}
	golden.Near(t, "after", predict(t, m, []float64{0.5, 0, 0, 1}, "").Mean, []float64{5 + math.Sin(3)}, 0.1)
}

func TestTrainingAgainHoldsBackAsTheFirstDid(t *testing.T) {
	t.Parallel()
	for _, groupsAreAnInput := range []bool{true, false} {
		data := draw(150, 2, 1, 0.1, wave).Data
		data.GroupsAreTimes, data.NoiseSD = true, slices.Repeat([]float64{0.1}, 150)
		for i := range data.Y {
			if data.Groups = append(data.Groups, float64(i)); groupsAreAnInput {
				data.Groups[i] = data.X[2*i+1]
			}
		}
		draft, err := train.NewDraft(update(t, fit(t, data, quick), draw(150, 2, 2, 0.1, wave).Data, 0))
		pipetest.Must(t, err)
		draft, _, err = train.Runner{}.Retrain(t.Context(), draft)
		if h := draft.Head; err != nil || h.Summary.HeldBackBy != model.LatestRows || (h.GroupInput == 2) != groupsAreAnInput {
			t.Errorf("got %+v, %+v, %v", h.Summary, h.Recipe, err)
		}
	}
}

func growth(x []float64) float64 { return math.Exp(4 * x[0]) }

// logModel has chosen the log scale by itself.
func logModel(t *testing.T) *model.Model {
	t.Helper()
	data := draw(300, 1, 1, 0.2, func(x []float64) float64 { return 4 * x[0] }).Data
	for i, y := range data.Y {
		data.Y[i] = math.Exp(y)
	}
	m := fit(t, data, quick)
	if scale := m.Head.Transform().Scale; scale != finish.Log {
		t.Fatalf("the scale is %s", scale)
	}
	return m
}

func TestTargetsOffAChosenScaleAreLearntAsTheyAre(t *testing.T) {
	t.Parallel()
	m, below := logModel(t), func(x []float64) float64 { return -growth(x) }
	warns(t, update(t, m, draw(1, 1, 2, 0.1, below).Data, 0), "1 of the targets are off the scale")
	if got := judge(t, update(t, m, draw(300, 1, 2, 0.1, below).Data, 300), draw(500, 1, 3, 0.1, below)); got.miss > 0.1 || got.cover < 0.9 {
		t.Errorf("got %+v", got)
	}
}

func TestALogScaleFollowsTargetsFarAboveTheOld(t *testing.T) {
	t.Parallel()
	grown := func(x []float64) float64 { return 100 * growth(x) }
	m := update(t, logModel(t), draw(300, 1, 2, 1, grown).Data, 300)
	golden.Near(t, "the mean, as a share of the truth", []float64{predict(t, m, []float64{0.9}, "").Mean[0] / grown([]float64{0.9})}, []float64{1}, 0.05)
}

func TestAFewRowsThatTheFitDoesNotSuitWidenTheIntervals(t *testing.T) {
	t.Parallel()
	m := fit(t, draw(1000, 2, 1, 0.1, wave).Data, quick)
	alike := update(t, m, draw(40, 2, 2, 0.1, wave).Data, 0).Head
	if alike.Finish.Width != m.Head.Finish.Width || alike.Summary.Warnings != nil || alike.History.Unscored != 40 {
		t.Errorf("rows like the old gave %+v and %+v", alike.Summary, alike.History)
	}
	noisier := update(t, m, draw(40, 2, 2, 1, wave).Data, 0)
	warns(t, noisier, "does not suit the new rows")
	if got := judge(t, noisier, draw(1000, 2, 3, 1, wave)); got.cover < 0.85 || noisier.Head.History.Unscored != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestAQuietWindowDoesNotLockOutUsualTargets(t *testing.T) {
	t.Parallel()
	usual := draw(100, 2, 1, 0.1, wave).Data
	quiet := draw(100, 2, 2, 1e-9, func(x []float64) float64 { return 1e-8 * x[0] }).Data
	draft, err := train.NewDraft(fit(t, usual, quick))
	pipetest.Must(t, err)
	draft, contest, err := train.Runner{}.Retrain(t.Context(), draft.With(labelled.FromCoded(&quiet.Schema, quiet.X, quiet.Y), 100))
	pipetest.Must(t, err)
	m, err := train.Runner{}.Rebuild(t.Context(), draft)
	pipetest.Must(t, err)
	if got := judge(t, update(t, m, usual, 100), draw(500, 2, 3, 0.1, wave)); !contest.NewWins() || got.cover < 0.85 {
		t.Errorf("%+v, and then %+v", contest, got)
	}
}

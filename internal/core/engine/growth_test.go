package engine_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
)

// growing is a model as the daemons hold one that learns, from revision 100 on.
type growing struct {
	t         *testing.T
	head      *model.Head
	cache     *engine.Cache
	evaluator *engine.Evaluator
	growth    *engine.Growth
}

const since = 100

func newGrowing(t *testing.T, m *model.Model) *growing {
	g := &growing{t: t, head: m.Head, cache: engine.NewCache(engine.DefaultMemory), growth: engine.NewGrowth(m.Head, since)}
	g.evaluator = engine.NewEvaluator(m.Head, func(_ context.Context, i int) (*model.Shard, error) { return m.Shards[i], nil }, g.cache)
	return g
}

func (g *growing) add(x, y []float64, batch int) {
	rows := labelled.FromCoded(&g.head.Schema, x, y)
	for from := 0; from < len(y); from += batch {
		run := rows.Slice(from, min(from+batch, len(y)))
		g.growth.Add(run, g.growth.Revision()+uint64(run.Len()))
	}
}

// predict asks the model as it was after so many new rows.
func (g *growing) predict(x []float64, o combine.Options, rows int) *engine.Prediction {
	g.t.Helper()
	plan, err := engine.NewPlanner(g.head).Plan(x, o, prediction.Request{}, 0)
	pipetest.Must(g.t, err)
	for _, task := range plan.Tasks {
		task.Log, task.Growth = engine.LogSpan{Since: since, Revision: since + uint64(rows)}, g.growth
	}
	var partials []*engine.Partial
	for _, outcome := range g.evaluator.Evaluate(g.t.Context(), plan.Tasks) {
		pipetest.Must(g.t, outcome.Err)
		partials = append(partials, outcome.Partial)
	}
	p, err := plan.Combine(partials, nil)
	pipetest.Must(g.t, err)
	return p
}

func TestOneExpertWithNewRowsIsTheExactGPOfThemAll(t *testing.T) {
	problem := golden.GP(t)
	g := newGrowing(t, goldenModel(problem, []int{0, 1, 2, 3}))
	g.head.Summary.CellSize = 512
	g.growth = engine.NewGrowth(g.head, since)
	x, y := problem.Rows(4, 5)
	g.add(x, y, 7)
	for _, rule := range []combine.Rule{combine.Local, combine.PoE, combine.RBCM, combine.GRBCM, combine.QBCM, combine.NPAE, combine.DGEA} {
		golden.Near(t, string(rule), g.predict(problem.Queries, combine.Options{Rule: rule}, len(y)).Mean, problem.Exact["se"].Mean, 1e-7)
	}
}

func TestAnswersDependOnTheRevisionAlone(t *testing.T) {
	m, more, asked := pipetest.Regressor(t, 1), pipetest.Data(1, 3000), pipetest.Data(7, 60).X
	more.X, more.Y = more.X[2*480:], more.Y[480:]
	for _, rows := range []int{1, 200, 2500} { // the last are too many for the experts
		ahead, exact := newGrowing(t, m.Model), newGrowing(t, m.Model)
		ahead.add(more.X, more.Y, 1000)
		exact.add(more.X[:2*rows], more.Y[:rows], 13)
		for _, rule := range combine.Rules() {
			o := combine.Options{Rule: rule}
			ahead.predict(asked, o, rows/2) // which must not stay in the cache
			a, b, alone := ahead.predict(asked, o, rows), exact.predict(asked, o, rows), exact.predict(asked[:2], o, rows)
			if !slices.Equal(a.Mean, b.Mean) || !slices.Equal(a.Variance, b.Variance) || alone.Mean[0] != a.Mean[0] {
				t.Errorf("%s after %d rows: the answers differ", rule, rows)
			}
		}
	}
}

func TestANewRowRebuildsTwoExpertsAndOldStatesAreDropped(t *testing.T) {
	g, everywhere := newGrowing(t, pipetest.Regressor(t, 1).Model), pipetest.Data(7, 500).X
	g.predict(everywhere, combine.Options{}, 0)
	start := g.cache.Stats()
	for i := range 20 {
		g.add([]float64{0.5, 0.5 + 1e-4*float64(i)}, []float64{1}, 1)
		g.predict(everywhere, combine.Options{}, i+1)
	}
	if end := g.cache.Stats(); end.Misses-start.Misses != 2*20 || end.Entries != start.Entries+2*2 {
		t.Errorf("the cache went from %+v to %+v", start, end)
	}
}

func TestEveryRowOfAFloodInOnePlaceCounts(t *testing.T) {
	const rows = 6000
	ripple := func(a, b float64) float64 { return 1 + math.Sin(6*a)*math.Cos(4*b) + 0.5*math.Sin(30*a) }
	g, flood := newGrowing(t, pipetest.Regressor(t, 1).Model), pipetest.Data(3, rows)
	for i := range rows { // from left to right, so that the latest rows say nothing of the first
		flood.X[2*i], flood.X[2*i+1] = 0.4+0.2*float64(i)/rows, 0.45+0.1*flood.X[2*i+1]
		flood.Y[i] = ripple(flood.X[2*i], flood.X[2*i+1])
	}
	g.add(flood.X, flood.Y, 1000)
	var asked, want []float64
	for _, a := range floats.Span(make([]float64, 30), 0.41, 0.59) {
		asked, want = append(asked, a, 0.5), append(want, ripple(a, 0.5))
	}
	golden.Near(t, "the mean", g.predict(asked, combine.Options{}, rows).Mean, want, 0.05)
	if oneFactor := int64(4 * rows * rows); !g.growth.Crowded() || g.cache.Stats().Bytes > oneFactor/10 {
		t.Errorf("crowded: %v; the cache holds %d bytes", g.growth.Crowded(), g.cache.Stats().Bytes)
	}
}

func TestARowSentAgainDoesNotNarrowTheInterval(t *testing.T) {
	known, asked := pipetest.Data(1, 480), pipetest.Data(7, 50).X
	g := newGrowing(t, pipetest.Regressor(t, 1).Model)
	g.add(known.X[:2*100], known.Y[:100], 100)
	before, after := g.predict(asked, combine.Options{}, 0), g.predict(asked, combine.Options{}, 100)
	if ratio := floats.Sum(after.Variance) / floats.Sum(before.Variance); ratio < 0.97 || ratio > 1.15 {
		t.Errorf("the variances changed by a factor of %g", ratio)
	}
}

package engine_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
)

func newEvaluator(m *model.Model, cache *engine.Cache) *engine.Evaluator {
	return engine.NewEvaluator(m.Head, func(_ context.Context, shard int) (*model.Shard, error) { return m.Shards[shard], nil }, cache)
}

func plan(t *testing.T, m *model.Model, x []float64, o combine.Options, maxBytes int) *engine.Plan {
	t.Helper()
	p, err := engine.NewPlanner(m.Head).Plan(x, o, prediction.Request{}, maxBytes)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func partialsOf(t *testing.T, outcomes []engine.Outcome) (partials []*engine.Partial) {
	t.Helper()
	for _, outcome := range outcomes {
		if outcome.Err != nil {
			t.Fatal(outcome.Err)
		}
		partials = append(partials, outcome.Partial)
	}
	return partials
}

// Every mix goes into one call, in tasks of a few rows, with a cache too small
// for the model. None of that may change a bit of any answer.
func TestGatheringCuttingAndEvictionChangeNothing(t *testing.T) {
	const maxBytes, budget = 300, 200_000
	g := golden.GP(t)
	m, cache := goldenModel(g, six...), engine.NewCache(budget)
	mixes := everyMix()
	for _, rule := range combine.Rules() {
		mixes = append(mixes, combine.Options{Rule: rule, Top: 3})
	}
	var plans []*engine.Plan
	var tasks []*engine.Task
	for _, o := range mixes {
		plans = append(plans, plan(t, m, g.Queries, o, maxBytes))
		tasks = append(tasks, plans[len(plans)-1].Tasks...)
	}
	partials := partialsOf(t, newEvaluator(m, cache).Evaluate(t.Context(), tasks))
	for i, p := range partials {
		sent, size := 8*len(tasks[i].X)+4*len(tasks[i].Route), newEvaluator(m, cache).Size(tasks[i])
		returned := 8 * len(slices.Concat(p.Mean, p.Variance, p.Entropy, p.LogWeight, p.Scale, p.BaseMean, p.BaseVariance))
		if max(sent, returned) > maxBytes || sent != size.Task || returned > size.Reply {
			t.Fatalf("%+v: a task of %d bytes has a partial of %d", tasks[i].Rule, sent, returned)
		}
	}
	for i, p := range plans {
		got, err := p.Combine(partials[:len(p.Tasks)], nil)
		if err != nil {
			t.Fatal(err)
		}
		partials = partials[len(p.Tasks):]
		want := predict(t, m, g.Queries, mixes[i])
		golden.Near(t, string(mixes[i].Rule), append(got.Mean, got.Variance...), append(want.Mean, want.Variance...), 0)
	}
	if stats := cache.Stats(); stats.Bytes > budget || stats.Evictions == 0 {
		t.Errorf("the cache ended at %+v", stats)
	}
}

func TestAFoldedReplyDoesNotGrowWithTheExperts(t *testing.T) {
	g := golden.GP(t)
	m := goldenModel(g, six...)
	p := plan(t, m, g.Queries, combine.Options{Rule: combine.RBCM}, 0)
	for _, partial := range partialsOf(t, newEvaluator(m, engine.NewCache(1<<20)).Evaluate(t.Context(), p.Tasks)) {
		if len(partial.Mean) != 20 {
			t.Errorf("%d means for 20 rows", len(partial.Mean))
		}
	}
}

func TestMissingShardsAreLeftOut(t *testing.T) {
	g := golden.GP(t)
	m, rest := goldenModel(g, six...), goldenModel(g, six[:4]...)
	evaluator := newEvaluator(m, engine.NewCache(1<<30))
	for _, rule := range combine.Rules() {
		o := combine.Options{Rule: rule}
		p := plan(t, m, g.Queries, o, 0)
		none, err := p.Combine(make([]*engine.Partial, len(p.Tasks)), nil)
		if err != nil {
			t.Fatal(err)
		}
		golden.Near(t, string(rule)+" with no expert", none.Variance, slices.Repeat([]float64{g.Signal + g.Noise}, 20), 1e-15)
		if rule == combine.Local || rule == combine.QBCM || rule == combine.NPAE {
			continue // a smaller model would route these otherwise
		}
		partials := partialsOf(t, evaluator.Evaluate(t.Context(), p.Tasks))
		partials[2] = nil
		got, err := p.Combine(partials, nil)
		if err != nil {
			t.Fatal(err)
		}
		want := predict(t, rest, g.Queries, o)
		golden.Near(t, string(rule), append(got.Mean, got.Variance...), append(want.Mean, want.Variance...), 1e-12)
	}
}

func TestABadTaskOrShardFailsAlone(t *testing.T) {
	g := golden.GP(t)
	m, lost := goldenModel(g, six...), errors.New("shard 1 is lost")
	evaluator := engine.NewEvaluator(m.Head, func(_ context.Context, shard int) (*model.Shard, error) {
		if shard == 1 {
			return nil, lost
		}
		return m.Shards[shard], nil
	}, engine.NewCache(1<<30))
	p := plan(t, m, g.Queries, combine.Options{}, 0)
	tasks := p.Tasks
	for _, spoil := range []func(*engine.Task){
		func(t *engine.Task) { t.Shard = 3 },
		func(t *engine.Task) { t.X = t.X[1:] },
		func(t *engine.Task) { t.Route = slices.Repeat([]int32{6}, len(t.Route)) },
		func(t *engine.Task) { t.Rule.Rule = "best" },
	} {
		bad := *tasks[0]
		spoil(&bad)
		tasks = append(tasks, &bad)
	}
	outcomes := evaluator.Evaluate(t.Context(), tasks)
	for i, outcome := range outcomes {
		if (outcome.Err == nil) != (i == 0 || i == 2) || errors.Is(outcome.Err, lost) != (i == 1) {
			t.Errorf("task %d: %v", i, outcome.Err)
		}
	}
	forged := *outcomes[0].Partial
	forged.Variance = make([]float64, len(forged.Variance))
	if p.Check(0, outcomes[0].Partial) != nil || p.Check(0, &forged) == nil || p.Check(0, &engine.Partial{}) == nil {
		t.Error("partials were not told from bad ones")
	}
}

func TestReleaseAndCloseFreeTheCache(t *testing.T) {
	m, cache := goldenModel(golden.GP(t), six...), engine.NewCache(1<<30)
	evaluator := newEvaluator(m, cache)
	if err := errors.Join(evaluator.Warm(t.Context(), 0), evaluator.Warm(t.Context(), 1)); err != nil {
		t.Fatal(err)
	}
	warm := cache.Stats().Entries
	evaluator.Release(0)
	released := cache.Stats().Entries
	evaluator.Close()
	if closed := cache.Stats(); warm != 6 || released != 3 || closed.Entries != 0 || closed.Bytes != 0 {
		t.Errorf("%d entries warm, %d with a shard released, then %+v", warm, released, closed)
	}
}

func TestRegroupingHoldsOnDegenerateWindows(t *testing.T) {
	const experts = 40
	for name, c := range map[string]struct {
		rows    int
		penalty float64
		still   bool
	}{
		"ten rows": {10, 0.1, false}, "a constant expert": {100, 0.1, true}, "no edges": {100, 1, false}, "one row": {1, 0.1, false},
	} {
		h := &model.Head{Committee: model.Committee{Cells: make([]model.Cell, experts)}, Rule: combine.Options{Rule: combine.DGEA, Penalty: c.penalty}}
		rng, window := rand.New(rand.NewPCG(1, 2)), engine.NewWindow(h, 64)
		for range c.rows {
			means := slices.Repeat([]float64{rng.NormFloat64()}, experts)
			for e := range means {
				means[e] += 0.1 * rng.NormFloat64()
			}
			if c.still {
				means[7] = 0.3
			}
			window.Add(&engine.Prediction{ExpertMeans: means})
		}
		first, err := engine.Regroup(h, window.Correlation(), 1)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		second, _ := engine.Regroup(h, window.Correlation(), 1)
		if first.Validate(h) != nil || slices.Max(first.Labels) != 4 || !slices.Equal(first.Labels, second.Labels) {
			t.Errorf("%s: groups %v, then %v", name, first.Labels, second.Labels)
		}
	}
}

func TestTheWindowForgetsOldRows(t *testing.T) {
	window := engine.NewWindow(&model.Head{Committee: model.Committee{Cells: make([]model.Cell, 2)}}, 3)
	window.Add(&engine.Prediction{ExpertMeans: []float64{1, 1, 2, 2, 3, 3, 4, 4}})
	golden.Near(t, "together", window.Correlation(), []float64{1}, 0)
	window.Add(&engine.Prediction{ExpertMeans: []float64{1, -1, 2, -2, 3, -3}})
	golden.Near(t, "opposed", window.Correlation(), []float64{-1}, 0)
}

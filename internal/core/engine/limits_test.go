package engine_test

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
)

// plannerFor plans for a model of so many cells of 500 rows.
func plannerFor(t *testing.T, cells int) *engine.Planner {
	h := *goldenModel(golden.GP(t), six...).Head
	h.Cells, h.Centres = slices.Repeat([]model.Cell{{Rows: 500}}, cells), make([]float64, 8*cells)
	return engine.NewPlanner(&h)
}

func TestCostlyJobsAreRefusedByName(t *testing.T) {
	planner := plannerFor(t, 2000)
	for _, rule := range combine.Rules() {
		for _, top := range []int{0, 5000, 2000, 1999, 600} {
			_, err := planner.Resolve(combine.Options{Rule: rule, Top: top})
			costly := rule == combine.NPAE || rule == combine.QBCM
			if errors.Is(err, engine.ErrTooCostly) != costly || errors.Is(err, engine.ErrTooManyExperts) != costly ||
				(costly && !strings.Contains(err.Error(), string(rule))) {
				t.Errorf("%s with top %d over a million rows: %v", rule, top, err)
			}
		}
		if _, err := plannerFor(t, 20_000).Resolve(combine.Options{Rule: rule, Top: 8}); err != nil {
			t.Error(err)
		}
	}
	if _, err := planner.Plan(make([]float64, 8*10_000), combine.Options{Rule: combine.GRBCM}, prediction.Request{}, 0); !errors.Is(err, engine.ErrTooCostly) {
		t.Errorf("10,000 rows for 2,000 experts: %v", err)
	}
}

func TestATopOfEveryCellIsJudgedAsNoTop(t *testing.T) {
	for _, cells := range []int{30, 100, 130, 2000, 20_000} {
		planner := plannerFor(t, cells)
		for _, rule := range combine.Rules()[1:] { // the default has a top of its own
			if all, top := maxRows(planner, combine.Options{Rule: rule}), maxRows(planner, combine.Options{Rule: rule, Top: cells}); all != top {
				t.Errorf("%s on %d cells takes %d rows at once, but %d with a top of them all", rule, cells, all, top)
			}
		}
	}
}

// A row of QBCM may need new factorisations for all its experts, of ⅔·1000³ operations each.
func TestAPlanPaysForExpertsOnPairsOfCells(t *testing.T) {
	if got := maxRows(plannerFor(t, 2000), combine.Options{Rule: combine.QBCM, Top: 50}); got < 299 || got > 300 {
		t.Errorf("%d rows at once, want 10¹³ operations' worth, which is 300", got)
	}
}

func TestAnAbandonedTaskStopsAndSparesTheOthers(t *testing.T) {
	g := golden.GP(t)
	m := goldenModel(g, six...)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that jobs run in order
	for _, rule := range combine.Rules() {
		gone, fetched := make(chan struct{}), map[int]bool{}
		evaluator := engine.NewEvaluator(m.Head, func(_ context.Context, shard int) (*model.Shard, error) {
			if len(fetched) == 0 {
				close(gone)
			}
			fetched[shard] = true
			return m.Shards[shard], nil
		}, engine.NewCache(1<<30))
		tasks := plan(t, m, g.Queries, combine.Options{Rule: rule}, 0).Tasks
		for _, task := range tasks {
			task.Abandoned = gone
		}
		for i, outcome := range evaluator.Evaluate(t.Context(), tasks) {
			if !errors.Is(outcome.Err, engine.ErrAbandoned) || len(fetched) != 1 {
				t.Errorf("%s, task %d: %v, after work on %d shards", rule, i, outcome.Err, len(fetched))
			}
		}
		wanted := *tasks[0]
		wanted.Abandoned = nil
		if outcomes := evaluator.Evaluate(t.Context(), []*engine.Task{tasks[0], &wanted}); outcomes[0].Err == nil || outcomes[1].Err != nil {
			t.Errorf("%s: %+v", rule, outcomes)
		}
	}
}

func TestEachFaultOfATaskIsNamed(t *testing.T) {
	g := golden.GP(t)
	m := goldenModel(g, six...)
	evaluator, good := newEvaluator(m, engine.NewCache(1<<30)), plan(t, m, g.Queries, combine.Options{}, 0).Tasks[0]
	for want, spoil := range map[string]func(*engine.Task){
		"shard 3 of 3":     func(t *engine.Task) { t.Shard = 3 },
		"not whole rows":   func(t *engine.Task) { t.X = t.X[1:] },
		"not to 2 each":    func(t *engine.Task) { t.Route = t.Route[1:] },
		"not one of the 6": func(t *engine.Task) { t.Route = slices.Repeat([]int32{6}, len(t.Route)) },
		"is not resolved":  func(t *engine.Task) { t.Rule.Weights = "" },
		"out of range":     func(t *engine.Task) { t.X = slices.Repeat([]float64{1e60}, len(t.X)) },
	} {
		bad := *good
		spoil(&bad)
		evaluator.Size(&bad) // an expert asks this first
		if err := evaluator.Evaluate(t.Context(), []*engine.Task{&bad})[0].Err; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// maxRows is 0 for options that are refused.
func maxRows(planner *engine.Planner, o combine.Options) int {
	rows, _ := planner.MaxRows(o, prediction.Request{})
	return rows
}

package engine_test

import (
	"context"
	"reflect"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
)

func TestBundlesChangeTheTasksAndNotTheAnswers(t *testing.T) {
	t.Parallel()
	x := slices.Concat(line([]float64{0, 0}, []float64{1, 1}, 60), pipetest.Data(1, 40).X)
	for name, m := range map[string]*pipetest.Model{"plain": pipetest.Regressor(t, 1), "pooled": pipetest.Pooled(t), "doubled": pipetest.Doubled(t)} {
		planner, alternate := engine.NewPlanner(m.Head), make([]int, m.Head.ShardCount())
		for shard := range alternate {
			alternate[shard] = shard % 2
		}
		evaluator := engine.NewEvaluator(m.Head, func(_ context.Context, shard int) (*model.Shard, error) { return m.Shards[shard], nil }, engine.NewCache(engine.DefaultMemory))
		answer := func(o combine.Options, bundles *engine.Bundles) (p prediction.Prediction, tasks int, shards []int) {
			plan, err := planner.PlanBundled(x, o, prediction.Request{}, 0, bundles)
			pipetest.Must(t, err)
			var partials []*engine.Partial
			for i, outcome := range evaluator.Evaluate(t.Context(), plan.Tasks) {
				pipetest.Must(t, outcome.Err)
				pipetest.Must(t, plan.Check(i, outcome.Partial))
				partials, shards = append(partials, outcome.Partial), append(shards, plan.Shards(i)...)
			}
			combined, err := plan.Combine(partials, nil)
			pipetest.Must(t, err)
			return combined.Prediction, len(plan.Tasks), slices.Sorted(slices.Values(shards))
		}
		for _, o := range []combine.Options{{}, {Rule: combine.GRBCM, Top: 3}, {Rule: combine.QBCM, Top: 3}, {Rule: combine.DGEA, Top: 3}} {
			want, apart, wantShards := answer(o, nil)
			got, together, shards := answer(o, planner.Bundle(alternate))
			if !reflect.DeepEqual(got, want) || !slices.Equal(shards, wantShards) {
				t.Errorf("%s, rule %q: bundles change the answers, or ask shards %v for %v", name, o.Rule, shards, wantShards)
			}
			if name == "plain" && o.Rule != combine.QBCM && (together != 2 || apart != len(alternate)) {
				t.Errorf("rule %q: %d tasks in bundles, and %d apart", o.Rule, together, apart)
			}
		}
	}
}

package wire_test

import (
	"context"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
)

// FuzzTask goes on to evaluate whatever decodes, as an expertd would.
func FuzzTask(f *testing.F) {
	m := pipetest.Regressor(f, 1)
	planner := engine.NewPlanner(m.Head)
	for _, rule := range combine.Rules() {
		for _, bundles := range []*engine.Bundles{nil, planner.Bundle(make([]int, m.Head.ShardCount()))} {
			plan, err := planner.PlanBundled([]float64{0.2, 0.7}, combine.Options{Rule: rule, Top: len(rule) % 4}, prediction.Request{}, 0, bundles)
			pipetest.Must(f, err)
			data, err := wire.EncodeTask(plan.Tasks[0])
			pipetest.Must(f, err)
			f.Add(data)
		}
	}
	source := func(_ context.Context, shard int) (*model.Shard, error) { return m.Shards[shard], nil }
	evaluator := engine.NewEvaluator(m.Head, source, engine.NewCache(engine.DefaultMemory))
	f.Fuzz(func(t *testing.T, data []byte) {
		task, err := wire.DecodeTask(data)
		if err != nil {
			return
		}
		if outcome := evaluator.Evaluate(t.Context(), []*engine.Task{task})[0]; (outcome.Err == nil) == (outcome.Partial == nil) {
			t.Fatalf("%+v gives %+v", task, outcome)
		}
	})
}

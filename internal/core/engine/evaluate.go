package engine

import (
	"context"
	"errors"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/combine"
)

// ShardSource fetches a shard of a model. It may be called concurrently, and
// again for a shard that the cache has dropped.
type ShardSource func(ctx context.Context, shard int) (*model.Shard, error)

// Evaluator runs the experts of one model. It is safe for concurrent use.
type Evaluator struct {
	head   *model.Head
	rows   int // of training
	source ShardSource
	cache  *Cache
}

// NewEvaluator returns an evaluator that fetches and factorises on first use.
func NewEvaluator(h *model.Head, source ShardSource, cache *Cache) *Evaluator {
	return &Evaluator{head: h, rows: h.Rows(), source: source, cache: cache}
}

// Warm fetches a shard and builds its experts for the model's default rule, as
// far as they fit in three quarters of the cache.
func (e *Evaluator) Warm(ctx context.Context, shard int) error {
	if shard < 0 || shard >= len(e.head.Shards) {
		return errors.New("the model has no such shard")
	}
	if _, err := e.shard(ctx, shard); err != nil {
		return err
	}
	r, err := newRule(e.head, combine.Options{})
	if err != nil || !r.buildsAhead() {
		return err
	}
	info := e.head.Shards[shard]
	return parallel.Each(ctx, info.Cells, func(i int) error {
		if stats := e.cache.Stats(); stats.Bytes > stats.Budget/4*3 {
			return nil
		}
		_, err := e.predict(ctx, r.expert(info.First+i, nil), question{}, nil, nil)
		return err
	})
}

// Release frees what is cached for one shard.
func (e *Evaluator) Release(shard int) {
	e.cache.drop(func(key cacheKey) bool {
		if key.kind == shardRows || key.kind == shardKeys {
			return key.head == e.head && key.cell == shard
		}
		return key.head == e.head && e.head.ShardOf(key.cell) == shard
	})
}

// Close frees all that is cached for the model.
func (e *Evaluator) Close() { e.cache.drop(func(key cacheKey) bool { return key.head == e.head }) }

// Outcome is the answer to a task, or why there is none.
type Outcome struct {
	Partial *Partial
	Err     error
}

// Evaluate answers tasks of any shards and rules, on all cores. Each expert
// sees the rows of all the tasks at once, because it reads megabytes whether
// for one row or for many. A task that fails does not fail the others.
func (e *Evaluator) Evaluate(ctx context.Context, tasks []*Task) []Outcome {
	answers := make([]*answer, len(tasks))
	var bases, experts batch
	var joints []job
	for i, t := range tasks {
		a := e.newAnswer(t)
		answers[i] = a
		switch {
		case a.err != nil:
		case a.rule.reply == jointPrediction:
			joints = append(joints, e.jointJobs(a)...)
		default:
			a.gather(&bases, &experts)
		}
	}
	run(ctx, e.jobs(&bases, (*answer).setBase))
	run(ctx, append(joints, e.jobs(&experts, (*answer).setExpert)...))

	outcomes := make([]Outcome, len(tasks))
	for i, a := range answers {
		var units []float64
		if a.fail(ctx.Err()); a.wanted() && a.task.Keys != nil {
			var err error
			units, err = e.findUnits(ctx, a.task)
			a.fail(err)
		}
		if a.wanted() {
			outcomes[i].Partial = a.finish()
			outcomes[i].Partial.Units = units
		}
		outcomes[i].Err = a.err
	}
	return outcomes
}

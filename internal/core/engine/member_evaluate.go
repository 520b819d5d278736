package engine

import (
	"context"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/combine"
)

// memberEvaluator runs the experts of one member. It numbers shards as the member's own head does.
type memberEvaluator struct {
	head       *model.Head
	rows       int // of training
	firstShard int
	source     ShardSource
	cache      *Cache
}

func (e *memberEvaluator) warm(ctx context.Context, shard int) error {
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

func (e *memberEvaluator) release(shard int) {
	e.cache.drop(func(key cacheKey) bool {
		if key.kind == shardRows || key.kind == shardKeys {
			return key.head == e.head && key.cell == shard
		}
		return key.head == e.head && e.head.ShardOf(key.cell) == shard
	})
}

// outcome completes an answer whose jobs have run.
func (e *memberEvaluator) outcome(ctx context.Context, a *answer) Outcome {
	var units []float64
	if a.fail(ctx.Err()); a.wanted() && a.task.Keys != nil {
		var err error
		units, err = e.findUnits(ctx, a.rule, a.task)
		a.fail(err)
	}
	if !a.wanted() {
		return Outcome{Err: a.err}
	}
	partial := a.finish()
	partial.Units = units
	return Outcome{Partial: partial}
}

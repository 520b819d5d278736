package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/model"
)

// ShardSource fetches a shard of a model. It may be called concurrently, and
// again for a shard that the cache has dropped.
type ShardSource func(ctx context.Context, shard int) (*model.Shard, error)

// Evaluator runs the experts of one model. It is safe for concurrent use.
type Evaluator struct {
	members []*memberEvaluator
	shards  int
}

// NewEvaluator returns an evaluator that fetches and factorises on first use.
func NewEvaluator(h *model.Head, source ShardSource, cache *Cache) *Evaluator {
	e := &Evaluator{shards: h.ShardCount()}
	for _, m := range h.Members() {
		e.members = append(e.members, &memberEvaluator{head: m.Head, rows: m.Head.Rows(), firstShard: m.FirstShard, source: source, cache: cache})
	}
	return e
}

// owner returns the member that has a shard, or -1.
func (e *Evaluator) owner(shard int) int {
	for k, m := range e.members {
		if shard >= m.firstShard && shard < m.firstShard+len(m.head.Shards) {
			return k
		}
	}
	return -1
}

// own returns a task as member k has it.
func (e *Evaluator) own(t *Task, k int) *Task {
	t = new(*t)
	t.Shard -= e.members[k].firstShard
	if t.Growth != nil {
		t.growth = t.Growth.members[k]
	}
	return t
}

// Warm fetches a shard and builds its experts for the model's default rule, as
// far as they fit in three quarters of the cache.
func (e *Evaluator) Warm(ctx context.Context, shard int) error {
	k := e.owner(shard)
	if k < 0 {
		return errors.New("the model has no such shard")
	}
	return e.members[k].warm(ctx, shard-e.members[k].firstShard)
}

// Release frees what is cached for one shard.
func (e *Evaluator) Release(shard int) {
	if k := e.owner(shard); k >= 0 {
		e.members[k].release(shard - e.members[k].firstShard)
	}
}

// Close frees all that is cached for the model.
func (e *Evaluator) Close() {
	for _, m := range e.members {
		m.cache.drop(func(key cacheKey) bool { return key.head == m.head })
	}
}

// Outcome is the answer to a task, or why there is none.
type Outcome struct {
	Partial *Partial
	Err     error
}

// Evaluate answers tasks of any shards and rules, on all cores. Each expert
// sees the rows of all the tasks at once, because it reads megabytes whether
// for one row or for many. A task that fails does not fail the others.
func (e *Evaluator) Evaluate(ctx context.Context, tasks []*Task) []Outcome {
	outcomes, answers := make([]Outcome, len(tasks)), make([]*answer, len(tasks))
	bases, experts := make([]batch, len(e.members)), make([]batch, len(e.members))
	var first, then []job
	for i, t := range tasks {
		k := e.owner(t.Shard)
		if k < 0 {
			outcomes[i].Err = fmt.Errorf("the task does not fit the model: it is for shard %d of %d", t.Shard, e.shards)
			continue
		}
		a := e.members[k].newAnswer(e.own(t, k))
		answers[i] = a
		switch {
		case a.err != nil:
		case a.rule.reply == jointPrediction:
			then = append(then, e.members[k].jointJobs(a)...)
		default:
			a.gather(&bases[k], &experts[k])
		}
	}
	for k, m := range e.members {
		first = append(first, m.jobs(&bases[k], (*answer).setBase)...)
	}
	run(ctx, first)
	for k, m := range e.members {
		then = append(then, m.jobs(&experts[k], (*answer).setExpert)...)
	}
	run(ctx, then)
	for i, a := range answers {
		if a != nil {
			outcomes[i] = e.members[e.owner(tasks[i].Shard)].outcome(ctx, a)
		}
	}
	return outcomes
}

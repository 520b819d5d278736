package engine

import (
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Size bounds what a task takes.
type Size struct {
	Asks    int // pairs of a row and an expert
	Task    int // bytes of its numbers
	Reply   int // bytes of its partial's
	Working int // bytes while it is evaluated, which can be far more than either
}

// size is the one estimate of a task, from its rows and the answers of single experts that they need.
func (r *rule) size(rows, asks int) Size {
	outputs, entries := r.head.Outputs(), rows
	if r.reply == eachExpert {
		entries = asks
	}
	// An entry has a mean, a variance and a weight for each output, and a scale.
	entryBytes := 8 * (3*outputs + 1 + r.slopeValues() + r.extras.Draws)
	const baseBytes, requestBytes = 16, 24
	s := Size{Asks: asks, Task: rows * (8*r.head.Dims() + 4*r.routed()), Reply: entries*entryBytes + rows*baseBytes}
	if sharesNoise(r.head) {
		s.Task, s.Reply = s.Task+8*rows, s.Reply+8*rows*unitValues(r.head)
	}
	s.Working = s.Task + asks*(requestBytes+entryBytes)
	return s
}

// rowBytes bounds what one row adds to a task for so many cells, or to its partial.
func (r *rule) rowBytes(cells int) int {
	s := r.size(1, min(r.asked(), cells))
	return max(s.Task, s.Reply)
}

// Size estimates a task. One that does not fit the model fails at no cost, and has no size.
func (e *Evaluator) Size(t *Task) Size {
	k := e.owner(t.Shard)
	if k < 0 {
		return Size{}
	}
	r, err := taskRule(e.members[k].head, t)
	if err != nil || r.checkShape(t) != nil {
		return Size{}
	}
	return r.taskSize(e.own(t, k))
}

// Size estimates task i.
func (p *Plan) Size(i int) Size {
	r, t := p.task(i)
	return r.taskSize(t)
}

func (r *rule) taskSize(t *Task) Size {
	rows := r.taskRows(t)
	switch {
	case r.reply == jointPrediction:
		return r.size(rows, rows*r.asked())
	case r.Top == 0:
		return r.size(rows, rows*r.head.Shards[t.Shard].Cells)
	}
	return r.size(rows, r.countAsks(t))
}

// QueryBytes is about the memory that a query holds from its plan to its result,
// or 0 if the options are refused.
func (p *Planner) QueryBytes(rows int, o combine.Options, request prediction.Request) int64 {
	rs, err := p.rulesFor(o, request)
	if err != nil {
		return 0
	}
	bytes := 8*p.width + 24*prediction.Width(p.shape, request) // a result is held as numbers, and in a message
	for _, r := range rs {
		shards := min(r.asked(), len(r.head.Shards)) // that a row goes to
		if r.reply == jointPrediction {
			shards = 1
		}
		tasks := r.size(shards, r.asked())
		if r.Top == 0 {
			tasks.Task /= shards // they share one copy of the rows
		}
		bytes += 8*r.head.Dims() + tasks.Task + 2*tasks.Reply // and so is a reply
	}
	return int64(rows) * int64(bytes)
}

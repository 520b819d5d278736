package engine

import (
	"cmp"
	"sync"

	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// answer is a partial in the making. Jobs fill in separate places of it.
type answer struct {
	task    *Task
	rule    rule
	partial *Partial // expert by expert; the base's variance is latent until finish

	mu  sync.Mutex
	err error
}

func (e *memberEvaluator) newAnswer(t *Task) *answer {
	a := &answer{task: t}
	a.rule, a.err = taskRule(e.head, t)
	if a.err == nil {
		a.err = cmp.Or(a.rule.checkTask(t, e.rows), t.checkGrowth())
	}
	switch {
	case a.err != nil:
	case a.rule.reply == jointPrediction:
		a.partial = a.rule.layout(t).allocate()
	default:
		a.partial = a.rule.singlesLayout(t).allocate()
	}
	return a
}

// wanted reports whether more work on the answer would serve anybody.
func (a *answer) wanted() bool {
	select {
	case <-a.task.Abandoned:
		a.fail(ErrAbandoned)
	default:
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.err == nil
}

// fail records the first error.
func (a *answer) fail(err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.err == nil {
		a.err = err
	}
}

// gather enters the task's rows with the experts that must see them.
func (a *answer) gather(bases, experts *batch) {
	r, entry := a.rule, int32(0)
	for row := range r.taskRows(a.task) {
		route := r.route(a.task, row)
		if r.extends() {
			bases.add(visit{part: a.task.grow(r.baseExpert(route))}, request{answer: a, row: int32(row)})
		}
		for _, cell := range r.asks(a.task, row) {
			experts.add(visit{a.task.grow(r.expert(cell, route)), r.extras}, request{answer: a, row: int32(row), entry: entry})
			entry++
		}
	}
}

// setBase stores row i of the base expert's posterior.
func (a *answer) setBase(q request, from gp.Posterior, i int) {
	a.partial.BaseMean[q.row], a.partial.BaseVariance[q.row] = from.Mean[i], from.Variance[i]
}

// setExpert stores row i of an expert's posterior.
func (a *answer) setExpert(q request, from gp.Posterior, i int) {
	p, outputs, noise := a.partial, a.rule.head.Outputs(), a.rule.addedNoise()
	base := a.rule.baseOf(p, int(q.row))
	if a.rule.extends() {
		base.Variance += noise
	}
	for c := range outputs {
		g := combine.Gaussian{Mean: from.Mean[i*outputs+c], Variance: from.Variance[i] + noise}
		if len(from.Variance) == len(from.Mean) {
			g.Variance = from.Variance[i*outputs+c] + noise
		}
		at := int(q.entry)*outputs + c
		p.Mean[at], p.Variance[at], p.Entropy[at] = g.Mean, g.Variance, combine.NewOpinion(g, base).Entropy
	}
	if a.rule.calibrated {
		p.Scale[q.entry] = from.Scale[i]
	}
	slopes, draws := a.rule.slopeValues(), a.rule.extras.Draws
	copy(p.Slopes[int(q.entry)*slopes:][:slopes], from.Slopes[i*slopes:])
	copy(p.Draws[int(q.entry)*draws:][:draws], from.Draws[i*draws:])
}

// finish returns the reply, with the experts pooled if the rule allows.
func (a *answer) finish() *Partial {
	r, singles := a.rule, a.partial
	for row := range singles.BaseVariance {
		singles.BaseVariance[row] += r.addedNoise()
	}
	if r.reply != pooledSum {
		return singles
	}
	pooled, outputs, entry := r.layout(a.task).allocate(), r.head.Outputs(), 0
	copy(pooled.BaseMean, singles.BaseMean)
	copy(pooled.BaseVariance, singles.BaseVariance)
	pools := make([]combine.Pool, outputs)
	for row := range r.taskRows(a.task) {
		clear(pools)
		base := r.baseOf(singles, row)
		for rank := range r.asks(a.task, row) {
			for c := range pools {
				pools[c] = r.formula.Merge(pools[c], r.formula.Weigh(singles.opinion(entry*outputs+c), base, rank == 0))
			}
			entry++
		}
		for c, pool := range pools {
			at := row*outputs + c
			pooled.Mean[at], pooled.Variance[at], pooled.LogWeight[at] = pool.Mean, pool.Variance, pool.LogWeight
		}
	}
	return pooled
}

package engine

import (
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

func (e *Evaluator) newAnswer(t *Task) *answer {
	a := &answer{task: t}
	if a.rule, a.err = newRule(e.head, t.Rule); a.err == nil {
		a.err = a.rule.checkTask(t, e.rows)
	}
	switch {
	case a.err != nil:
	case a.rule.Rule == combine.NPAE:
		a.partial = a.rule.layout(t).allocate()
	default:
		a.partial = a.rule.singlesLayout(t).allocate()
	}
	return a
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
	for row := range r.rows(a.task) {
		route := r.route(a.task, row)
		if r.extends() {
			bases.add(part{kind: plainExpert, cell: r.baseCell(route)}, request{answer: a, row: int32(row)})
		}
		for _, cell := range r.asks(a.task, row) {
			experts.add(r.expert(cell, route), request{answer: a, row: int32(row), entry: entry})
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
	base := a.rule.base(p, int(q.row))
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
	if a.rule.calibrates() {
		p.Scale[q.entry] = from.Scale[i]
	}
}

// finish returns the reply, with the experts pooled if the rule allows.
func (a *answer) finish() *Partial {
	r, singles := a.rule, a.partial
	for row := range singles.BaseVariance {
		singles.BaseVariance[row] += r.addedNoise()
	}
	if !r.folds() {
		return singles
	}
	folded, outputs, entry := r.layout(a.task).allocate(), r.head.Outputs(), 0
	copy(folded.BaseMean, singles.BaseMean)
	copy(folded.BaseVariance, singles.BaseVariance)
	pools := make([]combine.Pool, outputs)
	for row := range r.rows(a.task) {
		clear(pools)
		base := r.base(singles, row)
		for rank := range r.asks(a.task, row) {
			for c := range pools {
				pools[c] = r.formula.Merge(pools[c], r.formula.Weigh(singles.opinion(entry*outputs+c), base, rank == 0))
			}
			entry++
		}
		for c, pool := range pools {
			at := row*outputs + c
			folded.Mean[at], folded.Variance[at], folded.LogWeight[at] = pool.Mean, pool.Variance, pool.LogWeight
		}
	}
	return folded
}

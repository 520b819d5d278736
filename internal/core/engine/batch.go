package engine

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/gp"
)

// request is one row of one task that waits for one expert.
type request struct {
	answer     *answer
	row, entry int32 // in the task, and in its partial
}

// visit is an expert, and the extras that some rows want of it.
type visit struct {
	part
	Extras
}

// batch holds the waiting rows by expert.
type batch struct {
	waiting map[visit]*[]request
	total   int
}

func (b *batch) add(expert visit, q request) {
	list := b.waiting[expert]
	if list == nil {
		if b.waiting == nil {
			b.waiting = map[visit]*[]request{}
		}
		list = new([]request)
		b.waiting[expert] = list
	}
	*list = append(*list, q)
	b.total++
}

// job is work for one core. It reports failures to the answers that it serves.
type job func(ctx context.Context)

// run does the jobs, or as many as start before ctx is done.
func run(ctx context.Context, jobs []job) {
	_ = parallel.Each(ctx, len(jobs), func(i int) error { jobs[i](ctx); return nil })
}

// jobs cuts the batch into work, which hands each row's posterior to store.
func (e *memberEvaluator) jobs(b *batch, store func(a *answer, q request, from gp.Posterior, i int)) (jobs []job) {
	// Cached experts go first. Otherwise a model larger than the cache would
	// drop each one just before its turn. The rest go in order, so that
	// extensions of one base, and cells of one shard, follow each other.
	var ready, absent []visit
	for expert := range b.waiting {
		if e.cache.has(e.key(expert.part)) {
			ready = append(ready, expert)
		} else {
			absent = append(absent, expert)
		}
	}
	slices.SortFunc(absent, func(p, q visit) int { return cmp.Or(p.base-q.base, p.cell-q.cell, int(p.kind-q.kind)) })

	// An expert's rows are split only when there are too few experts to fill the cores.
	span := min(max(b.total/(4*runtime.GOMAXPROCS(0)), 128), 8192)
	for _, expert := range slices.Concat(ready, absent) {
		for requests := range slices.Chunk(*b.waiting[expert], span) {
			jobs = append(jobs, func(ctx context.Context) {
				requests = stillWanted(requests)
				if len(requests) == 0 {
					return
				}
				posterior, err := e.serve(ctx, expert, requests)
				for i, q := range requests {
					if err != nil {
						q.answer.fail(err)
					} else {
						store(q.answer, q, posterior, i)
					}
				}
			})
		}
	}
	return jobs
}

// stillWanted drops, in place, the requests of tasks that have failed or been abandoned.
func stillWanted(requests []request) []request {
	var last *answer // a task's requests are together
	var wanted bool
	return slices.DeleteFunc(requests, func(q request) bool {
		if q.answer != last {
			last, wanted = q.answer, q.answer.wanted()
		}
		return !wanted
	})
}

// serve returns an expert's posterior at the requests' rows.
func (e *memberEvaluator) serve(ctx context.Context, expert visit, requests []request) (gp.Posterior, error) {
	dims, calibrate := e.head.Dims(), false
	x := make([]float64, 0, len(requests)*dims)
	var baseVariance []float64
	for _, q := range requests {
		x = append(x, q.answer.task.X[int(q.row)*dims:][:dims]...)
		calibrate = calibrate || q.answer.rule.calibrated
		if expert.kind == extension {
			baseVariance = append(baseVariance, q.answer.partial.BaseVariance[q.row])
		}
	}
	return e.predict(ctx, expert.part, question{expert.Extras, calibrate}, x, baseVariance)
}

package engine

import (
	"context"
	"runtime"

	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// jointJobs cuts a joint prediction into runs of rows. Longer runs spread the cost
// of the kernel between each pair of cells, but hold more vectors and
// covariances: together at most a quarter as much as the cache.
func (e *memberEvaluator) jointJobs(a *answer) (jobs []job) {
	floatsPerJob := int(min(1<<22, e.cache.Stats().Budget/4/8/int64(runtime.GOMAXPROCS(0))))
	asked, rows := a.rule.asked(), a.rule.taskRows(a.task)
	span := min(max(floatsPerJob/(asked*e.rows/len(e.head.Cells)+asked*asked), 8), 240)
	for from := 0; from < rows; from += span {
		jobs = append(jobs, func(ctx context.Context) { a.fail(e.predictJointly(ctx, a, from, min(rows, from+span))) })
	}
	return jobs
}

func (e *memberEvaluator) predictJointly(ctx context.Context, a *answer, from, to int) error {
	r := a.rule
	var cells []int
	var asked [][]int
	// Factors are numbered as their cells are, so that each pair is taken the
	// same way round, and rounds alike, in any batch.
	places := make([]int, len(e.head.Cells))
	for _, cell := range a.task.Route[from*r.routed() : to*r.routed()] {
		places[cell] = 1
	}
	for cell, wanted := range places {
		if wanted == 1 || r.Top == 0 {
			places[cell], cells = len(cells), append(cells, cell)
		}
	}
	for row := from; row < to; row++ {
		list := places
		if r.Top > 0 {
			list = make([]int, r.Top)
			for rank, cell := range r.route(a.task, row) {
				list[rank] = places[cell]
			}
		}
		asked = append(asked, list)
	}
	// One at a time, so that the cache alone decides how many are in memory.
	fetch := func(i int) (*gp.Factor, error) {
		if !a.wanted() {
			return nil, ErrAbandoned
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		return fromData(ctx, e, a.task.grow(part{kind: wholeFactor, rows: r.rows, cell: cells[i]}), gp.NewFactor)
	}
	joints, err := gp.JointsInTurn(len(cells), fetch, a.task.X[from*e.head.Dims():to*e.head.Dims()], asked)
	if err != nil {
		return err
	}
	for i, joint := range joints {
		g, err := combine.BestLinear(joint.Mean, joint.Covariance, e.head.Params.Signal)
		if err != nil {
			return err
		}
		a.partial.Mean[from+i], a.partial.Variance[from+i] = g.Mean, g.Variance+r.addedNoise()
	}
	return nil
}

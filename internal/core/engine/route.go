package engine

import (
	"math"

	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

// routes are the nearest cells of some rows: [rule.routed] for each, nearest first.
type routes struct {
	cells []int32
	// logFades, if not nil, has the logarithm of a factor on each of those experts' weights.
	logFades []float64
	next     []int32 // with them, each row's nearest cell that is not asked
}

// fades reports whether an expert's weight falls to nothing before it drops out
// of a row's nearest, so that the mean has no steps.
func (r *rule) fades() bool {
	return strategies[r.Rule].calibrated && r.head.Smooth() && r.Top > 0 && r.Top < len(r.head.Cells)
}

// route finds the nearest cells to rows of coordinates.
func (p *memberPlanner) route(r rule, z []float64) routes {
	k, dims := r.routed(), p.head.Dims()
	if k == 0 {
		return routes{}
	}
	found, search := routes{cells: make([]int32, len(z)/dims*k)}, k
	if r.fades() {
		found.logFades, found.next, search = make([]float64, len(found.cells)), make([]int32, len(z)/dims), k+1
	}
	parallel.Spans(len(z)/dims, 2048, func(from, to int) {
		points := partition.InMetric(z[from*dims:to*dims], p.head.Params.Lengths)
		nearest := p.index.Nearest(points, search)
		for i := range points.Len() {
			cells := nearest[i*search:][:search]
			copy(found.cells[(from+i)*k:], cells[:k])
			if found.logFades != nil {
				p.fade(found.logFades[(from+i)*k:][:k], points.Row(i), cells)
				found.next[from+i] = cells[k]
			}
		}
	})
	return found
}

const fadeWidth, leastFade = 0.2, 1e-12 // where the centres tie, the experts share alike

// fade sets log min(1, (d − dᵢ)/0.2dᵢ) for all but the last of the cells, where dᵢ
// is the squared distance to a centre, and d that to the last.
func (p *memberPlanner) fade(logFades, point []float64, cells []int32) {
	next := squaredDistance(point, p.centres.Row(int(cells[len(logFades)])))
	for i := range logFades {
		if d := squaredDistance(point, p.centres.Row(int(cells[i]))); next-d < fadeWidth*d {
			logFades[i] = math.Log(max(next-d, 0)/(fadeWidth*d) + leastFade)
		}
	}
}

func squaredDistance(a, b []float64) (sum float64) {
	for j, v := range b[:len(a)] {
		sum += (a[j] - v) * (a[j] - v)
	}
	return sum
}

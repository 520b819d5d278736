package engine

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/pkg/gp"
)

// pieces stand in for an expert that has more new rows than it has room for. Its rows are cut
// as a table's are, into cells with halos, and the nearest piece answers for it. So every new
// row counts, however many fall in one place, and no factorisation grows with them.
type pieces struct {
	rows    model.Rows
	members [][]int32
	index   *partition.Index // of their centres
}

func (p *pieces) Bytes() int { return 8*len(p.rows.X) + 24*len(p.rows.Y) }

// overflows reports whether an expert must be cut into pieces.
func (p part) overflows() bool {
	return p.kind == exactExpert && p.piece == 0 && p.grown > 0 && p.grown > p.growth.roomIn(p.cell)
}

func (e *memberEvaluator) pieces(ctx context.Context, expert part) (*pieces, error) {
	expert.kind, expert.piece = cutExpert, 0
	return cached(ctx, e.cache, e.key(expert), func() (*pieces, error) {
		rows, err := e.rowsOf(ctx, expert)
		if err != nil {
			return nil, err
		}
		order := make([]int32, len(rows.Y))
		for i, row := range rand.New(rand.NewPCG(0, 0)).Perm(len(order)) {
			order[i] = int32(row)
		}
		rows = rows.Gather(order)
		size := min(max(e.head.Summary.CellSize, 64), 256)
		points := partition.InMetric(rows.X, e.head.Params.Lengths)
		members := partition.RoughCells(points, partition.Count(points.Len(), size), size, 0)
		index := partition.NewIndex(points.Centres(members))
		for i, halo := range partition.Halos(points, members, 2*size) {
			members[i] = slices.Concat(members[i], halo)
		}
		return &pieces{rows, members, index}, nil
	})
}

// predictInPieces is [memberEvaluator.predict] for an expert that overflows.
func (e *memberEvaluator) predictInPieces(ctx context.Context, expert part, q question, x []float64) (gp.Posterior, error) {
	cut, err := e.pieces(ctx, expert)
	if err != nil {
		return gp.Posterior{}, err
	}
	asked := partition.Points{Values: x, Dims: e.head.Dims()}
	rowsOf := make([][]int32, len(cut.members))
	for row, nearest := range cut.index.Nearest(partition.InMetric(x, e.head.Params.Lengths), 1) {
		rowsOf[nearest] = append(rowsOf[nearest], int32(row))
	}
	var all gp.Posterior
	for k, rows := range rowsOf {
		if rows == nil {
			continue
		}
		expert.piece = k + 1
		found, err := e.ask(ctx, expert, e.exactSource(func() (model.Rows, error) { return cut.rows.Gather(cut.members[k]), nil }), q, asked.Gather(rows).Values)
		if err != nil {
			return gp.Posterior{}, err
		}
		scatter := func(dst *[]float64, values []float64) {
			width := len(values) / len(rows)
			if *dst == nil {
				*dst = make([]float64, width*asked.Len())
			}
			for i, row := range rows {
				copy((*dst)[int(row)*width:][:width], values[i*width:])
			}
		}
		scatter(&all.Mean, found.Mean)
		scatter(&all.Variance, found.Variance)
		scatter(&all.Scale, found.Scale)
		scatter(&all.Slopes, found.Slopes)
		scatter(&all.Draws, found.Draws)
	}
	return all, nil
}

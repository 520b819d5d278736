package train

import (
	"cmp"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

// cellSize is the size that the options ask for, for a table of n rows.
func (t *trainer) cellSize(n int) int {
	if t.Experts > 0 {
		return (n + t.Experts - 1) / t.Experts
	}
	return cmp.Or(t.CellSize, defaultCellSize)
}

// cellCount is how many cells to cut n rows into.
func (t *trainer) cellCount(n, size int) int {
	switch {
	case t.Experts > 0:
		return min(t.Experts, n)
	case t.CellSize == 0 && n <= 2*defaultCellSize && size == defaultCellSize:
		return 1 // one exact GP
	}
	return partition.Count(n, size)
}

// cut returns the cells, each with its rows in order. Rough ones are quicker, and do for a trial.
func (t *trainer) cut(rows model.Rows, lengths []float64, size int, rough bool) [][]int32 {
	count := t.cellCount(len(rows.Y), size)
	if t.RandomPartition || count == 1 {
		return partition.Even(len(rows.Y), count)
	}
	if rough {
		return partition.RoughCells(partition.InMetric(rows.X, lengths), count, size, t.Seed)
	}
	return partition.Cells(partition.InMetric(rows.X, lengths), count, size, t.Seed)
}

// shardCount gives a few daemons something to share, without sending a query
// to more shards, or loading larger ones, than need be.
func (t *trainer) shardCount(cells int) int {
	return min(cells, model.MaxShards, cmp.Or(t.Shards, max(6, min(cells/8, 64), cells/256)))
}

// assemble makes a committee of the rows, but for its finish, grouping and summary.
func (t *trainer) assemble(rows model.Rows, f mappedFit, g *target, size int, rough bool) *model.Model {
	h, p := *t.head, f.Params
	h.Map, h.Params, h.Summary.CellSize = f.inputs, p, size
	h.Extent, h.RowNoise = g.extent, g.rowNoise
	if h.Extent.Trended() != nil {
		h.Extent.TrendError = h.Noise() / float64(min(len(rows.Y), mostTrendRows))
	}
	shared := min(size, len(rows.Y))
	h.Communication = rows.Gather(places(0, shared))

	cells := t.cut(rows, p.Lengths, size, rough)
	halos := partition.Halos(partition.InMetric(rows.X, p.Lengths), cells, 2*size)
	h.Centres = partition.Points{Values: rows.X, Dims: h.Dims()}.Centres(cells).Values
	for c, cell := range cells {
		inBoth, _ := slices.BinarySearch(cell, int32(shared))
		h.Cells = append(h.Cells, model.Cell{Rows: len(cell), Shared: inBoth, Halo: len(halos[c])})
	}

	count := t.shardCount(len(cells))
	m := &model.Model{Head: &h, Shards: make([]*model.Shard, count)}
	h.Shards = make([]model.ShardInfo, count)
	parallel.Spans(count, 1, func(s, _ int) {
		from, to := s*len(cells)/count, (s+1)*len(cells)/count
		m.Shards[s] = newShard(rows, cells[from:to], halos[from:to])
		h.Shards[s] = model.ShardInfo{First: from, Cells: to - from, Rows: len(m.Shards[s].Y)}
	})
	return m
}

// newShard copies the rows that the cells and their halos need, each once. It
// renumbers the halos in place.
func newShard(rows model.Rows, cells, halos [][]int32) *model.Shard {
	needed := slices.Concat(cells...)
	places := make(map[int32]int32, 2*len(needed))
	for place, row := range needed {
		places[row] = int32(place)
	}
	for _, halo := range halos {
		for i, row := range halo {
			place, known := places[row]
			if !known {
				place, needed = int32(len(needed)), append(needed, row)
				places[row] = place
			}
			halo[i] = place
		}
	}
	return &model.Shard{Rows: rows.Gather(needed), Halos: halos, Sparse: make([][]float64, len(cells))}
}

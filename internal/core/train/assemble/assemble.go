// Package assemble cuts observations into the cells, halos and shards of a committee.
package assemble

import (
	"cmp"
	"context"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

const (
	// DefaultCellSize is the largest that training chooses by itself.
	DefaultCellSize = 512
	// Memory is the cache of a committee in training, which uses each expert once.
	Memory = 32 << 20
)

// Layout is the options, for their say in how rows are cut.
type Layout recipe.Options

// CellSizeFor is the size that the options ask for, for so many observations.
func (l Layout) CellSizeFor(n int) int {
	if l.Experts > 0 {
		return (n + l.Experts - 1) / l.Experts
	}
	return cmp.Or(l.CellSize, DefaultCellSize)
}

// CellCount is how many cells of a size to cut n observations into.
func (l Layout) CellCount(n, size int) int {
	switch {
	case l.Experts > 0:
		return min(l.Experts, n)
	case l.CellSize == 0 && n <= 2*DefaultCellSize && size == DefaultCellSize:
		return 1 // one exact GP
	}
	return partition.Count(n, size)
}

// Cut returns the cells of some mapped rows, each with its rows in order. Rough ones are quicker, and do for a trial.
func (l Layout) Cut(x, lengths []float64, size int, rough bool) [][]int32 {
	n := len(x) / len(lengths)
	count := l.CellCount(n, size)
	if l.RandomPartition || count == 1 {
		return partition.Even(n, count)
	}
	if rough {
		return partition.RoughCells(partition.InMetric(x, lengths), count, size, l.Seed)
	}
	return partition.Cells(partition.InMetric(x, lengths), count, size, l.Seed)
}

// shardCount gives a few daemons something to share, without sending a query
// to more shards, or loading larger ones, than need be.
func (l Layout) shardCount(cells int) int {
	return min(cells, model.MaxShards, cmp.Or(l.Shards, max(6, min(cells/8, 64), cells/256)))
}

// Runs deals cells out to shards.
func (l Layout) Runs(cells int) []model.ShardInfo {
	runs := make([]model.ShardInfo, l.shardCount(cells))
	for s := range runs {
		from, to := s*cells/len(runs), (s+1)*cells/len(runs)
		runs[s] = model.ShardInfo{First: from, Cells: to - from}
	}
	return runs
}

// ForMember returns the layout of member k of so many, for n observations. The members share out the shards that one
// would have alone, so that daemons which were given theirs by number still cover them. Each cuts by a seed of its own.
func (l Layout) ForMember(k, members, n, size int) Layout {
	if members > 1 {
		shards := max(cmp.Or(l.Shards, l.shardCount(l.CellCount(n, size))), members)
		l.Shards, l.Seed = (k+1)*shards/members-k*shards/members, l.Seed+uint64(k)
	}
	return l
}

// Committee returns a model of one member, given some observations in random order and a head that has all but the cells.
func (l Layout) Committee(fit *model.Head, rows model.Rows, size int, rough bool) *model.Model {
	h, p := *fit, fit.Params
	h.Summary.CellSize, h.Cells, h.Grouping = size, nil, nil
	shared := min(size, len(rows.Y))
	h.Communication = model.Rows{}.AppendAll(rows.Slice(0, shared))

	cells := l.Cut(rows.X, p.Lengths, size, rough)
	halos := partition.Halos(partition.InMetric(rows.X, p.Lengths), cells, 2*size)
	h.Centres = partition.Points{Values: rows.X, Dims: h.Dims()}.Centres(cells).Values
	for c, cell := range cells {
		inBoth, _ := slices.BinarySearch(cell, int32(shared))
		h.Cells = append(h.Cells, model.Cell{Rows: len(cell), Shared: inBoth, Halo: len(halos[c])})
	}

	h.Shards = l.Runs(len(cells))
	m := &model.Model{Head: &h, Shards: make([]*model.Shard, len(h.Shards))}
	parallel.Spans(len(h.Shards), 1, func(s, _ int) {
		info := &h.Shards[s]
		m.Shards[s] = newShard(rows, cells[info.First:][:info.Cells], halos[info.First:][:info.Cells])
		info.Rows = len(m.Shards[s].Y)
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

// Group learns DGEA's first groups, for a regression model of the rows.
func Group(ctx context.Context, m *model.Model, rows model.Rows) (err error) {
	if m.Head.Classifier != nil {
		return nil
	}
	// The last rows, since the first are the communication set, which every expert knows.
	const sample = 192
	n := len(rows.Y)
	m.Head.Grouping, err = engine.NewPredictor(m, Memory).FirstGrouping(ctx, rows.Slice(max(0, n-sample), n).X)
	return err
}

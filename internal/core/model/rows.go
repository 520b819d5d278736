package model

import (
	"sort"

	"github.com/gpstream/gpstream/pkg/gp"
)

// Training returns a copy of all the training rows as the leader sees them, cell after cell.
func (m *Model) Training() (all Rows) {
	for cell := range m.Head.Cells {
		all = all.AppendAll(m.Head.CellRows(m.Shards[m.Head.ShardOf(cell)], cell))
	}
	return all
}

// ShardOf returns the shard that holds a cell.
func (h *Head) ShardOf(cell int) int {
	return sort.Search(len(h.Shards), func(s int) bool { return h.Shards[s].First > cell }) - 1
}

// Holds reports whether the cell is one of the shard's.
func (s ShardInfo) Holds(cell int) bool { return cell >= s.First && cell < s.First+s.Cells }

// CellRows returns the rows of a cell, from the shard that holds it.
func (h *Head) CellRows(s *Shard, cell int) Rows {
	start := 0
	for _, before := range h.Cells[h.Shards[h.ShardOf(cell)].First:cell] {
		start += before.Rows
	}
	return s.Slice(start, start+h.Cells[cell].Rows)
}

// SummaryOf factorises a cell's inducing inputs, and returns them with its sums, which are not a copy.
func (h *Head) SummaryOf(s *Shard, cell int) (_ *gp.Inducing, sums []float64, _ error) {
	values, inputs := s.Sparse[cell-h.Shards[h.ShardOf(cell)].First], h.Cells[cell].Inducing*h.Dims()
	inducing, err := gp.NewInducing(h.Params, h.Nugget, values[:inputs], h.Outputs())
	return inducing, values[inputs:], err
}

// Bytes is about the memory that s holds.
func (s *Shard) Bytes() int {
	bytes := 8 * (len(s.X) + len(s.Y) + len(s.Noise) + tallyValues*len(s.Tallies) + len(s.Shares))
	for _, halo := range s.Halos {
		bytes += 4 * len(halo)
	}
	for _, values := range s.Sparse {
		bytes += 8 * len(values)
	}
	return bytes
}

package model

import (
	"math/rand/v2"
	"sort"
)

// Slice returns the rows from..to, not a copy.
func (r Rows) Slice(from, to int) Rows {
	dims := len(r.X) / len(r.Y)
	if r.Noise != nil {
		r.Noise = r.Noise[from:to:to]
	}
	r.X, r.Y = r.X[from*dims:to*dims:to*dims], r.Y[from:to:to]
	return r
}

// Append adds to r the rows of source at the given places.
func (r Rows) Append(source Rows, places []int32) Rows {
	dims := len(source.X) / len(source.Y)
	for _, i := range places {
		r.X, r.Y = append(r.X, source.X[int(i)*dims:][:dims]...), append(r.Y, source.Y[i])
		if source.Noise != nil {
			r.Noise = append(r.Noise, source.Noise[i])
		}
	}
	return r
}

// Gather copies the rows at the given places.
func (r Rows) Gather(places []int32) Rows {
	room := Rows{X: make([]float64, 0, len(places)*(len(r.X)/len(r.Y))), Y: make([]float64, 0, len(places))}
	return room.Append(r, places)
}

// Sample returns a repeatable random sample of at most n rows.
func (r Rows) Sample(n int) Rows {
	if n >= len(r.Y) {
		return r
	}
	rng, places := rand.New(rand.NewPCG(0, 0)), make([]int32, 0, n)
	for i := range r.Y {
		if rng.IntN(len(r.Y)-i) < n-len(places) {
			places = append(places, int32(i))
		}
	}
	return r.Gather(places)
}

// Training returns a copy of all the training rows, cell after cell.
func (m *Model) Training() (all Rows) {
	for cell := range m.Head.Cells {
		rows := m.Head.CellRows(m.Shards[m.Head.ShardOf(cell)], cell)
		all.X, all.Y, all.Noise = append(all.X, rows.X...), append(all.Y, rows.Y...), append(all.Noise, rows.Noise...)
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

// Bytes is about the memory that s holds.
func (s *Shard) Bytes() int {
	bytes := 8 * (len(s.X) + len(s.Y) + len(s.Noise))
	for _, halo := range s.Halos {
		bytes += 4 * len(halo)
	}
	for _, values := range s.Sparse {
		bytes += 8 * len(values)
	}
	return bytes
}

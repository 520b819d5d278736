// Package summaries makes committees whose experts keep sums on inducing inputs, in place of their rows.
//
// The sums of all a model's experts are one vector, member after member and cell after cell. Vectors add,
// so a table can be summed part by part, anywhere; and they subtract, so rows can be held back or forgotten.
// What a row adds depends on the map, the base and the hyperparameters, so those stay as they are while the sums are kept.
package summaries

import (
	"context"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Summer adds rows to the sums of one model. It is safe for concurrent use.
type Summer struct {
	model   *model.Model
	planner *engine.Planner
	members []member
	size    int
}

type member struct {
	head  *model.Head
	index *partition.Index // of the centres
	cells []cell
}

type cell struct {
	inducing *gp.Inducing
	inputs   []float64
	own      []float64 // the model's sums
	at       int       // where they start in a vector
}

func (c cell) in(vector []float64) []float64 { return vector[c.at:][:len(c.own)] }

// NewSummer factorises the inducing inputs of a model that [model.Head.Summarises].
func NewSummer(m *model.Model) (*Summer, error) {
	s := &Summer{model: m, planner: engine.NewPlanner(m.Head)}
	for _, alone := range m.Members() {
		h := alone.Head
		cells := make([]cell, len(h.Cells))
		err := parallel.Each(context.Background(), len(cells), func(i int) (err error) {
			shard := h.ShardOf(i)
			cells[i].inputs = alone.Shards[shard].Sparse[i-h.Shards[shard].First][:h.Cells[i].Inducing*h.Dims()]
			cells[i].inducing, cells[i].own, err = h.SummaryOf(alone.Shards[shard], i)
			return err
		})
		if err != nil {
			return nil, err
		}
		for i := range cells {
			cells[i].at, s.size = s.size, s.size+len(cells[i].own)
		}
		s.members = append(s.members, member{h, partition.NewIndex(partition.InMetric(h.Centres, h.Params.Lengths)), cells})
	}
	return s, nil
}

// Size is the length of a vector of sums.
func (s *Summer) Size() int { return s.size }

// Own returns a copy of the model's sums.
func (s *Summer) Own() []float64 {
	sums := make([]float64, 0, s.size)
	for _, m := range s.members {
		for _, c := range m.cells {
			sums = append(sums, c.own...)
		}
	}
	return sums
}

// With returns a model with the same inducing inputs, and other sums. It has no table and is not sealed.
// The head may differ from the summer's in its calibration and its records.
func (s *Summer) With(head *model.Head, sums []float64) *model.Model {
	m := &model.Model{Head: new(*head)}
	m.Head.ChangeMembers(func(h *model.Head) { h.Shards = slices.Clone(h.Shards) }) // which sealing writes to
	m.Head.Table = model.TableInfo{}
	for _, own := range s.members {
		for _, info := range own.head.Shards {
			shard := &model.Shard{Halos: make([][]int32, info.Cells)}
			for _, c := range own.cells[info.First:][:info.Cells] {
				shard.Sparse = append(shard.Sparse, slices.Concat(c.inputs, c.in(sums)))
			}
			m.Shards = append(m.Shards, shard)
		}
	}
	return m
}

// Sum returns the sums of a table's rows, or of those listed. It uses every core, and gives the same bits on any number of them.
func (s *Summer) Sum(ctx context.Context, table *observe.Table, rows []int32) ([]float64, error) {
	const rowsAtOnce = 1 << 17 // enough for each cell to get a good run
	if rows == nil {
		rows = Sequence(0, len(table.Y))
	}
	sums, misplaced := make([]float64, s.size), s.planner.Misplaced(table, 0)
	for run := range slices.Chunk(rows, rowsAtOnce) {
		for _, m := range s.members {
			if err := m.add(ctx, sums, table, run, misplaced); err != nil {
				return nil, err
			}
		}
	}
	return sums, nil
}

// Sequence lists the rows from..to.
func Sequence(from, to int) []int32 {
	rows := make([]int32, to-from)
	for i := range rows {
		rows[i] = int32(from + i)
	}
	return rows
}

// add enters each row in the sums of its nearest cells, as a live model does.
func (m member) add(ctx context.Context, sums []float64, table *observe.Table, rows []int32, misplaced []float64) error {
	const span = 4096
	h, touched := m.head, min(engine.CellsTouched, len(m.cells))
	observed, nearest := make([]model.Rows, (len(rows)+span-1)/span), make([]int32, len(rows)*touched)
	parallel.Spans(len(rows), span, func(from, to int) {
		units := observe.Singly(table, rows[from:to], h.WeightUnit)
		units.Misplaced = misplaced
		own := h.Encoding().ObserveInFull(units, h.Map)
		observed[from/span] = own
		copy(nearest[from*touched:], m.index.Nearest(partition.InMetric(own.X, h.Params.Lengths), touched))
	})
	rowsOf := make([][]int32, len(m.cells))
	for i, c := range nearest {
		rowsOf[c] = append(rowsOf[c], int32(i/touched))
	}
	return parallel.Each(ctx, len(m.cells), func(c int) error {
		own := observed[0].WithRoom(len(rowsOf[c]))
		for _, row := range rowsOf[c] {
			own = own.Append(observed[row/span], []int32{row % span})
		}
		return m.cells[c].inducing.Add(m.cells[c].in(sums), h.Data(own))
	})
}

package engine

import (
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/partition"
)

// A new row joins the nearest cell, and the halo of the next. So it changes only
// their experts, and the rest keep their factorisations.
const cellsTouched = 2

// LogSpan is a run of a log's rows. A row's revision is its number in the log, from 1.
type LogSpan struct {
	Lineage         string // only rows that were learnt under it count
	Since, Revision uint64 // those after the first, up to the second
}

// Growth is the rows that came after a model was built, dealt out to its cells. An expert
// is the same at one revision however the rows arrived. It is safe for concurrent use.
type Growth struct {
	planner *Planner
	room    int // the most new rows in one factorisation

	mu        sync.RWMutex
	revision  uint64
	rows      model.Rows
	revisions []uint64  // of the rows
	own, near [][]int32 // for each cell, the rows in it, and those with the ones next to it
	crowded   bool
}

// NewGrowth starts with no rows, for a model that has those up to a revision.
func NewGrowth(h *model.Head, since uint64) *Growth {
	return &Growth{
		planner: NewPlanner(h), room: roomFor(h), revision: since,
		own: make([][]int32, len(h.Cells)), near: make([][]int32, len(h.Cells)),
	}
}

func roomFor(h *model.Head) int { return max(2*h.Summary.CellSize, 256) }

// GrowthOperations estimates the factorisations that the latest of a model's new rows call for, under the default rule.
func GrowthOperations(h *model.Head, rows, latest uint64) float64 {
	cells, own := float64(len(h.Cells)), 2*float64(h.Summary.CellSize) // a cell and its halo
	touched, grown := min(cellsTouched*float64(latest), cells), cellsTouched*float64(rows)/cells
	size := own + min(grown, float64(roomFor(h)))
	// Filling in the kernel and packing the factor take as long as 200 operations for each entry.
	return touched * (own + grown) * size * (2*size/3 + 200)
}

// Add enters rows, which may be none, and so brings g to a later revision. Calls must not overlap.
func (g *Growth) Add(more labelled.Rows, revision uint64) {
	var rows model.Rows
	var cells []int32
	first, touched := revision-uint64(more.Len())+1, min(cellsTouched, len(g.own))
	if more.Len() > 0 {
		rows = g.planner.observe(more)
		cells = g.planner.index.Nearest(partition.InMetric(rows.X, g.planner.head.Params.Lengths), touched)
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	for i := range rows.Y {
		place, nearest := int32(len(g.revisions)), cells[i*touched:][:touched]
		if g.planner.head.Recipe.RandomPartition {
			nearest = []int32{place % int32(len(g.own))}
		}
		g.revisions, g.own[nearest[0]] = append(g.revisions, first+uint64(i)), append(g.own[nearest[0]], place)
		for _, cell := range nearest {
			g.near[cell] = append(g.near[cell], place)
			g.crowded = g.crowded || len(g.near[cell]) > g.roomIn(int(cell))
		}
	}
	g.rows.X, g.rows.Y, g.rows.Noise = append(g.rows.X, rows.X...), append(g.rows.Y, rows.Y...), append(g.rows.Noise, rows.Noise...)
	g.revision = revision
}

// Revision is the latest that tasks may ask for.
func (g *Growth) Revision() uint64 {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.revision
}

// Crowded reports that an expert has more new rows than room, so that the cells should be cut again.
func (g *Growth) Crowded() bool {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.crowded
}

func (g *Growth) roomIn(cell int) int {
	c := g.planner.head.Cells[cell]
	return max(min(g.room, model.MaxCellRows-c.Rows), 1)
}

// places lists the new rows of an expert on a cell. The caller holds the lock.
func (g *Growth) places(rows *rowSet, cell int) []int32 {
	if rows.halo {
		return g.near[cell]
	}
	return g.own[cell]
}

// count is how many of those there were at a revision.
func (g *Growth) count(rows *rowSet, cell int, revision uint64) int {
	if cell == communication {
		return 0
	}
	g.mu.RLock()
	defer g.mu.RUnlock()
	n, _ := slices.BinarySearchFunc(g.places(rows, cell), revision, func(place int32, revision uint64) int {
		if g.revisions[place] <= revision {
			return -1
		}
		return 1
	})
	return n
}

// grow returns a part as it is at the task's revision.
func (t *Task) grow(p part) part {
	if t.Growth == nil || p.kind == sparseExpert {
		return p
	}
	p.grown = t.Growth.count(p.rows, p.cell, t.Log.Revision)
	if p.kind == extension {
		p.baseGrown = t.Growth.count(cellAlone, p.base, t.Log.Revision)
	}
	if p.grown+p.baseGrown > 0 {
		p.growth = t.Growth
	}
	return p
}

func (t *Task) checkGrowth() error {
	if t.Log != (LogSpan{}) && (t.Growth == nil || t.Growth.Revision() < t.Log.Revision) {
		return errors.New("the task is for a revision that has not arrived")
	}
	return nil
}

// extend returns a copy of a part's own rows, followed by its new ones. A part that cannot be cut into pieces gets the latest that it has room for.
func (g *Growth) extend(own model.Rows, p part) model.Rows {
	first := max(0, p.grown-g.roomIn(p.cell))
	if p.kind == cutExpert {
		first = 0
	}
	g.mu.RLock()
	more := g.rows.Gather(g.places(p.rows, p.cell)[first:p.grown])
	g.mu.RUnlock()
	if own.Noise == nil {
		own.Noise = make([]float64, len(own.Y))
	}
	all := model.Rows{X: slices.Concat(own.X, more.X), Y: slices.Concat(own.Y, more.Y), Noise: slices.Concat(own.Noise, more.Noise)}
	if g.planner.head.Classifier != nil {
		return all
	}
	return withoutCopies(all, len(own.Y))
}

// withoutCopies drops each row, from the given one on, that repeats an earlier one's inputs
// and target. It says nothing new, and its twin would make the noise look like none.
func withoutCopies(rows model.Rows, from int) model.Rows {
	points := partition.Points{Values: rows.X, Dims: len(rows.X) / len(rows.Y)}
	kept, alike := make([]int32, 0, len(rows.Y)), make(map[[2]float64][]int, len(rows.Y))
	for i, y := range rows.Y {
		key := [2]float64{y, floats.Sum(points.Row(i))}
		if i < from || !slices.ContainsFunc(alike[key], func(j int) bool { return slices.Equal(points.Row(i), points.Row(j)) }) {
			kept, alike[key] = append(kept, int32(i)), append(alike[key], i)
		}
	}
	return rows.Gather(kept)
}

// observe returns new rows as the experts see them.
func (p *Planner) observe(more labelled.Rows) model.Rows {
	h, x := p.head, more.Code(&p.head.Schema)
	rows := model.Rows{X: h.Map.Apply(x, p.width), Y: slices.Clone(more.Targets), Noise: make([]float64, more.Len())}
	if h.Classifier != nil {
		return rows
	}
	transform, gaps := h.Transform(), inputmap.Extent{Gaps: h.Extent.Gaps}
	for i, y := range more.Targets {
		row := x[i*p.width:][:p.width]
		rows.Y[i] = math.Max(-model.FarthestTarget, math.Min(transform.Forward(y)-h.Extent.At(row).Trend, model.FarthestTarget))
		rows.Noise[i] = h.RowNoise + gaps.At(row).Variance + p.UnknownNoise(row)
	}
	return rows
}

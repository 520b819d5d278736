package engine

import (
	"errors"
	"slices"
	"sync"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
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
	// For a model that shares noise within units: the rows of each, and at each row its unit so far.
	units  map[uint64][]int32
	totals []observe.Observation
}

// NewGrowth starts with no rows, for a model that has those up to a revision.
func NewGrowth(h *model.Head, since uint64) *Growth {
	return &Growth{
		planner: NewPlanner(h), room: roomFor(h), revision: since, units: map[uint64][]int32{},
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
		if h := g.planner.head; sharesNoise(h) {
			g.addToUnit(place, rows.At(i, h.Classes()))
		}
	}
	g.rows = g.rows.AppendAll(rows)
	g.revision = revision
}

func (g *Growth) addToUnit(place int32, row observe.Observation) {
	var total observe.Observation
	if earlier := g.units[row.Key]; earlier != nil {
		g.planner.head.Repeats.Add(&total, g.totals[earlier[len(earlier)-1]])
	}
	g.planner.head.Repeats.Add(&total, row)
	g.units[row.Key], g.totals = append(g.units[row.Key], place), append(g.totals, total)
}

// unit returns the new rows with a key as they were at a revision. It has no rows if there were none.
func (g *Growth) unit(key, revision uint64) observe.Observation {
	g.mu.RLock()
	defer g.mu.RUnlock()
	if n := g.until(g.units[key], revision); n > 0 {
		return g.totals[g.units[key][n-1]]
	}
	return observe.Observation{}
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
	return g.until(g.places(rows, cell), revision)
}

// until is how many of some places there were at a revision. The caller holds the lock.
func (g *Growth) until(places []int32, revision uint64) int {
	n, _ := slices.BinarySearchFunc(places, revision, func(place int32, revision uint64) int {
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

// extend returns a copy of a part's own rows, with its new ones. A part that cannot be cut into pieces gets the latest that it has room for.
func (g *Growth) extend(own model.Rows, p part) model.Rows {
	first := max(0, p.grown-g.roomIn(p.cell))
	if p.kind == cutExpert {
		first = 0
	}
	g.mu.RLock()
	more := g.rows.Gather(g.places(p.rows, p.cell)[first:p.grown])
	g.mu.RUnlock()
	return g.planner.head.Repeats.Merged(own, more, g.planner.head.Classes())
}

// observe returns new rows as the experts see them, each as a unit of its own.
func (p *Planner) observe(more labelled.Rows) model.Rows {
	h, order := p.head, make([]int32, more.Len())
	for i := range order {
		order[i] = int32(i)
	}
	table := &observe.Table{Schema: h.Schema, X: more.Code(&h.Schema), Y: more.Targets, NoiseSD: more.NoiseSD, Weights: more.Weights}
	units := observe.Singly(table, order, h.WeightUnit)
	units.Misplaced = p.Misplaced(table, 0)
	return h.Encoding().ObserveInFull(units, h.Map)
}

package engine

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/partition"
)

// CellsTouched is how many a new row changes: it joins the nearest cell and the halo of the next, or the sums
// of both. The other experts keep their factorisations.
const CellsTouched = 2

// LogSpan is a run of a log's rows. A row's revision is its number in the log, from 1.
type LogSpan struct {
	Lineage         string // only rows that were learnt under it count
	Since, Revision uint64 // those after the first, up to the second
	// Stamp, unless it is 0, tells the log that has that revision from one that was restored and went another way.
	Stamp uint64
}

// Growth is the rows that came after a model was built, dealt out to each member's cells. An expert
// is the same at one revision however the rows arrived. It is safe for concurrent use.
type Growth struct {
	planner *Planner
	members []*memberGrowth
}

// NewGrowth starts with no rows, for a model that has those up to a revision.
func NewGrowth(h *model.Head, since uint64) *Growth {
	g := &Growth{planner: NewPlanner(h)}
	for _, m := range g.planner.members {
		cells := len(m.head.Cells)
		g.members = append(g.members, &memberGrowth{
			planner: m, room: roomFor(m.head), revision: since, units: map[uint64][]int32{}, own: make([][]int32, cells), near: make([][]int32, cells),
		})
	}
	return g
}

// Add enters rows, which may be none, and so brings g to a later revision. Calls must not overlap.
func (g *Growth) Add(more labelled.Rows, revision uint64) {
	h, order := g.planner.head, make([]int32, more.Len())
	for i := range order {
		order[i] = int32(i)
	}
	table := &observe.Table{Schema: h.Schema, X: more.Code(&h.Schema), Y: more.Targets, NoiseSD: more.NoiseSD, Weights: more.Weights}
	units := observe.Singly(table, order, h.WeightUnit)
	units.Misplaced = g.planner.Misplaced(table, 0)
	for _, m := range g.members {
		m.add(units, revision)
	}
}

// Revision is the latest that tasks may ask for.
func (g *Growth) Revision() uint64 { return g.members[len(g.members)-1].latest() }

// Crowded reports that an expert has more new rows than room, so that the cells should be cut again.
func (g *Growth) Crowded() bool { return slices.ContainsFunc(g.members, (*memberGrowth).isCrowded) }

// memberGrowth is one member's part of a [Growth].
type memberGrowth struct {
	planner *memberPlanner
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

func roomFor(h *model.Head) int { return max(2*h.Summary.CellSize, 256) }

// GrowthOperations estimates the factorisations that the latest of a model's new rows call for, under the default rule.
func GrowthOperations(h *model.Head, rows, latest uint64) float64 {
	cells, own := float64(len(h.Cells)), 2*float64(h.Summary.CellSize) // a cell and its halo
	touched, grown := min(CellsTouched*float64(latest), cells), CellsTouched*float64(rows)/cells
	if h.Summarises() {
		size := float64(h.Recipe.Inducing)
		return float64(1+len(h.Followers)) * touched * (grown + size) * size * (2*size + 200)
	}
	size := own + min(grown, float64(roomFor(h)))
	// Filling in the kernel and packing the factor take as long as 200 operations for each entry.
	return float64(1+len(h.Followers)) * touched * (own + grown) * size * (2*size/3 + 200)
}

// add enters rows that are each a unit of their own.
func (g *memberGrowth) add(more observe.Units, revision uint64) {
	var rows model.Rows
	var cells []int32
	first, touched := revision-uint64(more.Len())+1, min(CellsTouched, len(g.own))
	if more.Len() > 0 {
		rows = g.planner.head.Encoding().ObserveInFull(more, g.planner.head.Map)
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

func (g *memberGrowth) addToUnit(place int32, row observe.Observation) {
	var total observe.Observation
	if earlier := g.units[row.Key]; earlier != nil {
		g.planner.head.Repeats.Add(&total, g.totals[earlier[len(earlier)-1]])
	}
	g.planner.head.Repeats.Add(&total, row)
	g.units[row.Key], g.totals = append(g.units[row.Key], place), append(g.totals, total)
}

// unit returns the new rows with a key as they were at a revision. It has no rows if there were none.
func (g *memberGrowth) unit(key, revision uint64) observe.Observation {
	g.mu.RLock()
	defer g.mu.RUnlock()
	if n := g.until(g.units[key], revision); n > 0 {
		return g.totals[g.units[key][n-1]]
	}
	return observe.Observation{}
}

func (g *memberGrowth) latest() uint64 {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.revision
}

func (g *memberGrowth) isCrowded() bool {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.crowded
}

func (g *memberGrowth) roomIn(cell int) int {
	c := g.planner.head.Cells[cell]
	if c.Inducing > 0 {
		return math.MaxInt
	}
	return max(min(g.room, model.MaxCellRows-c.Rows), 1)
}

// places lists the new rows of an expert on a cell. The caller holds the lock.
func (g *memberGrowth) places(rows *rowSet, cell int) []int32 {
	if rows.halo {
		return g.near[cell]
	}
	return g.own[cell]
}

// count is how many of those there were at a revision.
func (g *memberGrowth) count(rows *rowSet, cell int, revision uint64) int {
	if cell == communication {
		return 0
	}
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.until(g.places(rows, cell), revision)
}

// until is how many of some places there were at a revision. The caller holds the lock.
func (g *memberGrowth) until(places []int32, revision uint64) int {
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
	if t.growth == nil || p.kind == sparseExpert {
		return p
	}
	p.grown = t.growth.count(p.rows, p.cell, t.Log.Revision)
	if p.kind == extension {
		p.baseGrown = t.growth.count(cellAlone, p.base, t.Log.Revision)
	}
	if p.grown+p.baseGrown > 0 {
		p.growth = t.growth
	}
	return p
}

func (t *Task) checkGrowth() error {
	if t.Log != (LogSpan{}) && (t.growth == nil || t.growth.latest() < t.Log.Revision) {
		return errors.New("the task is for a revision that has not arrived")
	}
	return nil
}

// extend returns a copy of a part's own rows, with its new ones. A part that cannot be cut into pieces gets the latest that it has room for.
func (g *memberGrowth) extend(own model.Rows, p part) model.Rows {
	first := max(0, p.grown-g.roomIn(p.cell))
	if p.kind == cutExpert {
		first = 0
	}
	return g.planner.head.Repeats.Merged(own, g.newRows(p, first), g.planner.head.Classes())
}

// newRows returns a copy of a part's, from the given one on.
func (g *memberGrowth) newRows(p part, first int) model.Rows {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.rows.Gather(g.places(p.rows, p.cell)[first:p.grown])
}

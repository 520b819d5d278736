package engine

import (
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/combine"
)

// A strategy is everything that differs between rules, but for the arithmetic,
// which package combine has. Routing, the size of tasks and the cost all follow
// from it, so no other code asks for a rule's name.
type strategy struct {
	rows        *rowSet   // what the expert on a cell is fitted to
	base        baseKind  // rows that every expert of a query has besides
	reply       replyKind // what a shard sends back when every expert is asked
	calibrated  bool      // experts scale their variance by the errors made nearby
	grouped     bool      // experts are pooled in learnt groups first
	givesExtras bool      // it pools as [share] describes, so gradients and draws can follow
}

var strategies = map[combine.Rule]strategy{
	combine.Local:      {rows: cellAndHalo, reply: pooledSum, calibrated: true, givesExtras: true},
	combine.PoE:        {rows: cellAlone, reply: pooledSum},
	combine.GPoE:       {rows: cellAlone, reply: pooledSum},
	combine.BCM:        {rows: cellAlone, reply: pooledSum},
	combine.RBCM:       {rows: cellAlone, reply: pooledSum},
	combine.Barycenter: {rows: cellAlone, reply: pooledSum},
	combine.GRBCM:      {rows: cellLessCommunication, base: communicationSet, reply: pooledSum},
	combine.QBCM:       {rows: cellAlone, base: nearestCell, reply: pooledSum},
	combine.NPAE:       {rows: cellAlone, reply: jointPrediction},
	// The groups are the aggregator's, so a shard cannot pool.
	combine.DGEA: {rows: cellLessCommunication, base: communicationSet, reply: eachExpert, grouped: true},
}

// A rowSet picks an expert's training rows from the shard that holds its cell.
type rowSet struct {
	pick  func(h *model.Head, s *model.Shard, cell int) model.Rows
	cells float64 // about how many cells' worth of rows that is
	halo  bool    // it takes new rows that are next to the cell too
}

var (
	cellAlone = &rowSet{cells: 1, pick: (*model.Head).CellRows}

	cellAndHalo = &rowSet{cells: 2, halo: true, pick: func(h *model.Head, s *model.Shard, cell int) model.Rows {
		return h.CellRows(s, cell).Append(s.Rows, s.Halos[cell-h.Shards[h.ShardOf(cell)].First])
	}}

	// A row that is in the communication set too must count once.
	cellLessCommunication = &rowSet{cells: 1, pick: func(h *model.Head, s *model.Shard, cell int) model.Rows {
		return h.CellRows(s, cell).Slice(h.Cells[cell].Shared, h.Cells[cell].Rows)
	}}
)

// baseKind names the expert that a query's others extend, and are measured against.
type baseKind int

const (
	noBase           baseKind = iota // they are measured against the prior
	communicationSet                 // the same random sample for every query
	nearestCell                      // so there is an expert for each pair of cells
)

// replyKind says what a [Partial] holds.
type replyKind int

const (
	eachExpert      replyKind = iota // an entry for each expert of each row
	pooledSum                        // an entry for each row, so that a reply does not grow with the experts
	jointPrediction                  // the prediction itself: the nearest cell's shard answers for all
)

// Grouped reports whether a rule needs a [model.Grouping].
func Grouped(rule combine.Rule) bool { return strategies[rule].grouped }

// Calibrated reports whether a rule follows the errors made nearby, as the
// default does and the papers' rules do not.
func Calibrated(rule combine.Rule) bool { return strategies[rule].calibrated }

package table

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/audit"
)

// warnOfSummaries finds rows that sum up others, but were kept since they do not close the table.
func (t *trainingTable) warnOfSummaries() {
	votes, numeric := map[int]int{}, 0
	for i, c := range append(slices.Clip(t.inputs), t.target) {
		if c.kind != schema.Numeric {
			continue
		}
		numeric++
		value := func(row int) float64 { return t.held.Y[row] }
		if !c.isTarget {
			value = func(row int) float64 { return t.held.X[row*(len(t.held.X)/len(t.held.Y))+t.places[i]] }
		}
		if line := t.firstSubtotal(value); line > 0 {
			votes[line] = len(t.columns) // its label says so too
		} else if c.tally.HoldsItsSum() {
			votes[c.tally.Highest().Line]++
		}
	}
	first := 0
	for line, count := range votes {
		if 2*count >= numeric {
			first = min(cmp.Or(first, line), line)
		}
	}
	if first > 0 && !t.options.AllRows {
		t.warn("%s is the sum of other rows, but was read as data; remove it, and any others that sum up", t.row(first))
	}
}

// firstSubtotal returns the line of a row that is labelled as a total, and is the
// sum of the rows between it and the next such row, above or below. It is 0 if there is none, or the rows are not in memory.
func (t *trainingTable) firstSubtotal(value func(row int) float64) int {
	if t.spool != nil {
		return 0
	}
	isSumOf := func(total, from, to int) bool {
		sum := 0.0
		for row := from; row < to; row++ {
			if v := value(row); !math.IsNaN(v) {
				sum += v
			}
		}
		return to-from > 1 && audit.IsSum(value(total), sum)
	}
	found, matches := 0, 0
	for k, total := range t.summaries.kept {
		above, below := 0, len(t.held.Y)
		if k > 0 {
			above = t.summaries.kept[k-1].row + 1
		}
		if k+1 < len(t.summaries.kept) {
			below = t.summaries.kept[k+1].row
		}
		if isSumOf(total.row, above, total.row) || isSumOf(total.row, total.row+1, below) {
			found, matches = cmp.Or(found, total.line), matches+1
		}
	}
	if 2*matches < len(t.summaries.kept) { // a level that is called Total adds up only by chance
		return 0
	}
	return found
}

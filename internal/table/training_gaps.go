package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// keepsRows reports whether a row with a gap in its inputs is trained on.
func (t *trainingTable) keepsRows() bool { return t.missing == "keep" || t.missing == "mean" }

// firstGap returns the column with the table's first missing value, or nil.
func (t *trainingTable) firstGap() (first *trainingColumn) {
	for _, c := range append([]*trainingColumn{t.target}, t.inputs...) {
		if line := c.firstMissing.line; line != 0 && (first == nil || line < first.firstMissing.line) {
			first = c
		}
	}
	return first
}

func (t *trainingTable) checkGaps() error {
	c := t.firstGap()
	if c == nil || t.missing != "stop" {
		return nil
	}
	what := "the cell is empty"
	if text := c.firstMissing.text; text != "" {
		what = fmt.Sprintf("%.40q is a missing value", text)
	}
	return c.errorAt(c.firstMissing.line, "%s; pass --missing keep to learn from such rows or --missing drop to leave them out, or fill it in", what)
}

// noteDropped returns how many rows were left out for a missing value.
func (t *trainingTable) noteDropped(read, kept int) (int, error) {
	counted, columns := read-t.weightlessRows(), append(slices.Clip(t.inputs), t.target)
	dropped := counted - kept
	costs, _ := gapsByColumn(columns, func(i int) int { return counted - columns[i].present })
	switch {
	case kept == 0:
		return 0, t.errorf("every row has a missing value (%s); pass --missing keep, or --ignore the emptiest columns", costs)
	case dropped > 0 && t.keepsRows():
		t.note("left out %s with no target", source.Count(dropped, "row"))
	case dropped > 0:
		t.note("left out %s with missing values, the first on %s: %s (--missing keep learns from them; or --ignore a column)",
			source.Count(dropped, "row"), t.row(t.firstGap().firstMissing.line), costs)
	}
	return dropped, nil
}

// setFills gives every column its mean, since queries may have gaps where the training table had none.
func (t *trainingTable) setFills(s *schema.Schema, found *survey) {
	for i, c := range t.inputs {
		s.Inputs[i].Fill = found.inputs[i].fill(&s.Inputs[i], c.codes)
	}
	byColumn, filled := gapsByColumn(t.inputs, func(i int) int { return found.rows - found.inputs[i].present })
	if filled > 0 && s.KeepsGaps {
		t.note("kept rows with %s: %s", source.Count(filled, "missing value"), byColumn)
	} else if filled > 0 {
		t.note("filled %s with the column's mean: %s", source.Count(filled, "missing value"), byColumn)
	}
}

// gapsByColumn says how many rows each column lacks, the emptiest first.
func gapsByColumn(columns []*trainingColumn, gaps func(int) int) (text string, total int) {
	const mostNamed = 8
	var places []int
	for i := range columns {
		if gaps(i) > 0 {
			places, total = append(places, i), total+gaps(i)
		}
	}
	slices.SortStableFunc(places, func(a, b int) int { return gaps(b) - gaps(a) })
	var parts []string
	for _, i := range places[:min(len(places), mostNamed)] {
		parts = append(parts, fmt.Sprintf("%d in %.40q", gaps(i), columns[i].name()))
	}
	if len(places) > mostNamed {
		parts = append(parts, "and others in "+source.Count(len(places)-mostNamed, "more column"))
	}
	return strings.Join(parts, ", "), total
}

package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// keepsRows reports whether a row with a gap in its inputs is trained on.
func (t *trainingTable) keepsRows() bool { return t.missing == "keep" || t.missing == "mean" }

func (t *trainingTable) dropIncompleteRows() (int, error) {
	first := t.target
	for _, c := range t.inputs {
		if line := c.firstMissing.line; line != 0 && (first.firstMissing.line == 0 || line < first.firstMissing.line) {
			first = c
		}
	}
	gap := first.firstMissing
	if gap.line == 0 && t.weightlessRows() == 0 {
		return 0, nil
	}
	if gap.line != 0 && t.missing == "stop" {
		what := "the cell is empty"
		if gap.text != "" {
			what = fmt.Sprintf("%.40q is a missing value", gap.text)
		}
		return 0, first.errorAt(gap.line, "%s; pass --missing keep to learn from such rows or --missing drop to leave them out, or fill it in", what)
	}
	width, rows := len(t.inputs), 0
	for i, y := range t.y {
		row := t.x[i*width : (i+1)*width]
		if !math.IsNaN(y) && (t.keepsRows() || !slices.ContainsFunc(row, math.IsNaN)) {
			copy(t.x[rows*width:], row)
			t.y[rows], t.numbers = y, append(t.numbers, int32(i+1))
			rows++
		}
	}
	counted, columns := len(t.y)-t.weightlessRows(), append(slices.Clip(t.inputs), t.target)
	dropped := counted - rows
	costs, _ := gapsByColumn(columns, func(i int) int { return counted - columns[i].present })
	t.x, t.y = t.x[:rows*width], t.y[:rows]
	t.side.keepOnly(t.numbers)
	switch {
	case rows == 0:
		return 0, t.errorf("every row has a missing value (%s); pass --missing keep, or --ignore the emptiest columns", costs)
	case dropped > 0 && t.keepsRows():
		t.note("left out %s with no target", source.Count(dropped, "row"))
	case dropped > 0:
		t.note("left out %s with missing values, the first on %s: %s (--missing keep learns from them; or --ignore a column)",
			source.Count(dropped, "row"), t.row(gap.line), costs)
	}
	return dropped, nil
}

// setFills gives every column its mean, since queries may have gaps where the
// training table had none. The mean of a categorical column is its levels' shares, or if they are numbered no level at all.
func (t *trainingTable) setFills(s *schema.Schema) {
	gaps := make([]int, len(s.Inputs))
	for i := range s.Inputs {
		c := &s.Inputs[i]
		c.Fill = make([]float64, c.Width())
		present := 0.0
		for k := i; k < len(t.x); k += len(s.Inputs) {
			v := t.x[k]
			if math.IsNaN(v) {
				gaps[i]++
				continue
			}
			present++
			switch {
			case c.Numbered:
			case c.Kind == schema.Categorical:
				c.Fill[int(v)]++
			default: // a running mean cannot overflow, and keeps a constant exact
				c.Fill[0] += v/present - c.Fill[0]/present
			}
		}
		if c.Numbered {
			c.Fill[0] = -1 // which is no level's number, and can be told from a new level's
		} else if c.Kind == schema.Categorical {
			for level := range c.Fill {
				c.Fill[level] /= max(present, 1)
			}
		}
	}
	byColumn, filled := gapsByColumn(t.inputs, func(i int) int { return gaps[i] })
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

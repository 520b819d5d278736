// Package groups sorts a table's rows by one column, so that each group can be scored: by its levels, or by the fifths of a number.
package groups

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// Key is a row's value in the column. A gap has no text.
type Key struct {
	Text  string
	Order float64 // NaN unless it is a number or a time
}

// Level is the key of a value that has no order.
func Level(text string) Key { return Key{text, math.NaN()} }

// Of returns the key of a column's coded inputs.
func Of(c *schema.Column, coded []float64) Key {
	switch v := coded[0]; {
	case math.IsNaN(v):
		return Level("")
	case c.Kind == schema.Categorical:
		if level := c.Level(coded); level != schema.NotFound {
			return Level(c.Levels[level])
		}
		return Level("(other)")
	case c.Kind == schema.Boolean:
		return Level(strconv.FormatBool(v >= 0.5))
	case c.Kind == schema.Time:
		return Key{timeText(v, c.TimeOfDay), v}
	default:
		return Key{strconv.FormatFloat(v, 'g', 7, 64), v}
	}
}

func timeText(seconds float64, timeOfDay bool) string {
	const day = 24 * 60 * 60
	layout := time.DateTime
	if timeOfDay {
		layout = time.TimeOnly
	} else if math.Mod(seconds, day) == 0 {
		layout = time.DateOnly
	}
	return time.Unix(int64(seconds), 0).UTC().Format(layout)
}

// Group is some of the rows, in their order.
type Group struct {
	Name string
	Rows []int
}

// Split makes a group of each level, in the order of their names. If every value has an order, it makes one of
// each fifth of them, or of each value if there are no more than five. Rows with a gap come last.
func Split(keys []Key) (groups []Group) {
	var present, gaps []int
	isOrdered := true
	for row, key := range keys {
		if key.Text == "" {
			gaps = append(gaps, row)
		} else {
			present, isOrdered = append(present, row), isOrdered && !math.IsNaN(key.Order)
		}
	}
	compare := func(a, b int) int { return cmp.Compare(keys[a].Text, keys[b].Text) }
	if isOrdered {
		compare = func(a, b int) int { return cmp.Compare(keys[a].Order, keys[b].Order) }
	}
	slices.SortStableFunc(present, compare)
	var starts []int // of each distinct value
	for i, row := range present {
		if i == 0 || compare(present[i-1], row) != 0 {
			starts = append(starts, i)
		}
	}
	if isOrdered {
		starts = fifths(starts, len(present))
	}
	for k, end := range append(slices.Clone(starts), len(present))[1:] {
		rows := present[starts[k]:end]
		name := keys[rows[0]].Text
		if last := rows[len(rows)-1]; compare(rows[0], last) != 0 {
			name += " to " + keys[last].Text
		}
		groups = append(groups, Group{name, slices.Sorted(slices.Values(rows))})
	}
	if gaps != nil {
		groups = append(groups, Group{"(missing)", gaps})
	}
	return groups
}

// fifths keeps the first start at or after each fifth of the rows. So equal values stay together, and there may be fewer than five.
func fifths(starts []int, rows int) (kept []int) {
	const parts = 5
	if len(starts) <= parts {
		return starts
	}
	for k := range parts {
		if at, _ := slices.BinarySearch(starts, k*rows/parts); at < len(starts) {
			kept = append(kept, starts[at])
		}
	}
	return slices.Compact(kept)
}

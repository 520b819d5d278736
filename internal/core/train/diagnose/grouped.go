package diagnose

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// grouping is columns that are fixed within sets of rows, as a subject's traits are over its visits.
type grouping struct {
	columns []string
	groups  int
}

// findGrouping looks for a column of many values that each recur, and that settles
// a number in another column without simply rising or falling with it.
func findGrouping(units observe.Units) (found grouping) {
	const mostRows, mostColumns, fewestGroups, fewestRowsInEach = 20_000, 64, 20, 4
	var rows []int32
	for i := 0; i < units.Len() && len(rows) < mostRows; i++ {
		rows = append(rows, units.Rows(i)...)
	}
	type column struct {
		*schema.Column
		values   []float64
		distinct int
	}
	var columns []column
	first, inputs := 0, units.Table.Schema.Inputs
	for i := range inputs {
		c := column{Column: &inputs[i], values: make([]float64, len(rows))}
		for k, row := range rows {
			cell := units.Table.Inputs(row)[first:][:c.Width()]
			c.values[k] = cell[0]
			if c.Kind == schema.Categorical {
				c.values[k] = float64(c.Level(cell))
			} else if math.IsNaN(cell[0]) {
				c.values[k] = -1
			}
		}
		first += c.Width()
		c.distinct = len(slices.Compact(slices.Sorted(slices.Values(c.values))))
		if c.distinct >= fewestGroups && c.distinct*fewestRowsInEach <= len(rows) && len(columns) < mostColumns {
			columns = append(columns, c)
		}
	}
	for _, key := range columns {
		names := []string{key.Name}
		for _, trait := range columns {
			if trait.Kind != schema.Categorical && 3*trait.distinct >= key.distinct && settles(key.values, trait.values) {
				names = append(names, trait.Name)
			}
		}
		if len(names) > max(len(found.columns), 1) {
			found = grouping{names, key.distinct}
		}
	}
	return found
}

// settles reports whether the trait is a function of the key that goes both up and down with it, often.
func settles(key, trait []float64) bool {
	of := map[float64]float64{}
	var keys []float64
	for i, k := range key {
		v, seen := of[k]
		if seen && v != trait[i] {
			return false
		}
		if !seen {
			of[k], keys = trait[i], append(keys, k)
		}
	}
	slices.Sort(keys)
	turns := 0
	for i := 2; i < len(keys); i++ {
		if (of[keys[i]]-of[keys[i-1]])*(of[keys[i-1]]-of[keys[i-2]]) < 0 {
			turns++
		}
	}
	return 3*turns > len(keys)
}

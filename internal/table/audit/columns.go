package audit

import (
	"cmp"
	"math"
	"slices"
)

// FewestRows is the least in which a pattern across columns is not chance.
const FewestRows = 20

// A Column is a sample of one, from the same rows as the others.
type Column struct {
	Name    string
	Values  []float64 // NaN marks a gap
	Nominal bool      // the values only number its levels
	IsTime  bool
}

// pair is one row of an input and the target.
type pair struct{ x, y float64 }

// pairs returns the rows in which the input has a value, in the order of those values.
func pairs(input, target Column) (sorted []pair) {
	for i, x := range input.Values {
		if !math.IsNaN(x) {
			sorted = append(sorted, pair{x, target.Values[i]})
		}
	}
	slices.SortStableFunc(sorted, func(a, b pair) int { return cmp.Compare(a.x, b.x) })
	return sorted
}

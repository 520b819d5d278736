package inputmap

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// Ranges returns the range of each number and time that varies and does not wrap.
func (t Table) Ranges() (ranges []Range) {
	t.EachColumn(func(c *schema.Column, first int, period float64) {
		if c.Kind == schema.Numeric && period == 0 || c.Kind == schema.Time && !c.TimeOfDay {
			values := t.Known(first, len(t.Order))
			if _, sd := Spread(values); sd > 0 {
				low, high := slices.Min(values), slices.Max(values)
				ranges = append(ranges, Range{Input: first, Middle: low/2 + high/2, Reach: high/2 - low/2})
			}
		}
	})
	return ranges
}

// StandIns is how many typical values take the place of one that is not known.
const StandIns = 16

// TypicalRows returns [StandIns] coded rows without gaps. Each column has evenly
// spaced quantiles of its own values, in an order of its own: a Latin hypercube.
func (t Table) TypicalRows() []float64 {
	width, rng := t.Schema.Width(), rand.New(rand.NewPCG(0, 0))
	rows := make([]float64, StandIns*width)
	t.EachColumn(func(c *schema.Column, first int, _ float64) {
		var known [][]float64
		for _, row := range t.Order {
			if cell := t.X[row*width+first:][:c.Width()]; !math.IsNaN(cell[0]) {
				known = append(known, cell)
			}
			if len(known) == 200*StandIns {
				break
			}
		}
		if len(known) == 0 {
			return
		}
		slices.SortFunc(known, slices.Compare)
		for i, k := range rng.Perm(StandIns) {
			copy(rows[i*width+first:], known[(2*k+1)*len(known)/(2*StandIns)])
		}
	})
	return rows
}

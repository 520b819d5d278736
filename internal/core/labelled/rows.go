// Package labelled holds rows with their targets, in the order that they came.
// A model keeps its table in this form, and a log its new rows.
//
// The form does not depend on a model's levels, so rows that were stored for one
// version can be coded for the next, which may know more of them.
package labelled

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// Rows have one value for each of a schema's input columns, and a target.
type Rows struct {
	Levels  [][]string // for each column; empty unless it is categorical
	Values  []float64  // row-major: a number or an index into Levels, and NaN for a gap
	Targets []float64  // a number, or the index of a class

	// Each of these is nil, or has an entry for every row, which is NaN where it is not known.
	NoiseSD, Groups []float64
	// Weights say how much each row counts. They are above 0, in the units of the training table's.
	Weights []float64
	// Revisions number the rows that came from a log.
	Revisions []float64
}

// noLevel stands for a level whose text is lost.
const noLevel = -1

// Len is the number of rows.
func (r Rows) Len() int { return len(r.Targets) }

// Sides says which of the optional columns some rows have.
type Sides struct{ NoiseSD, Groups, Weights bool }

// Sides returns those of the rows.
func (r Rows) Sides() Sides { return Sides{r.NoiseSD != nil, r.Groups != nil, r.Weights != nil} }

// FromCoded undoes [Rows.Code].
func FromCoded(s *schema.Schema, x, targets []float64) Rows {
	r := Rows{Levels: make([][]string, len(s.Inputs)), Values: make([]float64, 0, len(targets)*len(s.Inputs)), Targets: targets}
	for j := range s.Inputs {
		r.Levels[j] = slices.Clip(s.Inputs[j].Levels)
	}
	for range targets {
		for j := range s.Inputs {
			width := s.Inputs[j].Width()
			r.Values, x = append(r.Values, valueOf(&s.Inputs[j], x[:width])), x[width:]
		}
	}
	return r
}

func valueOf(c *schema.Column, coded []float64) float64 {
	if c.Kind != schema.Categorical {
		return coded[0]
	}
	if level := c.Level(coded); level != schema.NotFound {
		return float64(level)
	}
	if !slices.ContainsFunc(coded, func(v float64) bool { return v != 0 }) {
		return noLevel
	}
	return math.NaN() // a gap, or the shares that fill one
}

// Code returns the inputs as a model with the schema takes them. The rows must [Rows.Fit] it.
func (r Rows) Code(s *schema.Schema) []float64 {
	width, first := s.Width(), 0
	x := make([]float64, r.Len()*width)
	for j := range r.Levels { // of which there are none if there are no rows
		c := &s.Inputs[j]
		places := placesAmong(c.Levels, r.Levels[j])
		for i := range r.Targets {
			v, dst := r.Values[i*len(s.Inputs)+j], x[i*width+first:][:c.Width()]
			switch {
			case math.IsNaN(v) && !s.KeepsGaps:
				copy(dst, c.Fill)
			case math.IsNaN(v) || c.Kind != schema.Categorical:
				for k := range dst {
					dst[k] = v
				}
			case v != noLevel && places[int(v)] != schema.NotFound:
				c.SetLevel(dst, places[int(v)])
			}
		}
		first += c.Width()
	}
	return x
}

// Slice returns the rows from..to, not a copy.
func (r Rows) Slice(from, to int) Rows {
	part := func(values []float64, width int) []float64 {
		if values == nil {
			return nil
		}
		return values[from*width : to*width : to*width]
	}
	return Rows{r.Levels, part(r.Values, len(r.Levels)), part(r.Targets, 1), part(r.NoiseSD, 1), part(r.Groups, 1), part(r.Weights, 1), part(r.Revisions, 1)}
}

// Latest returns the last n rows, or all if there are no more.
func (r Rows) Latest(n int) Rows { return r.Slice(max(0, r.Len()-n), r.Len()) }

// Pick copies the rows at some places, as [Concat] does.
func (r Rows) Pick(places []int) Rows {
	part := func(values []float64, width int) (picked []float64) {
		for i := 0; values != nil && i < len(places); i++ {
			picked = append(picked, values[places[i]*width:][:width]...)
		}
		return picked
	}
	return Concat(Rows{r.Levels, part(r.Values, len(r.Levels)), part(r.Targets, 1), part(r.NoiseSD, 1), part(r.Groups, 1), part(r.Weights, 1), part(r.Revisions, 1)})
}

// UpTo returns the rows with revisions that end at the one given.
func (r Rows) UpTo(last uint64) Rows {
	r.Revisions = make([]float64, r.Len())
	for i := range r.Revisions {
		r.Revisions[i] = float64(last - uint64(r.Len()-1-i))
	}
	return r
}

// Revision returns a row's, or 0 if it has none.
func (r Rows) Revision(row int) uint64 {
	if r.Revisions == nil || !(r.Revisions[row] >= 1) {
		return 0
	}
	return uint64(r.Revisions[row])
}

// Where copies the rows that are wanted.
func (r Rows) Where(wanted func(row int) bool) Rows {
	var places []int
	for i := range r.Targets {
		if wanted(i) {
			places = append(places, i)
		}
	}
	return r.Pick(places)
}

// Concat copies runs of rows of the same columns into one. It lists only the levels that they use.
func Concat(runs ...Rows) (all Rows) {
	runs = slices.DeleteFunc(slices.Clone(runs), func(r Rows) bool { return r.Len() == 0 })
	if len(runs) == 0 {
		return all
	}
	columns := len(runs[0].Levels)
	levels := newLevelLists(columns)
	for _, r := range runs {
		all.NoiseSD, all.Groups = concatSide(all.NoiseSD, all.Len(), r.NoiseSD, r.Len()), concatSide(all.Groups, all.Len(), r.Groups, r.Len())
		all.Weights, all.Revisions = concatSide(all.Weights, all.Len(), r.Weights, r.Len()), concatSide(all.Revisions, all.Len(), r.Revisions, r.Len())
		start := len(all.Values)
		all.Values, all.Targets = append(all.Values, r.Values...), append(all.Targets, r.Targets...)
		for j, own := range r.Levels {
			for at := start + j; at < len(all.Values) && len(own) > 0; at += columns {
				if v := all.Values[at]; v >= 0 {
					all.Values[at] = levels.number(j, own[int(v)])
				}
			}
		}
	}
	all.Levels = levels.lists
	return all
}

// concatSide joins two optional columns, of which either may be nil for so many rows.
func concatSide(a []float64, aRows int, b []float64, bRows int) []float64 {
	switch unknown := []float64{math.NaN()}; {
	case a == nil && b == nil:
		return nil
	case a == nil:
		a = slices.Repeat(unknown, aRows)
	case b == nil:
		b = slices.Repeat(unknown, bRows)
	}
	return append(a, b...)
}

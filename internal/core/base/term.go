// Package base is a Bayesian additive model: a GP with a finite basis, fitted to all of a table's rows at once.
// An expert sees a few hundred rows, so what holds across the table is better learnt here: a slope, a
// season, a level's effect. The same terms serve a number's mean, the logarithm of a variance, and classes' log odds.
package base

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/inputmap"
)

// Kind says what function of a coded input a [Term] is. Model files store these names.
type Kind string

// The kinds of term.
const (
	Line     Kind = "line"     // the only one that carries on beyond the data
	Curve    Kind = "curve"    // a random walk from knot to knot, which stays where it ended
	Levels   Kind = "levels"   // a weight for each of a category's
	Gap      Kind = "gap"      // 1 where the input is missing
	Weekdays Kind = "weekdays" // a weight for each, from Thursday
	Harmonic Kind = "harmonic" // the cosine and the sine of the phase within Period
)

// Term is some basis functions of one column, whose weights share a prior variance.
type Term struct {
	Kind  Kind
	Input int // the column's first in a coded row
	Size  int // the number of its weights
	// Numbered says that a category is coded as its level's number, from 1.
	Numbered bool

	// A line and a curve are functions of (x − Centre)/Scale. A gap is taken for Centre.
	Centre, Scale float64
	// Knots are a curve's. Its first weight is its height at the second. A line has the ends
	// of the data, and stops at Margin beyond them, so that no wild input sends it far.
	Knots  []float64
	Margin float64
	Period float64
	Order  int // of a harmonic within its cycle, from 1

	// KnowsGaps says that the column has a [Gap] term.
	KnowsGaps bool
	// Variance is the prior's, for each weight; for a curve, that of its last knot.
	Variance float64
	// Mean and Spread are those of its value over the training rows, for the first output.
	Mean, Spread float64
}

// entry is one basis function that is not 0 at a row, with its slope in the term's input.
type entry struct {
	index        int32
	value, slope float64
}

const farthest = 1e6 // in a term's own units

func (t *Term) position(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return min(max((x-t.Centre)/t.Scale, -farthest), farthest)
}

// beyond is how far a position lies outside the knots, with its sign.
func (t *Term) beyond(u float64) float64 { return u - min(max(u, t.Knots[0]), t.Knots[len(t.Knots)-1]) }

// isLost reports a gap in a column that had none in training.
func (t *Term) isLost(row []float64) bool { return !t.KnowsGaps && math.IsNaN(row[t.Input]) }

// hasLevel reports whether a row that has no gap in a category has any of its levels.
func (t *Term) hasLevel(row []float64) bool {
	if t.Numbered {
		return row[t.Input] >= 1 && row[t.Input] <= float64(t.Size)
	}
	return slices.ContainsFunc(row[t.Input:][:t.Size], func(v float64) bool { return v != 0 })
}

// appendEntries adds the term's at a coded row. Its weights are numbered from first.
func (t *Term) appendEntries(dst []entry, first int32, row []float64) []entry {
	x := row[t.Input]
	switch missing := math.IsNaN(x); {
	case t.Kind == Gap && missing:
		return append(dst, entry{index: first, value: 1})
	case t.Kind == Line:
		u := t.position(x)
		if stopped := min(max(u, t.Knots[0]-t.Margin), t.Knots[1]+t.Margin); stopped != u {
			return append(dst, entry{index: first, value: stopped})
		}
		return append(dst, entry{first, u, 1 / t.Scale})
	case t.Kind == Curve:
		return t.appendHeights(dst, first, t.position(x))
	case missing:
	case t.Kind == Levels && t.Numbered:
		if t.hasLevel(row) {
			return append(dst, entry{index: first + int32(x) - 1, value: 1})
		}
	case t.Kind == Levels:
		// A model that fills its gaps has the levels' shares there.
		for level, v := range row[t.Input:][:t.Size] {
			if v != 0 {
				dst = append(dst, entry{index: first + int32(level), value: v})
			}
		}
	case t.Kind == Weekdays:
		return append(dst, entry{index: first + int32(inputmap.WeekdayOf(x)), value: 1})
	case t.Kind == Harmonic:
		sine, cosine := math.Sincos(2 * math.Pi * inputmap.Phase(x, t.Period))
		speed := 2 * math.Pi / t.Period
		return append(dst, entry{first, cosine, -speed * sine}, entry{first + 1, sine, speed * cosine})
	}
	return dst
}

// appendHeights shares a position between its two knots.
func (t *Term) appendHeights(dst []entry, first int32, u float64) []entry {
	k, along := inputmap.Segment(t.Knots, u)
	slope := 1 / (t.Knots[k+1] - t.Knots[k]) / t.Scale
	if along < 0 || along > 1 {
		along, slope = min(max(along, 0), 1), 0
	}
	if k > 0 {
		dst = append(dst, entry{first + int32(k) - 1, 1 - along, -slope})
	}
	return append(dst, entry{first + int32(k), along, slope})
}

// eachPrior visits the entries of the lower triangle of the prior's precision, for a variance of 1.
func (t *Term) eachPrior(visit func(i, j int, precision float64)) {
	steps := float64(t.Size) // each of a curve's has an equal share of the variance
	for i := range t.Size {
		switch {
		case t.Kind != Curve:
			visit(i, i, 1)
		case i == t.Size-1:
			visit(i, i, steps)
		default:
			visit(i, i, 2*steps)
			visit(i+1, i, -steps)
		}
	}
}

// unseen is the variance of what the training rows say nothing of, and its slope in the input, given the term's first weight and its variance.
func (t *Term) unseen(row []float64, weight, weightVariance float64) (variance, slope float64) {
	const doubt = 0.25 // the share by which a slope may change beyond the data
	switch {
	case t.isLost(row):
		return t.Spread * t.Spread, 0
	case math.IsNaN(row[t.Input]):
	case t.Kind == Levels && !t.hasLevel(row):
		// A new level is one more draw from a spread that only so many have shown.
		return t.Variance * (1 + 2/float64(t.Size)), 0
	case t.Kind == Line:
		beyond, rate := t.beyond(t.position(row[t.Input])), doubt*doubt*weight*weight+weightVariance
		return rate * beyond * beyond, 2 * rate * beyond / t.Scale
	case t.Kind == Curve: // which goes on wandering as it did
		beyond, rate := t.beyond(t.position(row[t.Input])), t.Variance/(t.Knots[t.Size]-t.Knots[0])
		if beyond != 0 {
			return rate * math.Abs(beyond), math.Copysign(rate, beyond) / t.Scale
		}
	}
	return 0, 0
}

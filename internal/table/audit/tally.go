// Package audit finds, in the numbers of a table that was read without fault, the
// signs that they do not mean what they seem to. It knows nothing of files or flags.
package audit

import (
	"math"
	"slices"
)

// keptExtremes is enough for three codes, and for the spacing of the values beside them.
const keptExtremes = 7

// A Tally sums up a column as it streams by. The zero value is ready.
type Tally struct {
	Count       int
	Sum         float64
	lows, highs []Extreme // from the outside in
	// The sum and the sum of squares of the values less the first, which keeps their digits.
	first, shifted, squares float64
}

// An Extreme is one of a column's lowest or highest values.
type Extreme struct {
	Value float64
	Text  string // as it was first written, if it was
	Count int
	Line  int // where it first came
}

// Add counts a value.
func (t *Tally) Add(v float64, text string, line int) {
	if t.Count++; t.Count == 1 {
		t.first = v
	}
	t.Sum, t.shifted, t.squares = t.Sum+v, t.shifted+(v-t.first), t.squares+(v-t.first)*(v-t.first)
	if len(t.lows) < keptExtremes || v <= t.lows[keptExtremes-1].Value {
		t.lows = withExtreme(t.lows, Extreme{v, text, 1, line}, -1)
	}
	if len(t.highs) < keptExtremes || v >= t.highs[keptExtremes-1].Value {
		t.highs = withExtreme(t.highs, Extreme{v, text, 1, line}, 1)
	}
}

func withExtreme(list []Extreme, e Extreme, outward float64) []Extreme {
	i := 0
	for i < len(list) && outward*list[i].Value > outward*e.Value {
		i++
	}
	if i < len(list) && list[i].Value == e.Value {
		list[i].Count++
		return list
	}
	return slices.Insert(list[:min(len(list), keptExtremes-1)], i, e)
}

// Highest returns the largest value. There must be one.
func (t *Tally) Highest() Extreme { return t.highs[0] }

// Lowest returns the smallest value. There must be one.
func (t *Tally) Lowest() Extreme { return t.lows[0] }

// Spans reports whether v lies within the column's range.
func (t *Tally) Spans(v float64) bool {
	return t.Count > 0 && t.Lowest().Value <= v && v <= t.Highest().Value
}

// IsSum reports whether total is the sum of some parts, which may have been rounded since.
func IsSum(total, parts float64) bool {
	return total != 0 && math.Abs(total-parts) <= 1e-3*math.Abs(total)
}

// IsSum reports whether v is the sum of the column, and could not be just another value of it.
func (t *Tally) IsSum(v float64) bool {
	return t.Count > 1 && IsSum(v, t.Sum) && (v > t.Highest().Value || v < t.Lowest().Value)
}

// MomentEvidence says whether v, give or take a slack, is the column's mean, variance or standard
// deviation: 1 if it is, -1 if it is not, and 0 if it is rounded so far that it could be by chance.
func (t *Tally) MomentEvidence(v, slack float64) int {
	if t.Count < 2 {
		return -1
	}
	n, spread := float64(t.Count), t.Highest().Value-t.Lowest().Value
	squares := max(0, t.squares-t.shifted*t.shifted/n)
	evidence := -1
	for _, moment := range []float64{t.Sum / n, squares / (n - 1), squares / n, math.Sqrt(squares / (n - 1)), math.Sqrt(squares / n)} {
		switch miss := math.Abs(v - moment); {
		case miss <= slack && 20*slack < spread, miss <= 1e-9*spread && spread > 0:
			return 1
		case miss <= slack:
			evidence = 0
		}
	}
	return evidence
}

// HoldsItsSum reports whether the highest value is the sum of several others.
func (t *Tally) HoldsItsSum() bool {
	const fewestParts = 4
	return len(t.highs) > fewestParts && IsSum(t.Highest().Value, t.Sum-t.Highest().Value) && t.Lowest().Value >= 0
}

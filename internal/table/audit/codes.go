package audit

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Codes returns the values that probably stand for a missing one, as -99.99 and
// 9999 often do. A code lies at one end of its column, apart from the rest. The
// more it is written like one, and the more often it comes, the less far apart.
func (t *Tally) Codes() []Extreme {
	return append(codesAt(t.lows, t.highs), codesAt(t.highs, t.lows)...)
}

func codesAt(end, otherEnd []Extreme) []Extreme {
	const mostCodes = 3
	if len(end) < 3 {
		return nil
	}
	far := otherEnd[max(0, slices.IndexFunc(otherEnd[:2], func(e Extreme) bool { return !isNines(e.Value) }))].Value
	found := 0
	for k, e := range end[:min(mostCodes, len(end)-2)] {
		if standsApart(e, end[k+1:], far) {
			found = k + 1
		}
		if !isNines(e.Value) && !isRoundNegative(e.Value) {
			break
		}
	}
	return slices.Clone(end[:found])
}

// standsApart judges e by the values next to it, and by the far end of the column.
func standsApart(e Extreme, inner []Extreme, far float64) bool {
	next := inner[0]
	inner = inner[:min(len(inner), 4)]
	gap, span := math.Abs(e.Value-next.Value), math.Abs(next.Value-far)
	step := math.Abs(next.Value-inner[len(inner)-1].Value) / float64(len(inner)-1)
	if gap <= 4*step || e.Value == 0 {
		return false
	}
	wrongSign := e.Value < 0 && next.Value >= 0 && far > 0
	// A measurement seldom repeats exactly, far from the others.
	piledUp := e.Count >= 3 && !slices.ContainsFunc(inner, func(other Extreme) bool { return 2*other.Count > e.Count })
	switch {
	case isNines(e.Value):
		return wrongSign || piledUp || gap > 2*span || gap > span/2 && (e.Value < 0 || e.Count > 1)
	case isRoundNegative(e.Value):
		return wrongSign && (e.Count > 1 || e.Value < -1) || gap > 2*span || piledUp && gap > span/2
	default:
		return piledUp && len(inner) > 2 && gap > 3*span && e.Value != 1 // shares pile up at 1
	}
}

var nines = regexp.MustCompile(`^(9{2,}|9+[678]|8{3,}|7{3,}|6{3,}|1{4,})$`)

// isNines recognises 99, -99.99, 998 and -8888, the ends of the integer types, and
// the huge numbers that scientific formats fill with.
func isNines(v float64) bool {
	size := math.Abs(v)
	if size >= 1e20 || slices.Contains([]float64{32767, 32768, 65535, 1<<31 - 1, 1 << 31, 1<<32 - 1}, size) {
		return true
	}
	return (size >= 9 || v < 0) && nines.MatchString(significantDigits(v)) || v == -9 || v == -88 || v == -77 || size == 999.25
}

func isRoundNegative(v float64) bool { return v <= -1 && len(significantDigits(v)) == 1 }

// significantDigits has as many as a float32 keeps, since a code may have been stored in one.
func significantDigits(v float64) string {
	mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', -1, 32), "e")
	return strings.Replace(mantissa, ".", "", 1)
}

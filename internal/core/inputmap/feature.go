package inputmap

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Kind says what function of a coded input a [Feature] is. Model files store these names.
type Kind string

// The kinds of feature.
const (
	Linear  Kind = "linear"  // the input itself, which may be a level's 0 or 1
	Warp    Kind = "warp"    // a piecewise-linear function of it that never falls
	Gap     Kind = "gap"     // 1 where it is missing
	Cosine  Kind = "cosine"  // of its phase within Period
	Sine    Kind = "sine"    // likewise
	Weekday Kind = "weekday" // 1 where it is a time on the day of the week with the Number
	Level   Kind = "level"   // 1 where it is the Number, in a column whose levels are numbered
)

// Periods of the calendar, in seconds.
const (
	Day  = 86400
	Week = 7 * Day
	Year = 365.2425 * Day
)

// Farthest bounds a coordinate. Every kernel is zero long before it, and
// squared distances stay finite.
const Farthest = 1e15

// Feature is one coordinate that depends on one coded input. It is 0 at a
// typical value of the input, and where the input is missing, unless it is a Gap.
type Feature struct {
	Kind  Kind
	Input int // its index in a coded row
	// The function's value, less Centre, is divided by Scale.
	Centre, Scale float64
	// A Warp then goes through the points (Knots[k], Heights[k]), and its end segments run on.
	Knots, Heights []float64
	Period         float64
	Number         int // days are from 0 for Thursday, as 1970-01-01 was
}

// At returns the feature for a coded input, which is NaN if it is missing.
func (f *Feature) At(x float64) float64 {
	if math.IsNaN(x) && f.Kind != Gap {
		return 0
	}
	u := clamp((f.Raw(x) - f.Centre) / f.Scale)
	if f.Kind == Warp {
		return clamp(interpolate(f.Knots, f.Heights, u))
	}
	return u
}

// fill sets every stride-th of z to the feature at every width-th of x.
func (f *Feature) fill(z []float64, stride int, x []float64, width int) {
	isWarp := f.Kind == Warp
	for from, to := f.Input, 0; from < len(x); from, to = from+width, to+stride {
		if v := x[from]; isWarp && !math.IsNaN(v) { // the commonest case, without At's questions
			z[to] = clamp(interpolate(f.Knots, f.Heights, clamp((v-f.Centre)/f.Scale)))
		} else {
			z[to] = f.At(v)
		}
	}
}

// Raw is the feature before it is centred, scaled and warped.
func (f *Feature) Raw(x float64) float64 {
	switch f.Kind {
	case Gap:
		return indicator(math.IsNaN(x))
	case Cosine:
		return math.Cos(2 * math.Pi * Phase(x, f.Period))
	case Sine:
		return math.Sin(2 * math.Pi * Phase(x, f.Period))
	case Weekday:
		return indicator(WeekdayOf(x) == f.Number)
	case Level:
		return indicator(x == float64(f.Number))
	}
	return x
}

// WeekdayOf numbers a time's day of the week, from 0 for Thursday.
func WeekdayOf(seconds float64) int { return min(int(7*Phase(math.Floor(seconds/Day)+0.5, 7)), 6) }

// Phase is in [0, 1]. The remainder is exact, so values a period apart get the same one.
func Phase(x, period float64) float64 {
	rest := math.Mod(x, period)
	if rest < 0 {
		rest += period
	}
	return rest / period
}

func indicator(truth bool) float64 {
	if truth {
		return 1
	}
	return 0
}

func clamp(v float64) float64 {
	if math.Abs(v) > Farthest {
		return math.Copysign(Farthest, v)
	}
	return v
}

// Segment returns the piece of a line through the knots that serves x, and how
// far along it x lies: from 0 to 1, or beyond at the ends.
func Segment(knots []float64, x float64) (k int, along float64) {
	// A binary search with no branch on x, since each would be mispredicted half the time.
	for pieces := len(knots) - 1; pieces > 1; pieces -= pieces / 2 {
		beyond := 0
		if knots[k+pieces/2] < x {
			beyond = 1
		}
		k += pieces / 2 & -beyond
	}
	return k, (x - knots[k]) / (knots[k+1] - knots[k])
}

func interpolate(from, to []float64, x float64) float64 {
	k, along := Segment(from, x)
	return to[k] + along*(to[k+1]-to[k])
}

func (f *Feature) validate(width int) error {
	switch {
	case !slices.Contains([]Kind{Linear, Warp, Gap, Cosine, Sine, Weekday, Level}, f.Kind):
		return fmt.Errorf("unknown feature %.40q", f.Kind)
	case f.Input < 0 || f.Input >= width || !(f.Scale > 0):
		return errors.New("an input's scaling is out of range")
	case (f.Kind == Cosine || f.Kind == Sine) && !(f.Period > 0):
		return errors.New("a cycle has no period")
	case f.Kind == Warp && (len(f.Heights) != len(f.Knots) || !rising(f.Knots, LeastStep) || !rising(f.Heights, 0)):
		return errors.New("a warp does not rise")
	}
	return nil
}

// LeastStep is the least that a warp's knots may be apart, so that its slopes are finite.
const LeastStep = 1e-100

func rising(values []float64, leastStep float64) bool {
	for k := 1; k < len(values); k++ {
		if !(values[k]-values[k-1] >= leastStep) {
			return false
		}
	}
	return len(values) >= 2 && within(values, Farthest)
}

func within(values []float64, limit float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(math.Abs(v) <= limit) })
}

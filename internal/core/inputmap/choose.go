package inputmap

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/schema"
)

const (
	// FewestRows is the least that a level, or a gap, needs for a feature of its own.
	FewestRows = 5
	// mostLevels bounds the features for levels, and so the cost of a distance.
	mostLevels = 512
	// Of a column with so many levels that they are numbered, few are common enough for an expert to learn. The base has them all.
	mostNumberedLevels = 64
)

// Table is the rows that features are chosen for.
type Table struct {
	Schema  *schema.Schema
	X       []float64 // coded rows; NaN marks a gap
	Order   []int     // the rows to use, in random order
	Periods []float64 // for each column: its period if it wraps, or 0
}

// Group is the features that share one scale while the map is learnt: a warp, a
// cycle's pair, a column's levels, or an indicator of gaps.
type Group []Feature

// Plain returns the map that learns nothing: each input is standardised.
func (t Table) Plain() Map {
	var m Map
	t.EachColumn(func(c *schema.Column, first int, period float64) {
		if c.Numbered {
			m.Features = append(m.Features, t.levels(c, first)...)
		} else if period == 0 || c.Kind == schema.Time {
			for input := first; input < first+c.Width(); input++ {
				if centre, scale := InputSpread(t.Known(input, len(t.Order))); scale > 0 {
					m.Features = append(m.Features, Feature{Kind: Linear, Input: input, Centre: centre, Scale: scale})
				}
			}
		}
		m.Features = slices.Concat(m.Features, t.cycle(first, period), t.indicator(Feature{Kind: Gap, Input: first}))
	})
	return m
}

// Groups returns the features from which a map is learnt. Each has about unit spread.
func (t Table) Groups() (groups []Group) {
	t.EachColumn(func(c *schema.Column, first int, period float64) {
		switch {
		case c.Kind == schema.Categorical:
			groups = append(groups, t.levels(c, first))
		case c.Kind == schema.Time:
			groups = append(append(groups, t.warp(first), t.cycle(first, period)), t.calendar(c, first)...)
		case period > 0:
			groups = append(groups, t.cycle(first, period))
		default:
			groups = append(groups, t.warp(first))
		}
		groups = append(groups, t.indicator(Feature{Kind: Gap, Input: first}))
	})
	return slices.DeleteFunc(withoutRarestLevels(groups), func(g Group) bool { return len(g) == 0 })
}

// EachColumn visits the columns, with each one's first coded input and any period.
func (t Table) EachColumn(visit func(c *schema.Column, first int, period float64)) {
	first := 0
	for i := range t.Schema.Inputs {
		period := 0.0
		if t.Periods != nil {
			period = t.Periods[i]
		}
		visit(&t.Schema.Inputs[i], first, period)
		first += t.Schema.Inputs[i].Width()
	}
}

// sampleRows are enough to place knots, and to see what a time's values span.
const sampleRows = 50_000

// Known returns up to most values of a coded input that are not missing.
func (t Table) Known(input, most int) []float64 {
	values, width := make([]float64, 0, min(most, len(t.Order))), t.Schema.Width()
	for _, row := range t.Order {
		if v := t.X[row*width+input]; !math.IsNaN(v) {
			values = append(values, v)
		}
		if len(values) == most {
			break
		}
	}
	return values
}

// indicator centres a feature of 0 and 1 on its share, or drops it if either value is too rare.
func (t Table) indicator(f Feature) Group {
	count, known, width := 0.0, 0.0, t.Schema.Width()
	for _, row := range t.Order {
		if v := t.X[row*width+f.Input]; f.Kind == Gap || !math.IsNaN(v) {
			count, known = count+f.Raw(v), known+1
		}
	}
	if count < FewestRows || count >= known {
		return nil
	}
	f.Centre, f.Scale = count/known, 1
	return Group{f}
}

func (t Table) levels(c *schema.Column, first int) (g Group) {
	if c.Numbered {
		for _, level := range t.commonest(c, first) {
			g = append(g, t.indicator(Feature{Kind: Level, Input: first, Number: level + 1})...)
		}
		return g
	}
	for input := first; input < first+c.Width(); input++ {
		g = append(g, t.indicator(Feature{Kind: Linear, Input: input})...)
	}
	return g
}

// commonest returns those of a numbered column's levels that may have a feature.
func (t Table) commonest(c *schema.Column, input int) []int {
	counts, levels := make([]int, len(c.Levels)), make([]int, len(c.Levels))
	for _, number := range t.Known(input, len(t.Order)) {
		if level := c.Level([]float64{number}); level != schema.NotFound {
			counts[level]++
		}
	}
	for level := range levels {
		levels[level] = level
	}
	slices.SortStableFunc(levels, func(a, b int) int { return counts[b] - counts[a] })
	return levels[:min(len(levels), mostNumberedLevels)]
}

// withoutRarestLevels keeps the mostLevels commonest.
func withoutRarestLevels(groups []Group) []Group {
	var shares []float64
	for _, f := range slices.Concat(groups...) {
		if f.Kind == Linear {
			shares = append(shares, f.Centre)
		}
	}
	if len(shares) <= mostLevels {
		return groups
	}
	slices.Sort(shares)
	tooRare := shares[len(shares)-mostLevels-1]
	for i, g := range groups {
		groups[i] = slices.DeleteFunc(g, func(f Feature) bool { return f.Kind == Linear && f.Centre <= tooRare })
	}
	return groups
}

// cycle returns the cosine and the sine of an input, unless its phase never moves.
func (t Table) cycle(input int, period float64) Group {
	if period == 0 {
		return nil
	}
	g, variance := Group{{Kind: Cosine, Input: input, Period: period}, {Kind: Sine, Input: input, Period: period}}, 0.0
	for i := range g {
		values := t.Known(input, sampleRows)
		for k, v := range values {
			values[k] = g[i].Raw(v)
		}
		mean, v := stat.PopMeanVariance(values, nil)
		g[i].Centre, variance = mean, variance+v
	}
	if !(variance > 1e-6) {
		return nil
	}
	// One scale for both keeps the circle round.
	g[0].Scale, g[1].Scale = math.Sqrt(variance/2), math.Sqrt(variance/2)
	return g
}

// calendar returns the cycles that a time's values go through more than once, and its weekdays.
func (t Table) calendar(c *schema.Column, input int) (groups []Group) {
	if c.TimeOfDay {
		return []Group{t.cycle(input, Day)}
	}
	values := t.Known(input, sampleRows)
	if len(values) == 0 {
		return nil
	}
	span := slices.Max(values) - slices.Min(values)
	for _, period := range []float64{Day, Week, Year} {
		if span > 1.5*period {
			groups = append(groups, t.cycle(input, period))
		}
	}
	var weekdays Group
	for day := range 7 {
		weekdays = append(weekdays, t.indicator(Feature{Kind: Weekday, Input: input, Number: day})...)
	}
	return append(groups, weekdays)
}

// warp returns a number's feature, which starts halfway between its value and its rank.
func (t Table) warp(input int) Group {
	values := t.Known(input, sampleRows)
	slices.Sort(values)
	if len(values) == 0 || values[0] == values[len(values)-1] {
		values = t.Known(input, len(t.Order)) // the sample may have missed a rare other value
		slices.Sort(values)
	}
	if _, sd := Spread(values); sd == 0 {
		return nil
	}
	f := Feature{Kind: Warp, Input: input, Centre: values[len(values)/2], Scale: values[len(values)-1]/2 - values[0]/2}
	for i, v := range values {
		values[i] = clamp((v - f.Centre) / f.Scale)
	}
	f.Knots = knots(values)
	if len(f.Knots) < 2 {
		return nil
	}
	f.Heights = startingHeights(f.Knots, values)
	return Group{f}
}

// knots returns the ends of 12 to 24 segments with about as many of the sorted
// values each. A value counts for at most one segment however often it repeats,
// and the outermost hundredths get segments of their own, since wild values lie there.
func knots(sorted []float64) []float64 {
	const rowsASegment, fewestInATail = 250, 5
	segments := min(max(len(sorted)/rowsASegment, 12), 24)
	var thinned []float64
	most := max(1, len(sorted)/segments)
	for i, v := range sorted {
		if i < most || sorted[i-most] != v {
			thinned = append(thinned, v)
		}
	}
	found := slices.Compact(slices.Clone(thinned))
	if last := len(thinned) - 1; len(found) > segments+1 {
		found = found[:0]
		for k := range segments + 1 {
			found = append(found, thinned[k*last/segments])
		}
		if tail := last / 100; tail >= fewestInATail {
			found = append(found, thinned[tail], thinned[last-tail])
		}
		slices.Sort(found)
	}
	return slices.CompactFunc(found, func(a, b float64) bool { return math.Abs(a-b) < 4*LeastStep })
}

// startingHeights lets each segment rise by the root of its width, but by no
// more than a few times the usual rise. The result is 0 at 0, and has unit spread.
func startingHeights(knots, values []float64) []float64 {
	const most = 4
	rises := make([]float64, len(knots)-1)
	for k := range rises {
		rises[k] = math.Sqrt(knots[k+1] - knots[k])
	}
	usual := slices.Sorted(slices.Values(rises))[len(rises)/2]
	heights := make([]float64, len(knots))
	for k, rise := range rises {
		heights[k+1] = heights[k] + min(max(rise/usual, 1.0/most), most)
	}
	warped := make([]float64, len(values))
	for i, v := range values {
		warped[i] = interpolate(knots, heights, v)
	}
	origin, sd := interpolate(knots, heights, 0), cmp.Or(stat.PopStdDev(warped, nil), 1)
	for k := range heights {
		heights[k] = (heights[k] - origin) / sd
	}
	return heights
}

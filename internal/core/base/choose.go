package base

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// MostJoint bounds the weights whose whole covariance is kept. The levels of categories that do not fit are taken to be independent.
const MostJoint = 512

// Detail says how finely the terms can bend.
type Detail struct {
	Segments, TimeSegments int // of a curve, at most
	Harmonics              int // of a cycle
	// CarriesOn lets lines go on beyond the data.
	CarriesOn bool
	// StopsAtTails leaves an input's long tail to its curve.
	StopsAtTails bool
}

// The detail for a mean, for log odds, and for the logarithm of a variance. Each says less for a row than the one before.
var (
	ForMeans     = Detail{Segments: 16, TimeSegments: 64, Harmonics: 8, CarriesOn: true}
	ForOdds      = Detail{Segments: 8, TimeSegments: 16, Harmonics: 4}
	ForVariances = Detail{Segments: 6, TimeSegments: 6, Harmonics: 2}
)

// Choose returns a model with the terms for a table, and no weights yet. It is nil if no input varies, or too many do.
func Choose(table inputmap.Table, detail Detail) *Model {
	var always, categories []Term
	var curves []curveSource
	table.EachColumn(func(c *schema.Column, first int, period float64) {
		values := table.Known(first, len(table.Order))
		own := Term{Input: first, Size: 1, KnowsGaps: len(values) < len(table.Order)}
		if len(values) == 0 {
			return
		}
		if own.KnowsGaps {
			always = append(always, own.as(Gap, 1))
		}
		if c.Kind == schema.Categorical {
			own.Numbered = c.Numbered
			categories = append(categories, own.as(Levels, len(c.Levels)))
			return
		}
		always = append(always, own.cycles(c, values, period, detail)...)
		line, sorted, varies := own.line(values, detail)
		if !varies || period > 0 && c.Kind != schema.Time || c.TimeOfDay {
			return
		}
		always = append(always, line)
		if c.Kind == schema.Time {
			always = append(always, line.curve(sorted, detail.TimeSegments)...)
		} else {
			curves = append(curves, curveSource{line, sorted})
		}
	})

	// The smallest categories come first, and leave half of the room for the curves, if those can use it.
	m, room := &Model{Terms: always}, MostJoint-1-sizeOf(always)
	if room < 0 || len(always)+len(categories) == 0 {
		return nil
	}
	slices.SortStableFunc(categories, func(a, b Term) int { return cmp.Compare(a.Size, b.Size) })
	for reserved := min(room/2, detail.Segments*len(curves)); len(categories) > 0 && categories[0].Size <= room-reserved; categories = categories[1:] {
		m.Terms, room = append(m.Terms, categories[0]), room-categories[0].Size
	}
	room = min(room, len(table.Order)-sizeOf(always)) // with more weights than rows, curves could pass through the noise
	for _, source := range curves {
		m.Terms = append(m.Terms, source.line.curve(source.sorted, min(detail.Segments, room/len(curves)-2))...)
	}
	m.Joint = 1 + sizeOf(m.Terms)
	m.Terms = append(m.Terms, categories...)
	return m
}

// Trend returns the inputs of a fitted model whose lines matter, and whose curves show next to no bend. The target's variance is given.
func (m *Model) Trend(variance float64) (inputs []int) {
	const leastShare, mostBend = 0.1, 0.05
	for _, line := range m.Terms {
		own := line.Spread * line.Spread
		isSlightCurve := func(t Term) bool {
			return t.Kind == Curve && t.Input == line.Input && t.Spread*t.Spread <= mostBend*own
		}
		if line.Kind == Line && own > leastShare*variance && slices.ContainsFunc(m.Terms, isSlightCurve) {
			inputs = append(inputs, line.Input)
		}
	}
	return inputs
}

// Lines returns the inputs of a model that has nothing but lines, and otherwise nil.
func (m *Model) Lines() (inputs []int) {
	for _, t := range m.Terms {
		if t.Kind != Line {
			return nil
		}
		inputs = append(inputs, t.Input)
	}
	return inputs
}

// KeepLines takes from a model without weights all its terms but the lines in some inputs.
func (m *Model) KeepLines(inputs []int) {
	m.Terms = slices.DeleteFunc(m.Terms, func(t Term) bool { return t.Kind != Line || !slices.Contains(inputs, t.Input) })
	m.Joint = 1 + len(m.Terms)
}

type curveSource struct {
	line   Term
	sorted []float64
}

func sizeOf(terms []Term) (size int) {
	for _, t := range terms {
		size += t.Size
	}
	return size
}

func (t Term) as(kind Kind, size int) Term {
	t.Kind, t.Size = kind, size
	return t
}

// line returns a column's, and a sample of its positions in order.
func (t Term) line(values []float64, detail Detail) (_ Term, sorted []float64, varies bool) {
	const sample, tail = 20_000, 100
	t = t.as(Line, 1)
	if t.Centre, t.Scale = inputmap.InputSpread(values); t.Scale == 0 {
		return t, nil, false
	}
	for _, v := range append(values[:min(len(values), sample):min(len(values), sample)], slices.Min(values), slices.Max(values)) {
		sorted = append(sorted, t.position(v))
	}
	slices.Sort(sorted)
	last := len(sorted) - 1
	t.Knots = []float64{sorted[0], sorted[last]}
	low, high := sorted[last/tail], sorted[last-last/tail]
	if detail.StopsAtTails && high > low && max(sorted[last]-high, low-sorted[0]) > (high-low)/2 {
		t.Knots = []float64{low, high}
		return t, sorted, true
	}
	if _, sd := inputmap.Spread(values); sd > t.Scale { // the scale is the bulk's, and a few far values would bend the line
		t.Knots = []float64{low, high}
	}
	if detail.CarriesOn {
		t.Margin = high - low
	}
	return t, sorted, true
}

// curve returns one with knots at quantiles of a line's positions, or none if it could not bend.
func (t Term) curve(sorted []float64, segments int) []Term {
	if segments < 2 {
		return nil
	}
	knots := slices.Compact(slices.Clone(sorted))
	if len(knots) > segments+1 {
		knots = knots[:0]
		for k := range segments + 1 {
			knots = append(knots, sorted[k*(len(sorted)-1)/segments])
		}
	}
	knots = append(knots, t.Knots...) // where the line stops, which may make two more segments
	slices.Sort(knots)
	knots = slices.CompactFunc(knots, func(a, b float64) bool { return math.Abs(a-b) < 2*leastStep })
	if len(knots) < 3 {
		return nil
	}
	t.Knots, t.Margin = knots, 0
	return []Term{t.as(Curve, len(knots)-1)}
}

// leastStep between knots keeps a curve's slopes finite.
const leastStep = 1e-9

// cycles returns the harmonics of a given period, and a time's weekdays and those of the day and the year that it goes through more than once.
func (t Term) cycles(c *schema.Column, values []float64, given float64, detail Detail) (terms []Term) {
	var periods []float64
	if given > 0 {
		periods = append(periods, given)
	}
	if span := slices.Max(values) - slices.Min(values); c.Kind == schema.Time {
		for _, period := range []float64{inputmap.Day, inputmap.Year} {
			moves := slices.ContainsFunc(values, func(v float64) bool { return inputmap.Phase(v, period) != inputmap.Phase(values[0], period) })
			if moves && (span > 1.5*period || c.TimeOfDay && period == inputmap.Day) {
				periods = append(periods, period)
			}
		}
		if span > inputmap.Week {
			terms = append(terms, t.as(Weekdays, 7))
		}
	}
	for _, period := range periods {
		for t.Order = 1; t.Order <= detail.Harmonics; t.Order++ {
			t.Period = period / float64(t.Order)
			terms = append(terms, t.as(Harmonic, 2))
		}
	}
	return terms
}

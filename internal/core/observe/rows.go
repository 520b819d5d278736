package observe

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Rows are observations side by side, as a model stores them.
type Rows struct {
	X []float64 // mapped
	Y []float64 // the mean, or the index of the commonest class

	// Each of these is nil where it would say nothing.
	Noise   []float64 // as [Observation.Noise]
	Tallies []Tally   // without them, each observation is one row of weight 1
	Shares  []float64 // a column for each class; a classifier has them if it has tallies
}

func part[T any](values []T, rows, from, to int) []T {
	if len(values) == 0 {
		return values
	}
	width := len(values) / rows
	return values[from*width : to*width : to*width]
}

// Slice returns the rows from..to, not a copy.
func (r Rows) Slice(from, to int) Rows {
	n := len(r.Y)
	return Rows{part(r.X, n, from, to), r.Y[from:to:to], part(r.Noise, n, from, to), part(r.Tallies, n, from, to), part(r.Shares, n, from, to)}
}

func picked[T any](dst, source []T, rows int, places []int32) []T {
	if source == nil {
		return dst
	}
	width := len(source) / rows
	dst = slices.Grow(dst, width*len(places))
	for _, i := range places {
		dst = append(dst, source[int(i)*width:][:width]...)
	}
	return dst
}

// Append adds to r the rows of source at the given places. Both have the same columns.
func (r Rows) Append(source Rows, places []int32) Rows {
	n := len(source.Y)
	return Rows{
		picked(r.X, source.X, n, places), picked(r.Y, source.Y, n, places), picked(r.Noise, source.Noise, n, places),
		picked(r.Tallies, source.Tallies, n, places), picked(r.Shares, source.Shares, n, places),
	}
}

// AppendAll is [Rows.Append] for every row of source.
func (r Rows) AppendAll(source Rows) Rows {
	return Rows{
		append(r.X, source.X...), append(r.Y, source.Y...), append(r.Noise, source.Noise...),
		append(r.Tallies, source.Tallies...), append(r.Shares, source.Shares...),
	}
}

// WithRoom returns no rows, with room for so many like r's.
func (r Rows) WithRoom(rows int) Rows {
	n := len(r.Y)
	return Rows{room(r.X, n, rows), room(r.Y, n, rows), room(r.Noise, n, rows), room(r.Tallies, n, rows), room(r.Shares, n, rows)}
}

func room[T any](like []T, rows, wanted int) []T { return slices.Grow([]T(nil), len(like)/rows*wanted) }

// Gather copies the rows at the given places.
func (r Rows) Gather(places []int32) Rows { return Rows{}.Append(r, places) }

// Sample returns a repeatable random sample of at most n rows.
func (r Rows) Sample(n int) Rows {
	if n >= len(r.Y) {
		return r
	}
	rng, places := rand.New(rand.NewPCG(0, 0)), make([]int32, 0, n)
	for i := range r.Y {
		if rng.IntN(len(r.Y)-i) < n-len(places) {
			places = append(places, int32(i))
		}
	}
	return r.Gather(places)
}

// At returns observation i, of a model with so many classes, or none. Its mean may be r's own memory.
func (r Rows) At(i, classes int) Observation {
	o := Observation{Tally: Tally{Rows: 1, Weight: 1}, Mean: r.Y[i : i+1]}
	if r.Tallies != nil {
		o.Tally = r.Tallies[i]
	}
	if r.Noise != nil {
		o.Noise = r.Noise[i]
	}
	switch {
	case r.Shares != nil:
		o.Mean = r.Shares[i*classes:][:classes]
	case classes > 0:
		o.Mean = make([]float64, classes)
		o.Mean[int(r.Y[i])] = 1
	}
	return o
}

// put appends an observation, but for its coordinates. It keeps its tally only if asked to.
func (r *Rows) put(o Observation, classes int, tallied bool) {
	y := o.Mean[0]
	if classes > 0 {
		y = float64(floats.MaxIdx(o.Mean))
	}
	r.Y, r.Noise = append(r.Y, y), append(r.Noise, o.Noise)
	if tallied {
		r.Tallies = append(r.Tallies, o.Tally)
	}
	if tallied && classes > 0 {
		r.Shares = append(r.Shares, o.Mean...)
	}
}

// Merged returns a copy of stored observations and later ones, with each unit once. Stored rows
// that have no keys are told apart by their coordinates.
func (r Repeats) Merged(stored, later Rows, classes int) (all Rows) {
	var units []Observation
	places := make(map[uint64]int, len(stored.Y)+len(later.Y))
	for k, rows := range []Rows{stored, later} {
		for i := range rows.Y {
			o, x := rows.At(i, classes), part(rows.X, len(rows.Y), i, i+1)
			if stored.Tallies == nil {
				o.Key = Key(x)
			}
			place, found := places[o.Key]
			if isStored := k == 0; isStored || !found {
				place, units, all.X = len(units), append(units, Observation{}), append(all.X, x...)
				places[o.Key] = place
			}
			r.Add(&units[place], o)
		}
	}
	for _, o := range units {
		all.put(o, classes, true)
	}
	return all
}

// Resampled returns the places of a sample to fit hyperparameters to, and the rows with the weights that they have in it.
//
// A likelihood takes a weight for a precision. But a heavy row may be as noisy as any, and a fit would
// then explain it by wiggles. So, as in priority sampling, a unit that counts for less than one row
// is kept with that chance, and counts as one. The weighted distribution stays the same.
func (r Rows) Resampled() (kept []int32, reweighted Rows) {
	r.Tallies, r.Noise = slices.Clone(r.Tallies), slices.Clone(r.Noise)
	owed := 0.5 // the rows are in random order, so the chances can simply be added up
	for i := range r.Y {
		chance := 1.0
		if r.Tallies != nil {
			chance = min(r.Tallies[i].Weight, 1)
			r.Tallies[i].Weight /= chance
		}
		if r.Noise != nil {
			r.Noise[i] *= chance
		}
		if owed += chance; owed >= 1 {
			kept, owed = append(kept, int32(i)), owed-1
		}
	}
	return kept, r
}

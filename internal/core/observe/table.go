// Package observe turns a table's rows into the observations that experts are fitted to.
// Training, an update and a live model all take rows in this one way.
//
// Rows with equal inputs are a unit. A row is the function, plus noise that its unit
// shares, plus noise of its own that its weight w divides:
//
//	y = f(x) + u(x) + e
//
// The experts see each unit's mean, whose noise is σᵤ² + σₑ²/c, where c is the sum of its
// weights. So no row is dropped, and it makes no difference to the method whether repeats
// are copies: if they are, σₑ² is measured to be 0.
package observe

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// Table is coded rows with their targets.
type Table struct {
	Schema schema.Schema
	X      []float64 // row-major, Schema.Width() wide; NaN marks a gap if the schema keeps them
	Y      []float64 // the target, or the index of the class

	// Each of these is nil, or has an entry for every row.
	NoiseSD []float64 // the known error of its target; NaN stands for the usual one
	Weights []float64 // how much it counts: above 0, and only ratios matter; NaN stands for the schema's mean weight
	Groups  []float64 // rows are held back by whole groups, or the latest if GroupsAreTimes
	Numbers []int32   // by which warnings name the rows, if some of the table's were left out

	GroupsAreTimes bool
}

// Check reports what makes a table unusable.
func (t *Table) Check() error {
	if err := t.Schema.Validate(); err != nil {
		return err
	}
	rows, width, classes := len(t.Y), t.Schema.Width(), len(t.Schema.Classes())
	misfits := func(column []float64) bool { return column != nil && len(column) != rows }
	switch {
	case rows == 0:
		return errors.New("there are no rows to train on")
	case rows > math.MaxInt32:
		return fmt.Errorf("%d rows are past the limit of %d", rows, math.MaxInt32)
	case len(t.X) != rows*width:
		return fmt.Errorf("%d input values do not fit %d rows of %d", len(t.X), rows, width)
	case misfits(t.NoiseSD), misfits(t.Weights), misfits(t.Groups), t.Numbers != nil && len(t.Numbers) != rows:
		return fmt.Errorf("the errors, weights, groups or numbers do not fit %d rows", rows)
	}
	if err := t.Schema.CheckCoded(t.X); err != nil {
		return fmt.Errorf("%w; mend or remove the row", err)
	}
	for i, y := range t.Y {
		if math.IsNaN(y) || math.IsInf(y, 0) || (classes > 0 && (y != math.Trunc(y) || y < 0 || y >= float64(classes))) {
			return fmt.Errorf("row %d: %g is not a usable target; mend or remove the row", i+1, y)
		}
	}
	if i := slices.IndexFunc(t.Weights, func(w float64) bool { return w <= 0 || math.IsInf(w, 0) }); i >= 0 {
		return fmt.Errorf("row %d: the weight is %g; give a finite number above 0, or remove the row", i+1, t.Weights[i])
	}
	return nil
}

// Append adds the rows from..to of another table, which has the same columns.
func (t *Table) Append(source *Table, from, to int) {
	rows := len(source.Y)
	t.X, t.Y, t.GroupsAreTimes = append(t.X, part(source.X, rows, from, to)...), append(t.Y, source.Y[from:to]...), source.GroupsAreTimes
	t.NoiseSD, t.Weights = append(t.NoiseSD, part(source.NoiseSD, rows, from, to)...), append(t.Weights, part(source.Weights, rows, from, to)...)
	t.Groups, t.Numbers = append(t.Groups, part(source.Groups, rows, from, to)...), append(t.Numbers, part(source.Numbers, rows, from, to)...)
}

// Inputs returns a coded row, not a copy.
func (t *Table) Inputs(row int32) []float64 {
	width := len(t.X) / len(t.Y)
	return t.X[int(row)*width:][:width]
}

// Number is that by which a person knows a row, from 1.
func (t *Table) Number(row int32) int {
	if t.Numbers == nil {
		return int(row) + 1
	}
	return int(t.Numbers[row])
}

func (t *Table) weight(row int32) float64 {
	if t.Weights == nil || math.IsNaN(t.Weights[row]) {
		return t.Schema.MeanWeight()
	}
	return t.Weights[row]
}

// WeightUnit is the weight that counts as one row: Σw²/Σw. In that unit the weights add up to the
// effective number of rows (Kish, 1965), so uneven ones do not make a fit surer than it should be.
func (t *Table) WeightUnit() float64 {
	var heaviest, total, squares float64
	for row := range int32(len(t.Y)) {
		heaviest = max(heaviest, t.weight(row))
	}
	for row := range int32(len(t.Y)) {
		w := t.weight(row) / heaviest // so that no sum overflows
		total, squares = total+w, squares+w*w
	}
	return heaviest * (squares / total)
}

// Key stands for a coded row, on any processor. It is never 0. Models store it, so it must not change.
func Key(inputs []float64) uint64 {
	key := uint64(len(inputs))
	for _, v := range inputs {
		key = mix(key, v)
	}
	return key | 1
}

// mix is a step of SplitMix64 (Steele, Lea and Flood, 2014). It takes all gaps alike, and −0 as 0.
func mix(state uint64, v float64) uint64 {
	bits := uint64(math.MaxUint64)
	if !math.IsNaN(v) {
		bits = math.Float64bits(v + 0)
	}
	state = (state ^ bits) + 0x9e3779b97f4a7c15
	state = (state ^ state>>30) * 0xbf58476d1ce4e5b9
	state = (state ^ state>>27) * 0x94d049bb133111eb
	return state ^ state>>31
}

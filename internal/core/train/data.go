package train

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// Data is a coded table.
type Data struct {
	Schema schema.Schema
	X      []float64 // row-major, Schema.Width() wide; NaN marks a gap if the schema keeps them
	Y      []float64 // the target, or the index of the class

	// Each of these is nil, or has an entry for every row.
	NoiseSD []float64 // the known error of its target
	Weights []float64 // how much it counts: above 0, and only ratios matter
	Groups  []float64 // rows are held back by whole groups, or the latest if GroupsAreTimes
	Numbers []int32   // by which warnings name the rows, if some of the table's were left out

	GroupsAreTimes bool
}

func (d Data) check() error {
	if err := d.Schema.Validate(); err != nil {
		return err
	}
	width, classes := d.Schema.Width(), len(d.Schema.Classes())
	switch {
	case len(d.Y) == 0:
		return errors.New("there are no rows to train on")
	case len(d.Y) > math.MaxInt32:
		return fmt.Errorf("%d rows are past the limit of %d", len(d.Y), math.MaxInt32)
	case len(d.X) != len(d.Y)*width:
		return fmt.Errorf("%d input values do not fit %d rows of %d", len(d.X), len(d.Y), width)
	case d.NoiseSD != nil && len(d.NoiseSD) != len(d.Y), d.Groups != nil && len(d.Groups) != len(d.Y), d.Numbers != nil && len(d.Numbers) != len(d.Y):
		return fmt.Errorf("the errors, groups or numbers do not fit %d rows", len(d.Y))
	case d.NoiseSD != nil && classes > 0:
		return refuse(NoiseOption, "%.40q holds classes, and only a number has a measurement error", d.Schema.Target.Name)
	}
	if err := d.Schema.CheckCoded(d.X); err != nil {
		return fmt.Errorf("%w; mend or remove the row", err)
	}
	for i, y := range d.Y {
		if math.IsNaN(y) || math.IsInf(y, 0) || (classes > 0 && (y != math.Trunc(y) || y < 0 || y >= float64(classes))) {
			return fmt.Errorf("row %d: %g is not a usable target; mend or remove the row", i+1, y)
		}
	}
	return nil
}

func (d Data) holdBack() model.HoldBack {
	switch {
	case d.Groups == nil:
		return model.AtRandom
	case d.GroupsAreTimes:
		return model.LatestRows
	}
	return model.WholeGroups
}

// A place is the index of a unit, which is a row and any that repeat it, in the trainer's shuffled order. Any run of
// places is a random sample.

// places returns those from one up to another.
func places(from, to int) []int32 {
	run := make([]int32, to-from)
	for i := range run {
		run[i] = int32(from + i)
	}
	return run
}

// coded returns the inputs at some places, as the table gave them.
func (t *trainer) coded(at []int32) []float64 {
	width := t.data.Schema.Width()
	x := make([]float64, 0, len(at)*width)
	for _, place := range at {
		x = append(x, t.data.X[t.order[place]*width:][:width]...)
	}
	return x
}

// rawTargets returns the target of the first row at each of some places, as the table gave it.
func (t *trainer) rawTargets(at []int32) []float64 {
	y := make([]float64, len(at))
	for i, place := range at {
		y[i] = t.data.Y[t.order[place]]
	}
	return y
}

// mapped returns the rows at some places, as the experts see them.
func (t *trainer) mapped(inputs inputmap.Map, g *target, at []int32) model.Rows {
	rows := g.at(at)
	rows.X = make([]float64, 0, len(at)*inputs.Dims())
	for run := range slices.Chunk(at, 1<<15) {
		rows.X = append(rows.X, inputs.Apply(t.coded(run), t.data.Schema.Width())...)
	}
	return rows
}

// asNewcomers returns the inputs at the asked places, without the levels that the known places lack.
func (t *trainer) asNewcomers(asked, known []int32) []float64 {
	x, width, first := t.coded(asked), t.data.Schema.Width(), 0
	for _, c := range t.data.Schema.Inputs {
		for level := range c.Levels {
			input := first + level
			if slices.ContainsFunc(known, func(place int32) bool { return t.data.X[t.order[place]*width+input] > 0 }) {
				continue
			}
			for at := input; at < len(x); at += width {
				if x[at] == 1 {
					x[at] = 0
				}
			}
		}
		first += c.Width()
	}
	return x
}

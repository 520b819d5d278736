package prediction

import (
	"cmp"
	"fmt"
	"slices"
)

// Outputs lists what a model gives for a request.
func Outputs(s Shape, r Request) []Output {
	return slices.DeleteFunc(every(s, r), func(o Output) bool { return !o.given })
}

// Width is the number of values that a model gives for each row.
func Width(s Shape, r Request) (values int) {
	for _, o := range Outputs(s, r) {
		values += len(o.Columns)
	}
	return values
}

// fields has every output, for work that goes by their fields alone.
var fields = every(Shape{}, Request{})

// Names lists every output that a result can carry.
func Names() (names []string) {
	for _, o := range fields {
		if o.Name != "" {
			names = append(names, o.Name)
		}
	}
	return names
}

// Rows is the number of rows that p answers.
func Rows(p *Prediction) int { return len(p.Mean) + len(p.Label) }

// Len is the number of rows for which p has the output.
func (o *Output) Len(p *Prediction) int {
	switch {
	case o.Numbers != nil:
		return len(*o.Numbers(p))
	case o.Lists != nil:
		return len(*o.Lists(p))
	}
	return len(*o.Texts(p))
}

// Row returns the output's numbers for one row, not a copy. A text has none.
func (o *Output) Row(p *Prediction, i int) []float64 {
	switch {
	case o.Numbers != nil:
		return (*o.Numbers(p))[i : i+1]
	case o.Lists != nil:
		return (*o.Lists(p))[i]
	}
	return nil
}

// Check reports an output of p that does not have so many whole rows.
func Check(p *Prediction, outputs []Output, rows int) error {
	for _, o := range outputs {
		if o.Len(p) != rows {
			return fmt.Errorf("the predictions differ in length: %s has %d rows, not %d", cmp.Or(o.Name, "the interval"), o.Len(p), rows)
		}
		if o.Lists == nil {
			continue
		}
		for i, list := range *o.Lists(p) {
			if len(list) != len(o.Columns) {
				return fmt.Errorf("row %d has %d values of %s, not %d", i+1, len(list), o.Name, len(o.Columns))
			}
		}
	}
	return nil
}

// CheckReceived is [Check] for an answer to an unknown request. An output that
// has to be asked for may be absent, and its rows need only be as wide as each other.
func CheckReceived(p *Prediction, classes []string) error {
	var outputs []Output
	for _, o := range every(Shape{Classes: classes}, Request{}) {
		if !o.given && o.Lists != nil && o.Len(p) > 0 {
			o.Columns = make([]string, len(o.Row(p, 0)))
		}
		if o.given || o.Len(p) > 0 {
			outputs = append(outputs, o)
		}
	}
	return Check(p, outputs, Rows(p))
}

// Values is about the number of values in p.
func Values(p *Prediction) (n int) {
	for _, o := range fields {
		if rows := o.Len(p); rows > 0 {
			n += rows * max(1, len(o.Row(p, 0)))
		}
	}
	return n
}

// Append adds the rows of next to p. It leaves the warnings alone.
func Append(p, next *Prediction) {
	for _, o := range fields {
		switch {
		case o.Numbers != nil:
			*o.Numbers(p) = append(*o.Numbers(p), *o.Numbers(next)...)
		case o.Lists != nil:
			*o.Lists(p) = append(*o.Lists(p), *o.Lists(next)...)
		default:
			*o.Texts(p) = append(*o.Texts(p), *o.Texts(next)...)
		}
	}
}

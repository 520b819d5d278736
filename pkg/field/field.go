// Package field holds the value of one column in one row, as a table or a
// query gives it: a number, text, a truth value, or nothing.
package field

import "strconv"

// Kind tells what a [Value] holds.
type Kind uint8

// The kinds of value.
const (
	KindMissing Kind = iota
	KindNumber
	KindText
	KindBool
)

// Value is one field of a row. The zero Value is a missing one.
// Dates and times travel as text, best in RFC 3339.
type Value struct {
	text   string
	number float64
	kind   Kind
}

// Number returns the value of a numeric column.
func Number(v float64) Value { return Value{kind: KindNumber, number: v} }

// Text returns the value of a categorical or time column.
func Text(s string) Value { return Value{kind: KindText, text: s} }

// Bool returns the value of a boolean column.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, number: 1}
	}
	return Value{kind: KindBool}
}

// Numbers returns a row in which every column is numeric.
func Numbers(values ...float64) []Value {
	row := make([]Value, len(values))
	for i, v := range values {
		row[i] = Number(v)
	}
	return row
}

// Kind reports what v holds.
func (v Value) Kind() Kind { return v.kind }

// Float returns a number as it is, true as 1, and anything else as 0.
func (v Value) Float() float64 { return v.number }

// String returns text as it is, a number in the shortest form that reads back
// exactly, "true" or "false", and "" for a missing value.
func (v Value) String() string {
	switch v.kind {
	case KindNumber:
		return strconv.FormatFloat(v.number, 'g', -1, 64)
	case KindBool:
		return strconv.FormatBool(v.number != 0)
	default:
		return v.text
	}
}

package gateway

import (
	"math"

	"github.com/gpstream/gpstream/pkg/field"
)

// datatype is the protocol's name for the type of a tensor's elements.
type datatype string

// The datatypes that the gateway itself writes.
const (
	typeBool  datatype = "BOOL"
	typeBytes datatype = "BYTES"
	typeFP64  datatype = "FP64"
)

type family uint8

const (
	unknownFamily family = iota
	floating
	signed
	unsigned
	boolean
	textual
)

// format is how to read the elements of a datatype.
type format struct {
	family family
	bytes  int // in binary; for text, of the length before it
}

var formats = map[datatype]format{
	"FP16": {floating, 2}, "FP32": {floating, 4}, typeFP64: {floating, 8},
	"INT8": {signed, 1}, "INT16": {signed, 2}, "INT32": {signed, 4}, "INT64": {signed, 8},
	"UINT8": {unsigned, 1}, "UINT16": {unsigned, 2}, "UINT32": {unsigned, 4}, "UINT64": {unsigned, 8},
	typeBool: {boolean, 1}, typeBytes: {textual, 4},
}

func (d datatype) format() format { return formats[d] }

// fromJSON reads one element. Null is a missing value, for the model to judge.
func (f format) fromJSON(element jsonValue) (field.Value, error) {
	var want string
	switch {
	case element.isNull():
		return field.Value{}, nil
	case f.family == textual:
		if text, ok := element.text(); ok {
			return field.Text(text), nil
		}
		want = "text"
	case f.family == boolean:
		if truth, ok := element.truth(); ok {
			return field.Bool(truth), nil
		}
		want = "true or false"
	default:
		if x, ok := element.number(); ok {
			return f.number(x)
		}
		want = "a finite number"
	}
	return field.Value{}, element.mismatch("it", want+", as the datatype says")
}

func (f format) number(x float64) (field.Value, error) {
	if math.IsNaN(x) { // a binary tensor has no other way to mark a gap
		return field.Value{}, nil
	}
	if math.IsInf(x, 0) {
		return field.Value{}, badRequest("it is %v; give a finite number, or NaN or null for a missing one", x)
	}
	if f.family == floating {
		return field.Number(x), nil
	}
	// Past 2⁵³, two ids of a categorical column could round to one number.
	const largestExact = 1<<53 - 1
	highest := uint64(math.MaxUint64) >> (64 - 8*f.bytes)
	var lowest int64
	if f.family == signed {
		highest /= 2
		lowest = max(-int64(highest)-1, -largestExact)
	}
	highest = min(highest, largestExact)
	if x != math.Trunc(x) || x < float64(lowest) || x > float64(highest) {
		return field.Value{}, badRequest("it is %v; give a whole number from %d to %d, or use datatype FP64", x, lowest, highest)
	}
	return field.Number(x), nil
}

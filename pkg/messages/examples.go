package messages

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/support/safemsgpack"
	"github.com/gpstream/gpstream/pkg/field"
)

// LearnStream holds the [Examples] that wait to be learnt.
const LearnStream = "GP_LEARN"

// LearnSubject is where [Examples] for a model are published.
func LearnSubject(model string) string { return "gp.learn." + model }

// Examples are labelled rows for a model to learn, all of them or none. Their
// [Result] has Learnt and Revision, or an Error.
type Examples struct {
	// ID, Columns and Rows are as in a [Query].
	ID      string
	Columns []string
	Rows    [][]field.Value

	// Targets has a number for each row, or its class.
	Targets []field.Value
	// Weights, if not nil, say how much each row counts, in the units of the training
	// table's weights. A row of weight 0 is left out, but some row must count.
	Weights []float64
}

type wireExamples struct {
	ID      string    `json:"id,omitempty"`
	Columns []string  `json:"columns,omitempty"`
	Rows    wireRows  `json:"rows"`
	Targets wireRow   `json:"targets"`
	Weights []float64 `json:"weights,omitempty"`
}

// Encode returns e as a message. It fails, with an [*Error], on a number that is not finite, and on too few or too many weights.
func (e *Examples) Encode(encoding Encoding) ([]byte, error) {
	size, err := wireRows(e.Rows).size()
	if err != nil {
		return nil, err
	}
	for i, target := range e.Targets {
		if !finite(target.Float()) {
			return nil, Errorf(BadQuery, "target %d is %v; send a finite number", i+1, target.Float())
		}
	}
	if e.Weights != nil && len(e.Weights) != len(e.Rows) { // an empty list would be left out
		return nil, Errorf(BadQuery, "there are %d rows and %d weights; give one weight for each row", len(e.Rows), len(e.Weights))
	}
	for i, weight := range e.Weights {
		if !finite(weight) {
			return nil, Errorf(BadQuery, "weight %d is %v; send a finite number from 0", i+1, weight)
		}
	}
	wire := wireExamples{e.ID, e.Columns, e.Rows, e.Targets, e.Weights}
	if encoding == JSON {
		return json.Marshal(&wire)
	}
	return safemsgpack.Marshal(&wire, 128+size+9*(len(e.Targets)+len(e.Weights)))
}

// DecodeExamples is [DecodeQuery] for examples.
func DecodeExamples(data []byte) (Examples, error) {
	d := queryDecoder{tokens: newTokenizer(data)}
	var targets, weights []field.Value
	err := d.decodeAll(data, func(name string, value token) (err error) {
		switch name {
		case "id", "columns", "rows":
			return d.field(name, value)
		case "targets":
			targets, err = d.perRow("target", "a finite number, or a class", value)
			return err
		case "weights":
			weights, err = d.perRow("weight", "a finite number from 0", value)
			return err
		}
		return fmt.Errorf("unknown field %.40q; rows to learn take id, columns, rows, targets and weights", name)
	})
	if err == nil && len(targets) != len(d.query.Rows) {
		err = Errorf(BadQuery, `there are %d rows and %d targets; give "targets" as a list with one for each row`, len(d.query.Rows), len(targets))
	}
	if err != nil {
		return Examples{}, err
	}
	e := Examples{ID: d.query.ID, Columns: d.query.Columns, Rows: d.query.Rows, Targets: targets}
	if weights != nil {
		if e.Weights, err = labelled.WeightsOf(weights, len(e.Rows)); err != nil {
			return Examples{}, Errorf(BadQuery, "%v", err)
		}
	}
	return e, nil
}

// perRow reads a list that has an item for each row. It is not nil, even if it is empty.
func (d *queryDecoder) perRow(item, wanted string, first token) ([]field.Value, error) {
	if first.kind != listStart {
		return nil, fmt.Errorf(`"%ss" is %v; give a list with one for each row, like [0.5]`, item, first)
	}
	values := []field.Value{}
	err := d.each(func(t token) error {
		switch {
		case len(values) == MaxRows:
			return &Error{Code: TooLarge, MaxRows: MaxRows, Message: fmt.Sprintf("there are more than %d %ss; split the rows", MaxRows, item)}
		case t.kind != scalar || !finite(t.value.Float()):
			return fmt.Errorf("%s %d is %v; send %s", item, len(values)+1, t, wanted)
		}
		values = append(values, t.value)
		return nil
	})
	return values, err
}

type wireRow []field.Value

func (row wireRow) EncodeMsgpack(encoder *msgpack.Encoder) error {
	if err := encoder.EncodeArrayLen(len(row)); err != nil {
		return err
	}
	for len(row) > 0 {
		safemsgpack.Append(encoder, func(b []byte) []byte {
			for ; len(row) > 0 && isFraction(row[0]); row = row[1:] {
				b = safemsgpack.AppendFloat(b, row[0].Float())
			}
			return b
		})
		if len(row) > 0 {
			if err := encodeValue(encoder, row[0]); err != nil {
				return err
			}
			row = row[1:]
		}
	}
	return nil
}

// isFraction reports a number that is not whole. Runs of those are written in one go.
func isFraction(value field.Value) bool {
	return value.Kind() == field.KindNumber && value.Float() > math.Floor(value.Float())
}

func (row wireRow) MarshalJSON() ([]byte, error) {
	list, err := wireRows{row}.MarshalJSON()
	if err != nil {
		return nil, err
	}
	return list[1 : len(list)-1], nil
}

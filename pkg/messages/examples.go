package messages

import (
	"encoding/json"
	"fmt"

	"github.com/vmihailenco/msgpack/v5"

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
}

type wireExamples struct {
	ID      string   `json:"id,omitempty"`
	Columns []string `json:"columns,omitempty"`
	Rows    wireRows `json:"rows"`
	Targets wireRow  `json:"targets"`
}

// Encode returns e as a message. It fails, with an [*Error], on a number that is not finite.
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
	wire := wireExamples{e.ID, e.Columns, e.Rows, e.Targets}
	if encoding == JSON {
		return json.Marshal(&wire)
	}
	return safemsgpack.Marshal(&wire, 128+size+9*len(e.Targets))
}

// DecodeExamples is [DecodeQuery] for examples.
func DecodeExamples(data []byte) (Examples, error) {
	d := queryDecoder{tokens: newTokenizer(data)}
	var targets []field.Value
	err := d.decodeAll(data, func(name string, value token) (err error) {
		switch name {
		case "id", "columns", "rows":
			return d.field(name, value)
		case "targets":
			targets, err = d.targets(value)
			return err
		}
		return fmt.Errorf("unknown field %.40q; rows to learn take id, columns, rows and targets", name)
	})
	if err == nil && len(targets) != len(d.query.Rows) {
		err = Errorf(BadQuery, `there are %d rows and %d targets; give "targets" as a list with one for each row`, len(d.query.Rows), len(targets))
	}
	if err != nil {
		return Examples{}, err
	}
	return Examples{d.query.ID, d.query.Columns, d.query.Rows, targets}, nil
}

func (d *queryDecoder) targets(first token) (targets []field.Value, err error) {
	if first.kind != listStart {
		return nil, fmt.Errorf(`"targets" is %v; give a list with one for each row, like [0.5]`, first)
	}
	err = d.each(func(t token) error {
		switch {
		case len(targets) == MaxRows:
			return &Error{Code: TooLarge, MaxRows: MaxRows, Message: fmt.Sprintf("there are more than %d targets; split the rows", MaxRows)}
		case t.kind != scalar || !finite(t.value.Float()):
			return fmt.Errorf("target %d is %v; send a finite number, or a class", len(targets)+1, t)
		}
		targets = append(targets, t.value)
		return nil
	})
	return targets, err
}

type wireRow []field.Value

func (row wireRow) EncodeMsgpack(encoder *msgpack.Encoder) error {
	if err := encoder.EncodeArrayLen(len(row)); err != nil {
		return err
	}
	for _, value := range row {
		if err := encodeValue(encoder, value); err != nil {
			return err
		}
	}
	return nil
}

func (row wireRow) MarshalJSON() ([]byte, error) {
	list, err := wireRows{row}.MarshalJSON()
	if err != nil {
		return nil, err
	}
	return list[1 : len(list)-1], nil
}

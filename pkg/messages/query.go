package messages

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/support/safemsgpack"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
)

// Query asks a model for a prediction at each of its rows.
type Query struct {
	// ID names the result. Unless it is a [ValidName], the aggregator makes one.
	ID string

	Rows [][]field.Value

	// Columns names the values of each row. Without it they are in the order
	// of the training table.
	Columns []string

	// Options picks the rule. The zero value is the model's default.
	Options combine.Options

	// Quantiles asks for those of a new observation at these probabilities.
	Quantiles []float64

	// Above asks for the chance that a new observation exceeds each of these values.
	Above []float64

	// With names further outputs. They are "novelty", "gradient" and "sd-gradient".
	With []string

	// Samples asks for so many draws of the underlying function. With one Seed, a draw is the same function in every query.
	Samples int
	Seed    uint64

	// Observed adds each row's noise to the draws. The noise goes by the Seed, the row's inputs and its
	// place, so that equal rows have their own. RowOffset is the place of the first row, for a table sent in parts.
	Observed  bool
	RowOffset uint64

	// Deadline, if not zero, is how long the aggregator waits for experts
	// before it answers from those it has heard, marking the result Degraded.
	Deadline time.Duration

	// MinRevision, for a model that learns, asks for an answer that reflects at least this revision.
	MinRevision uint64
}

func (q *Query) checkRequest() error {
	r, err := prediction.With(prediction.Request{Quantiles: q.Quantiles, Above: q.Above, Samples: q.Samples, Seed: q.Seed, RowOffset: q.RowOffset}, q.With)
	if err == nil {
		err = prediction.Validate(r)
	}
	switch {
	case errors.Is(err, prediction.ErrTooMuch):
		return &Error{Code: TooLarge, Message: err.Error()}
	case err != nil:
		return &Error{Code: BadQuery, Message: err.Error()}
	}
	return nil
}

// wireQuery is a Query as it is written. Reading is stricter than struct tags
// can say, and is done by queryDecoder.
type wireQuery struct {
	ID string `json:"id,omitempty"`
	combine.Options
	Quantiles   []float64 `json:"quantiles,omitempty"`
	Above       []float64 `json:"above,omitempty"`
	With        []string  `json:"with,omitempty"`
	Samples     int       `json:"samples,omitempty"`
	Seed        uint64    `json:"seed,omitempty"`
	Observed    bool      `json:"observed,omitempty"`
	RowOffset   uint64    `json:"row_offset,omitempty"`
	DeadlineMS  float64   `json:"deadline_ms,omitempty"`
	MinRevision uint64    `json:"min_revision,omitempty"`
	Columns     []string  `json:"columns,omitempty"`
	Rows        wireRows  `json:"rows"`
}

// Encode returns q as a message. It fails, with an [*Error], on an infinite
// number. NaN is sent as a missing value.
func (q *Query) Encode(encoding Encoding) ([]byte, error) {
	if err := q.checkRequest(); err != nil {
		return nil, err
	}
	size, err := wireRows(q.Rows).size()
	if err != nil {
		return nil, err
	}
	wire := wireQuery{
		ID:          q.ID,
		Options:     q.Options,
		Quantiles:   q.Quantiles,
		Above:       q.Above,
		With:        q.With,
		Samples:     q.Samples,
		Seed:        q.Seed,
		Observed:    q.Observed,
		RowOffset:   q.RowOffset,
		DeadlineMS:  float64(q.Deadline) / float64(time.Millisecond),
		MinRevision: q.MinRevision,
		Columns:     q.Columns,
		Rows:        q.Rows,
	}
	if encoding == JSON {
		return json.Marshal(&wire)
	}
	return safemsgpack.Marshal(&wire, 128+size+9*(len(q.Quantiles)+len(q.Above)))
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func notFinite(row, column int, v float64) *Error {
	return Errorf(BadQuery, "row %d, value %d is %v; send a finite number", row+1, column+1, v)
}

type wireRows [][]field.Value

// size is about the bytes that the rows take in msgpack. It refuses an infinite number.
func (rows wireRows) size() (size int, err error) {
	for i, row := range rows {
		size += 3 + 9*len(row)
		for j, value := range row {
			if math.IsInf(value.Float(), 0) {
				return 0, notFinite(i, j, value.Float())
			}
		}
	}
	return size, nil
}

func (rows wireRows) EncodeMsgpack(encoder *msgpack.Encoder) error {
	if err := encoder.EncodeArrayLen(len(rows)); err != nil {
		return err
	}
	for _, row := range rows {
		if err := wireRow(row).EncodeMsgpack(encoder); err != nil {
			return err
		}
	}
	return nil
}

func encodeValue(encoder *msgpack.Encoder, value field.Value) error {
	switch v := value.Float(); value.Kind() {
	case field.KindNumber:
		if math.IsNaN(v) {
			return encoder.EncodeNil()
		}
		// Counts and pixels take a byte or two this way, instead of nine.
		if v == math.Trunc(v) && !math.Signbit(v) && v <= math.MaxUint32 {
			return encoder.EncodeUint(uint64(v))
		}
		safemsgpack.Append(encoder, func(b []byte) []byte { return safemsgpack.AppendFloat(b, v) })
		return nil
	case field.KindText:
		return encoder.EncodeString(value.String())
	case field.KindBool:
		return encoder.EncodeBool(v != 0)
	default:
		return encoder.EncodeNil()
	}
}

func (rows wireRows) MarshalJSON() ([]byte, error) {
	var out bytes.Buffer
	quoter := json.NewEncoder(&out)
	out.WriteByte('[')
	for i, row := range rows {
		if i > 0 {
			out.WriteByte(',')
		}
		out.WriteByte('[')
		for j, value := range row {
			if j > 0 {
				out.WriteByte(',')
			}
			switch {
			case value.Kind() == field.KindMissing, math.IsNaN(value.Float()):
				out.WriteString("null")
			case value.Kind() == field.KindText:
				if err := quoter.Encode(value.String()); err != nil {
					return nil, err
				}
			default:
				out.WriteString(value.String())
			}
		}
		out.WriteByte(']')
	}
	out.WriteByte(']')
	return out.Bytes(), nil
}

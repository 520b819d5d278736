package messages

import (
	"bytes"
	"encoding/binary"
	"math"
	"time"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/gpstream/gpstream/internal/support/safemsgpack"
	"github.com/gpstream/gpstream/pkg/field"
)

type msgpackTokenizer struct {
	data    []byte
	open    []uint32 // items left in each open list or map
	number  bytes.Reader
	numbers *msgpack.Decoder // reads from number
}

func newMsgpackTokenizer(data []byte) *msgpackTokenizer {
	t := &msgpackTokenizer{data: data}
	t.numbers = msgpack.NewDecoder(&t.number)
	return t
}

func (t *msgpackTokenizer) remaining() int { return len(t.data) }

func (t *msgpackTokenizer) next() (token, error) {
	if last := len(t.open) - 1; last >= 0 {
		if t.open[last] == 0 {
			t.open = t.open[:last]
			return token{kind: end}, nil
		}
		t.open[last]--
	}
	header := safemsgpack.ReadHeader(t.data)
	// Nothing is allocated for items, so a list or map that declares too many
	// is read as far as it goes: the query's id may be in there.
	items := uint32(min(header.Items, int64(len(t.data))))
	header.Items = 0
	if err := header.Check(t.data); err != nil {
		return token{}, err
	}
	raw := t.data[:header.Size+header.Bytes]
	t.data = t.data[len(raw):]

	switch header.Kind {
	case safemsgpack.Number:
		v, err := t.parseNumber(raw)
		return token{value: field.Number(v)}, err
	case safemsgpack.String:
		return token{value: field.Text(string(raw[header.Size:]))}, nil
	case safemsgpack.Bool:
		return token{value: field.Bool(raw[0] == msgpcode.True)}, nil
	case safemsgpack.Nil:
		return token{}, nil
	case safemsgpack.Extension:
		return timestamp(int8(raw[header.Size-1]), raw[header.Size:]), nil
	case safemsgpack.Array:
		t.open = append(t.open, items)
		return token{kind: listStart}, nil
	case safemsgpack.Map:
		t.open = append(t.open, items)
		return token{kind: mapStart}, nil
	}
	return token{kind: opaque}, nil
}

func (t *msgpackTokenizer) appendFloats(row []field.Value) []field.Value {
	left, data := &t.open[len(t.open)-1], t.data
	for *left > 0 && len(row) < cap(row) && len(data) >= 9 && data[0] == msgpcode.Double {
		v := math.Float64frombits(binary.BigEndian.Uint64(data[1:]))
		if !finite(v) {
			break
		}
		row, data = append(row, field.Number(v)), data[9:]
		*left--
	}
	t.data = data
	return row
}

func (t *msgpackTokenizer) parseNumber(raw []byte) (float64, error) {
	if raw[0] <= msgpcode.PosFixedNumHigh {
		return float64(raw[0]), nil
	}
	t.number.Reset(raw)
	if raw[0] == msgpcode.Uint64 { // DecodeFloat64 would wrap it through int64
		v, err := t.numbers.DecodeUint64()
		return float64(v), err
	}
	return t.numbers.DecodeFloat64()
}

// timestamp reads msgpack's own extension, in any of its three lengths, as the text that a time column takes.
func timestamp(extension int8, body []byte) token {
	var seconds, nanoseconds int64
	switch {
	case extension != -1:
		return token{kind: opaque}
	case len(body) == 4:
		seconds = int64(binary.BigEndian.Uint32(body))
	case len(body) == 8:
		both := binary.BigEndian.Uint64(body)
		seconds, nanoseconds = int64(both&(1<<34-1)), int64(both>>34)
	case len(body) == 12:
		seconds, nanoseconds = int64(binary.BigEndian.Uint64(body[4:])), int64(binary.BigEndian.Uint32(body))
	default:
		return token{kind: opaque}
	}
	text, err := time.Unix(seconds, nanoseconds).UTC().MarshalText()
	if err != nil || nanoseconds >= int64(time.Second) {
		return token{kind: opaque}
	}
	return token{value: field.Text(string(text))}
}

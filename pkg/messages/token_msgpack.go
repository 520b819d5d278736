package messages

import (
	"bytes"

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
	case safemsgpack.Array:
		t.open = append(t.open, items)
		return token{kind: listStart}, nil
	case safemsgpack.Map:
		t.open = append(t.open, items)
		return token{kind: mapStart}, nil
	}
	return token{kind: opaque}, nil
}

func (t *msgpackTokenizer) parseNumber(raw []byte) (float64, error) {
	t.number.Reset(raw)
	if raw[0] == msgpcode.Uint64 { // DecodeFloat64 would wrap it through int64
		v, err := t.numbers.DecodeUint64()
		return float64(v), err
	}
	return t.numbers.DecodeFloat64()
}

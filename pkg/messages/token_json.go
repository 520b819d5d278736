package messages

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"

	"github.com/gpstream/gpstream/internal/support/safemsgpack"
	"github.com/gpstream/gpstream/pkg/field"
)

// jsonTokenizer leaves grammar to [json.Valid] and only cuts text into tokens.
// That lets it find the id in a query that is not quite JSON, as when Python
// writes NaN.
type jsonTokenizer struct {
	data []byte
}

func (t *jsonTokenizer) remaining() int { return len(bytes.TrimLeft(t.data, jsonBlanks)) }

func (t *jsonTokenizer) appendFloats(row []field.Value) []field.Value { return row }

func (t *jsonTokenizer) next() (token, error) {
	for len(t.data) > 0 {
		var kind tokenKind
		switch t.data[0] {
		case ' ', '\t', '\r', '\n', ',', ':':
			t.data = t.data[1:]
			continue
		case '"':
			return t.text()
		case '[':
			kind = listStart
		case '{':
			kind = mapStart
		case ']', '}':
			kind = end
		default:
			return t.word(), nil
		}
		t.data = t.data[1:]
		return token{kind: kind}, nil
	}
	return token{}, safemsgpack.ErrTruncated
}

func (t *jsonTokenizer) text() (token, error) {
	for i := 1; i < len(t.data); i++ {
		switch t.data[i] {
		case '\\':
			i++
		case '"':
			var text string
			err := json.Unmarshal(t.data[:i+1], &text)
			t.data = t.data[i+1:]
			return token{value: field.Text(text)}, err
		}
	}
	return token{}, safemsgpack.ErrTruncated
}

func (t *jsonTokenizer) word() token {
	n := bytes.IndexAny(t.data, ",]}"+jsonBlanks)
	if n < 0 {
		n = len(t.data)
	}
	word := t.data[:n]
	t.data = t.data[n:]
	switch string(word) {
	case "null":
		return token{}
	case "true", "false":
		return token{value: field.Bool(word[0] == 't')}
	}
	v, err := strconv.ParseFloat(string(word), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) { // out of range gives ±Inf, refused later by name
		return token{kind: opaque}
	}
	return token{value: field.Number(v)}
}

package messages

import (
	"fmt"

	"github.com/gpstream/gpstream/pkg/field"
)

// A token is one step through a message, the same in both encodings. Reading
// tokens neither recurses nor allocates by a declared length, so no message can
// cost more than a small multiple of its size.
type token struct {
	kind  tokenKind
	value field.Value // of a scalar
}

type tokenKind uint8

const (
	scalar tokenKind = iota
	listStart
	mapStart
	end    // of the innermost list or map
	opaque // a value that no field takes, such as msgpack's bin
)

func (t token) is(kind field.Kind) bool { return t.kind == scalar && t.value.Kind() == kind }

// String describes t for an error message, keeping the sender's text short.
func (t token) String() string {
	switch {
	case t.kind == listStart:
		return "a list"
	case t.kind == mapStart:
		return "a map"
	case t.kind != scalar:
		return "binary data"
	case t.is(field.KindMissing):
		return "null"
	case t.is(field.KindText):
		return fmt.Sprintf("%.40q", t.value.String())
	}
	return t.value.String()
}

type tokenizer interface {
	next() (token, error)
	// appendFloats may take any finite numbers that come next in the open list, while row has room. It is a faster next.
	appendFloats(row []field.Value) []field.Value
	remaining() int // bytes
}

func newTokenizer(data []byte) tokenizer {
	if EncodingOf(data) == JSON {
		return &jsonTokenizer{data: data}
	}
	return newMsgpackTokenizer(data)
}

// skipValue reads past the rest of the value that first began.
func skipValue(tokens tokenizer, first token) error {
	for t, depth := first, 0; ; {
		switch t.kind {
		case listStart, mapStart:
			depth++
		case end:
			depth--
		}
		if depth <= 0 {
			return nil
		}
		var err error
		if t, err = tokens.next(); err != nil {
			return err
		}
	}
}

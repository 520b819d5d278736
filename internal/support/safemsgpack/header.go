package safemsgpack

import (
	"fmt"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// Kind is the family of a msgpack value.
type Kind uint8

// The families.
const (
	Unsupported Kind = iota
	Nil
	Bool
	Number
	String
	Binary
	Array
	Map
	Extension // its header ends with its type
)

// Header is what the first bytes of a value declare. The counts are 64 bits
// wide so that no declared length can wrap.
type Header struct {
	Kind  Kind
	Size  int64 // of the header itself
	Bytes int64 // that follow it, for a number, a string, a bin or an extension
	Items int64 // values that follow it; a map has two for each entry
}

// ReadHeader reads the header at the start of data. Call Check before
// trusting its lengths.
func ReadHeader(data []byte) Header {
	if len(data) == 0 {
		return Header{Kind: Nil, Size: 1}
	}
	switch code := data[0]; {
	case code == msgpcode.Float, code == msgpcode.Double:
		return Header{Kind: Number, Size: 1, Bytes: 4 << (code - msgpcode.Float)}
	case msgpcode.IsFixedNum(code):
		return Header{Kind: Number, Size: 1}
	case code >= msgpcode.Uint8 && code <= msgpcode.Int64:
		return Header{Kind: Number, Size: 1, Bytes: 1 << ((code - msgpcode.Uint8) % 4)}
	case code == msgpcode.Nil:
		return Header{Kind: Nil, Size: 1}
	case code == msgpcode.False, code == msgpcode.True:
		return Header{Kind: Bool, Size: 1}
	case msgpcode.IsFixedString(code):
		return Header{Kind: String, Size: 1, Bytes: int64(code & msgpcode.FixedStrMask)}
	case msgpcode.IsFixedArray(code):
		return Header{Kind: Array, Size: 1, Items: int64(code & msgpcode.FixedArrayMask)}
	case msgpcode.IsFixedMap(code):
		return Header{Kind: Map, Size: 1, Items: 2 * int64(code&msgpcode.FixedMapMask)}
	case msgpcode.IsString(code):
		size, n := length(data, 1<<(code-msgpcode.Str8))
		return Header{Kind: String, Size: size, Bytes: n}
	case msgpcode.IsBin(code):
		size, n := length(data, 1<<(code-msgpcode.Bin8))
		return Header{Kind: Binary, Size: size, Bytes: n}
	case code == msgpcode.Array16, code == msgpcode.Array32:
		size, n := length(data, 2<<(code-msgpcode.Array16))
		return Header{Kind: Array, Size: size, Items: n}
	case code == msgpcode.Map16, code == msgpcode.Map32:
		size, n := length(data, 2<<(code-msgpcode.Map16))
		return Header{Kind: Map, Size: size, Items: 2 * n}
	case msgpcode.IsFixedExt(code):
		return Header{Kind: Extension, Size: 2, Bytes: 1 << (code - msgpcode.FixExt1)}
	case msgpcode.IsExt(code):
		size, n := length(data, 1<<(code-msgpcode.Ext8))
		return Header{Kind: Extension, Size: size + 1, Bytes: n}
	}
	return Header{}
}

// length reads the big-endian count of the given width that follows the code.
func length(data []byte, width int) (size, n int64) {
	for _, b := range data[1:min(1+width, len(data))] {
		n = n<<8 | int64(b)
	}
	return int64(1 + width), n
}

// Check reports whether data, which starts with h, can hold what h declares.
func (h Header) Check(data []byte) error {
	if h.Kind == Unsupported {
		return fmt.Errorf("msgpack type 0x%02x does not exist", data[0])
	}
	if h.Size+h.Bytes+h.Items > int64(len(data)) { // an item takes a byte at least
		return ErrTruncated
	}
	return nil
}

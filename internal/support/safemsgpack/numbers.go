package safemsgpack

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/vmihailenco/msgpack/v5"
)

// Floats travels as one bin of little-endian float64, which is several times
// faster to write and read than a msgpack array.
type Floats []float64

// EncodeMsgpack implements [msgpack.CustomEncoder].
func (f Floats) EncodeMsgpack(encoder *msgpack.Encoder) error {
	err := encoder.EncodeBytesLen(8 * len(f))
	Append(encoder, func(b []byte) []byte {
		for _, v := range f {
			b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
		}
		return b
	})
	return err
}

// DecodeMsgpack implements [msgpack.CustomDecoder].
func (f *Floats) DecodeMsgpack(decoder *msgpack.Decoder) error {
	packed, err := readBin(decoder, 8)
	if err != nil || len(packed) == 0 {
		return err
	}
	values := make(Floats, len(packed)/8)
	for i := range values {
		values[i] = math.Float64frombits(binary.LittleEndian.Uint64(packed[8*i:]))
	}
	*f = values
	return nil
}

// Ints travels as one bin of little-endian int32.
type Ints []int32

// EncodeMsgpack implements [msgpack.CustomEncoder].
func (n Ints) EncodeMsgpack(encoder *msgpack.Encoder) error {
	err := encoder.EncodeBytesLen(4 * len(n))
	Append(encoder, func(b []byte) []byte {
		for _, v := range n {
			b = binary.LittleEndian.AppendUint32(b, uint32(v))
		}
		return b
	})
	return err
}

// DecodeMsgpack implements [msgpack.CustomDecoder].
func (n *Ints) DecodeMsgpack(decoder *msgpack.Decoder) error {
	packed, err := readBin(decoder, 4)
	if err != nil || len(packed) == 0 {
		return err
	}
	values := make(Ints, len(packed)/4)
	for i := range values {
		values[i] = int32(binary.LittleEndian.Uint32(packed[4*i:]))
	}
	*n = values
	return nil
}

func readBin(decoder *msgpack.Decoder, width int) ([]byte, error) {
	n, err := decoder.DecodeBytesLen()
	packed := unread(decoder).Next(max(n, 0))
	if err == nil && len(packed)%width != 0 {
		return nil, fmt.Errorf("a bin of %d bytes does not hold whole %d-byte numbers", len(packed), width)
	}
	return packed, err
}

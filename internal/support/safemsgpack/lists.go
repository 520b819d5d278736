package safemsgpack

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// The types of this package work on the message's bytes directly, which spares a call and a copy for each number.
// So they are only for [Marshal] and [Unmarshal], whose encoder and decoder stand on a buffer.

// Append has add append whole msgpack values to the message that [Marshal] is writing.
func Append(encoder *msgpack.Encoder, add func([]byte) []byte) {
	buffer := encoder.Writer().(*bytes.Buffer)
	buffer.Write(add(buffer.AvailableBuffer()))
}

func unread(decoder *msgpack.Decoder) *bytes.Buffer { return decoder.Buffered().(*bytes.Buffer) }

// AppendFloat appends v as a float of 64 bits.
func AppendFloat(b []byte, v float64) []byte {
	return binary.BigEndian.AppendUint64(append(b, msgpcode.Double), math.Float64bits(v))
}

// List travels as a plain array of numbers, which any program reads.
type List []float64

// EncodeMsgpack implements [msgpack.CustomEncoder].
func (l List) EncodeMsgpack(encoder *msgpack.Encoder) error {
	err := encoder.EncodeArrayLen(len(l))
	Append(encoder, func(b []byte) []byte {
		for _, v := range l {
			b = AppendFloat(b, v)
		}
		return b
	})
	return err
}

// DecodeMsgpack implements [msgpack.CustomDecoder].
func (l *List) DecodeMsgpack(decoder *msgpack.Decoder) (err error) {
	*l, _, err = readList(decoder, nil, 1)
	return err
}

// readList cuts the list from spare. If that is too short, it makes room for so many such lists.
func readList(decoder *msgpack.Decoder, spare []float64, lists int) (list, left []float64, err error) {
	n, err := decoder.DecodeArrayLen()
	if err != nil || n < 0 {
		return nil, spare, err
	}
	buffer := unread(decoder)
	if len(spare) < n || spare == nil {
		spare = make([]float64, max(n, min(n*lists, buffer.Len()/9))) // Unmarshal has checked n
	}
	for i := 0; i < n && err == nil; i++ {
		if b := buffer.Bytes(); len(b) >= 9 && b[0] == msgpcode.Double {
			spare[i] = math.Float64frombits(binary.BigEndian.Uint64(buffer.Next(9)[1:]))
		} else {
			spare[i], err = decoder.DecodeFloat64()
		}
	}
	return spare[:n:n], spare[n:], err
}

// Lists travels as an array of such arrays.
type Lists [][]float64

// EncodeMsgpack implements [msgpack.CustomEncoder].
func (l Lists) EncodeMsgpack(encoder *msgpack.Encoder) error {
	err := encoder.EncodeArrayLen(len(l))
	for i := 0; i < len(l) && err == nil; i++ {
		err = List(l[i]).EncodeMsgpack(encoder)
	}
	return err
}

// DecodeMsgpack implements [msgpack.CustomDecoder].
func (l *Lists) DecodeMsgpack(decoder *msgpack.Decoder) error {
	n, err := decoder.DecodeArrayLen()
	if err != nil || n < 0 {
		return err
	}
	var spare []float64
	*l = make(Lists, n)
	for i := 0; i < n && err == nil; i++ {
		(*l)[i], spare, err = readList(decoder, spare, min(n-i, i+1)) // so that lists of uneven lengths waste little
	}
	return err
}

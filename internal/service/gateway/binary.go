package gateway

import (
	"encoding/binary"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/gpstream/gpstream/pkg/field"
)

// jsonLengthHeader marks a body in Triton's extension for binary tensors, which
// its client and KServe's use by default: so many bytes of JSON, and then the
// elements of each tensor in turn, little-endian.
const jsonLengthHeader = "Inference-Header-Content-Length"

func splitBody(body []byte, jsonLength string) (text, tail []byte, err error) {
	if jsonLength == "" {
		return body, nil, nil
	}
	n, err := strconv.Atoi(jsonLength)
	if err != nil || n < 1 || n > len(body) {
		return nil, nil, badRequest("%s is %.40q and the body has %d bytes; give the length of the JSON that starts it",
			jsonLengthHeader, jsonLength, len(body))
	}
	return body[:n], body[n:], nil
}

// shareOut gives each binary input its part of the bytes that follow the JSON.
func shareOut(tail []byte, inputs []input) error {
	for i := range inputs {
		in := &inputs[i]
		if in.binarySize == nil {
			continue
		}
		if *in.binarySize > len(tail) {
			return badRequest("%s: only %d bytes are left for it after the JSON; check binary_data_size and the header %s",
				in.place(), len(tail), jsonLengthHeader)
		}
		in.binary, tail = tail[:*in.binarySize], tail[*in.binarySize:]
	}
	if len(tail) > 0 {
		return badRequest("the last %d bytes of the body belong to no input; check binary_data_size and the header %s",
			len(tail), jsonLengthHeader)
	}
	return nil
}

// takeBinary reads one element off the front of data.
func (f format) takeBinary(data *[]byte) (field.Value, error) {
	var padded [8]byte
	head, err := take(data, uint64(f.bytes))
	if err != nil {
		return field.Value{}, err
	}
	copy(padded[:], head)
	switch bits := binary.LittleEndian.Uint64(padded[:]); f.family {
	case floating:
		return f.number(floatFromBits(bits, f.bytes))
	case signed:
		spare := 64 - 8*f.bytes
		return f.number(float64(int64(bits<<spare) >> spare))
	case unsigned:
		return f.number(float64(bits))
	case boolean:
		if bits > 1 {
			return field.Value{}, badRequest("it is the byte %d; give 1 for true or 0 for false", bits)
		}
		return field.Bool(bits == 1), nil
	default:
		text, err := take(data, bits)
		if err == nil && !utf8.Valid(text) {
			err = badRequest("it is not text; encode it as UTF-8")
		}
		return field.Text(string(text)), err
	}
}

func take(data *[]byte, n uint64) ([]byte, error) {
	if n > uint64(len(*data)) {
		return nil, badRequest("the binary data ends inside it; check the datatype and binary_data_size")
	}
	head := (*data)[:n]
	*data = (*data)[n:]
	return head, nil
}

func floatFromBits(bits uint64, bytes int) float64 {
	switch bytes {
	case 8:
		return math.Float64frombits(bits)
	case 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	// IEEE 754 binary16: a sign, 5 bits of exponent biased by 15, and 10 of fraction.
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return sign * math.Inf(1)
	}
	return math.NaN()
}

func (e elements) appendBinary(dst []byte) []byte {
	for _, x := range e.numbers {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
	}
	for _, text := range e.texts {
		dst = append(binary.LittleEndian.AppendUint32(dst, uint32(len(text))), text...)
	}
	return dst
}

// Package safemsgpack makes msgpack safe for bytes from the network, and fast for
// long runs of numbers.
//
// The msgpack library allocates whatever length a message declares, recurses
// without limit and ignores trailing bytes, so five bytes can end a process.
// Everything here checks a message's shape before the library acts on it.
package safemsgpack

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/vmihailenco/msgpack/v5"
)

// MaxDepth is how deeply maps and arrays may nest. No message needs half of it.
const MaxDepth = 8

// ErrTruncated reports a message that ends before the lengths it declares.
var ErrTruncated = errors.New("the message is cut short, or declares more than it holds")

// Marshal encodes v, naming fields by their json tags so that one set of tags
// serves both encodings. size is a guess at the length of the result.
func Marshal[T any](v *T, size int) ([]byte, error) {
	buffer := bytes.NewBuffer(make([]byte, 0, size))
	encoder := msgpack.GetEncoder()
	defer msgpack.PutEncoder(encoder)
	encoder.Reset(buffer)
	encoder.SetCustomStructTag("json")
	encoder.UseCompactInts(true)
	if err := encoder.Encode(v); err != nil {
		return nil, err
	}
	return buffer.Bytes(), nil
}

// Unmarshal checks the shape of data and decodes it into v. Unknown fields are
// skipped, so that a later release may add some.
func Unmarshal[T any](data []byte, v *T) error {
	if err := check(data); err != nil {
		return err
	}
	decoder := msgpack.GetDecoder()
	defer msgpack.PutDecoder(decoder)
	decoder.Reset(bytes.NewBuffer(data))
	decoder.SetCustomStructTag("json")
	return decoder.Decode(v)
}

// check accepts exactly one map, whose declared lengths are all true.
func check(data []byte) error {
	if len(data) > 0 && ReadHeader(data).Kind != Map {
		return errors.New("the message is not a map")
	}
	rest, err := skip(data, MaxDepth)
	if err == nil && len(rest) > 0 {
		return fmt.Errorf("%d stray bytes follow the message", len(rest))
	}
	return err
}

func skip(data []byte, depth int) ([]byte, error) {
	header := ReadHeader(data)
	if err := header.Check(data); err != nil {
		return nil, err
	}
	if header.Kind == Extension { // the library would look inside it for a map
		return nil, fmt.Errorf("msgpack type 0x%02x is not supported", data[0])
	}
	if header.Items > 0 && depth == 0 {
		return nil, fmt.Errorf("the message nests more than %d deep", MaxDepth)
	}
	data = data[header.Size+header.Bytes:]
	for range header.Items {
		var err error
		if data, err = skip(data, depth-1); err != nil {
			return nil, err
		}
	}
	return data, nil
}

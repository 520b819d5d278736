package gateway

import (
	"bytes"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/gpstream/gpstream/internal/support/pyjson"
)

// A cursor walks JSON that is known to be valid. Decoding into structs would
// take null for 0 and the last of two fields for both, and allocate for a list
// before its length could be refused.
type cursor struct {
	rest []byte
}

// checkJSON returns a cursor at the start of text, if that is JSON.
func checkJSON(text []byte) (*cursor, error) {
	if !utf8.Valid(text) {
		return nil, badRequest("the body is not UTF-8 text; send JSON, and with binary tensors the header %s", jsonLengthHeader)
	}
	text, err := pyjson.Standard(text)
	if err == nil {
		return &cursor{text}, nil
	}
	return nil, badRequest("the body is not valid JSON (%v); send one like %s", err, sampleRequest)
}

// peek returns the first byte of the next value, or the bracket that ends them.
func (c *cursor) peek() byte {
	for ; ; c.rest = c.rest[1:] {
		switch first := c.rest[0]; first {
		case ' ', '\t', '\r', '\n', ',', ':':
		default:
			return first
		}
	}
}

// next passes over one value, however deep, and returns it.
func (c *cursor) next() jsonValue {
	c.peek()
	start := c.rest
	for depth := 0; ; {
		length := 1
		switch c.peek() {
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		case '"':
			for ; c.rest[length] != '"'; length++ {
				if c.rest[length] == '\\' {
					length++
				}
			}
			length++
		default:
			length = bytes.IndexAny(c.rest, ",]} \t\r\n")
			if length < 0 {
				length = len(c.rest)
			}
		}
		c.rest = c.rest[length:]
		if depth == 0 {
			return start[:len(start)-len(c.rest)]
		}
	}
}

// list calls read for each item, which must pass over it.
func (c *cursor) list(what string, read func() error) error {
	if c.peek() != '[' {
		return c.next().mismatch(what, "a list")
	}
	return c.until(']', read)
}

// object calls read for each field, which must pass over its value.
func (c *cursor) object(what string, read func(name string) error) error {
	if c.peek() != '{' {
		return c.next().mismatch(what, "an object")
	}
	const mostFields = 64
	var seen []string
	return c.until('}', func() error {
		name, _ := c.next().text()
		if slices.Contains(seen, name) {
			return badRequest("%s has %.40q twice; give it once", what, name)
		}
		if len(seen) == mostFields {
			return badRequest("%s has more than %d fields; send only those that are needed", what, mostFields)
		}
		seen = append(seen, name)
		return read(name)
	})
}

func (c *cursor) until(closing byte, read func() error) error {
	for c.rest = c.rest[1:]; c.peek() != closing; {
		if err := read(); err != nil {
			return err
		}
	}
	c.rest = c.rest[1:]
	return nil
}

// skipNull passes over a null, which generated clients write for an optional
// field that is not set.
func (c *cursor) skipNull() bool { return c.peek() == 'n' && c.next().isNull() }

func (c *cursor) text(name string, dst *string) error {
	value := c.next()
	text, ok := value.text()
	if !ok {
		return value.mismatch(strconv.Quote(name), "text")
	}
	*dst = text
	return nil
}

func (c *cursor) flag(name string, dst *bool) error {
	value := c.next()
	truth, ok := value.truth()
	if !ok {
		return value.mismatch(strconv.Quote(name), "true or false")
	}
	*dst = truth
	return nil
}

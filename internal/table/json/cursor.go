package json

import (
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/gpstream/gpstream/internal/table/source"
)

// A cursor reads one array or object of a document. It refuses more than a row's
// limit between renewals, since the decoder holds each value whole.
type cursor struct {
	*jsontext.Decoder
	from  io.Reader
	bytes int
	keyed bool // it is in an object
}

func (d *document) cursorAt(offset int64) *cursor {
	c := &cursor{from: io.NewSectionReader(d.content, offset, d.size-offset)}
	c.Decoder = newDecoder(c)
	return c
}

// enter returns a cursor at the first member of o.
func (d *document) enter(o outline) *cursor {
	c := d.cursorAt(o.start)
	c.keyed = o.kind == '{'
	_, _ = c.ReadToken() // the survey has read the same bytes
	return c
}

func (c *cursor) Read(p []byte) (int, error) {
	if c.bytes > source.MaxRowBytes {
		return 0, source.ErrRowTooLong
	}
	n, err := c.from.Read(p[:min(len(p), source.BufferBytes)])
	c.bytes += n
	return n, err
}

func (c *cursor) renew() { c.bytes = 0 }

// nextKey moves to the next member's value. The key is "" in an array, and the
// error is io.EOF after the last member.
func (c *cursor) nextKey() (string, error) {
	c.renew()
	if isEnd(c.PeekKind()) {
		return "", io.EOF
	}
	if !c.keyed {
		return "", nil
	}
	key, err := readCell(c.Decoder)
	return key.Text, err
}

// member is a key and its value.
type member struct {
	key   string
	value source.Cell
}

func (c *cursor) nextMember() (m member, err error) {
	if m.key, err = c.nextKey(); err == nil {
		m.value, err = readCell(c.Decoder)
	}
	return m, err
}

// skip passes over a value of any size.
func (c *cursor) skip() error {
	for depth := c.StackDepth(); ; {
		c.renew()
		if _, err := c.ReadToken(); err != nil || c.StackDepth() == depth {
			return err
		}
	}
}

package source

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
)

// BufferBytes is the size of the buffer on a stream.
const BufferBytes = 64 << 10

// StartsWith reports whether magic comes next, and consumes nothing.
func StartsWith(content *bufio.Reader, magic string) bool {
	start, _ := content.Peek(len(magic)) // an error comes again on reading
	return string(start) == magic
}

// WithoutPath takes the file's name out of err, since an [Origin] puts it first.
func WithoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// CountingReader counts bytes, and repeats its first error: bufio.Reader.Peek
// would otherwise swallow it.
type CountingReader struct {
	From  io.Reader
	Bytes int64
	Err   error
}

func (c *CountingReader) Read(p []byte) (int, error) {
	if c.Err != nil {
		return 0, c.Err
	}
	n, err := c.From.Read(p)
	c.Bytes += int64(n)
	c.Err = WithoutPath(err)
	return n, c.Err
}

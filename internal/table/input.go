package table

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
)

// bufferBytes is the size of the buffer on a stream.
const bufferBytes = 64 << 10

// startsWith reports whether magic comes next, and consumes nothing.
func startsWith(content *bufio.Reader, magic string) bool {
	start, _ := content.Peek(len(magic)) // an error comes again on reading
	return string(start) == magic
}

// withoutPath takes the file's name out of err, since an [Origin] puts it first.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// countingReader counts bytes, and repeats its first error: bufio.Reader.Peek
// would otherwise swallow it.
type countingReader struct {
	from  io.Reader
	bytes int64
	err   error
}

func (c *countingReader) Read(p []byte) (int, error) {
	if c.err != nil {
		return 0, c.err
	}
	n, err := c.from.Read(p)
	c.bytes += int64(n)
	c.err = withoutPath(err)
	return n, c.err
}

package table

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/gpstream/gpstream/internal/table/source"
)

// gzipReader refuses a compression bomb, and explains damage.
type gzipReader struct {
	from     *gzip.Reader
	packed   *source.CountingReader
	unpacked int64
}

func (g *gzipReader) Read(p []byte) (int, error) {
	if source.ExceedsUnpackLimit(g.packed.Bytes, g.unpacked) {
		return 0, source.ErrUnpackLimit
	}
	n, err := g.from.Read(p)
	g.unpacked += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damagedGzip(err)
	}
	return n, err
}

func damagedGzip(err error) error {
	return fmt.Errorf("the gzip data is damaged or cut short (%s); copy or compress the file again", err.Error())
}

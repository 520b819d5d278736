package table

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/gpstream/gpstream/internal/table/source"
)

// Open opens the table at path, which may be a folder of parts, or standard input
// for "-". The format is found from the content, whatever the file's name.
func Open(path string, o Options) (*Reader, error) { return OpenAll([]string{path}, o) }

func nameOf(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

func openFile(path string, o Options, origin *source.Origin) (*Reader, error) {
	r := &Reader{options: o, origin: origin}
	if err := r.open(path); err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

// Close releases the file, and any temporary copy of it.
func (r *Reader) Close() error {
	var errs []error
	for len(r.closers) > 0 {
		last := len(r.closers) - 1
		errs = append(errs, r.closers[last]())
		r.closers = r.closers[:last]
	}
	return errors.Join(errs...)
}

func (r *Reader) open(path string) error {
	var seekable *os.File
	switch {
	case path != "-":
		f, err := os.Open(path)
		if err != nil {
			return r.errorf("%w", source.WithoutPath(err))
		}
		r.closers = append(r.closers, f.Close)
		r.input.From = f
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			seekable, r.inputSize = f, info.Size()
		}
	case r.options.Stdin != nil:
		r.input.From = r.options.Stdin
	default:
		r.input.From = os.Stdin
	}

	content := bufio.NewReaderSize(&r.input, source.BufferBytes)
	if source.StartsWith(content, "\x1f\x8b") {
		unpacked, err := gzip.NewReader(content)
		if err != nil {
			return r.errorf("%w", damagedGzip(err))
		}
		content = bufio.NewReaderSize(&gzipReader{from: unpacked, packed: &r.input}, source.BufferBytes)
		seekable = nil
	}
	return r.openFormat(content, seekable)
}

// temporaryFile lasts until the reader is closed.
func (r *Reader) temporaryFile() (*os.File, error) {
	f, err := os.CreateTemp("", "gpstream-table-")
	if err != nil {
		return nil, fmt.Errorf("make a temporary copy (set TMPDIR to move it): %w", err)
	}
	// Where an open file can be unlinked, not even a kill leaves the copy behind.
	if err := os.Remove(f.Name()); err != nil {
		r.closers = append(r.closers, func() error { return os.Remove(f.Name()) })
	}
	r.closers = append(r.closers, f.Close)
	return f, nil
}

// spool copies a stream to a file, for formats that are not read from front to back.
func (r *Reader) spool(content io.Reader) (*os.File, int64, error) {
	f, err := r.temporaryFile()
	if err != nil {
		return nil, 0, err
	}
	size, err := io.Copy(f, io.LimitReader(content, maxSpooledBytes+1))
	if size > maxSpooledBytes {
		err = fmt.Errorf("it is over the limit of %d GiB for a JSON document, or a piped or gzipped workbook or Parquet file; "+
			"write JSON Lines, or give the plain file's name", maxSpooledBytes>>30)
	}
	return f, size, err
}

package table

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

const bufferBytes = 64 << 10

// Open opens the table at path, or standard input for "-". The format is found
// from the content, whatever the file's name.
func Open(path string, o Options) (*Reader, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	r := &Reader{options: o, origin: newOrigin(path, o.Note)}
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
			return r.errorf("%w", withoutPath(err))
		}
		r.closers = append(r.closers, f.Close)
		r.input.from = f
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			seekable, r.inputSize = f, info.Size()
		}
	case r.options.Stdin != nil:
		r.name, r.input.from = "standard input", r.options.Stdin
	default:
		r.name, r.input.from = "standard input", os.Stdin
	}

	content := bufio.NewReaderSize(&r.input, bufferBytes)
	if startsWith(content, "\x1f\x8b") {
		unpacked, err := gzip.NewReader(content)
		if err != nil {
			return r.errorf("%w", damagedGzip(err))
		}
		content = bufio.NewReaderSize(&gzipReader{from: unpacked, packed: &r.input}, bufferBytes)
		seekable = nil
	}
	return r.openFormat(content, seekable)
}

func (r *Reader) openFormat(content *bufio.Reader, seekable *os.File) error {
	isWorkbook := startsWith(content, "PK\x03\x04")
	if r.options.Sheet != "" && !isWorkbook {
		r.note("--sheet has no effect: this is not a workbook")
	}
	if !isWorkbook && !startsWith(content, "PAR1\x15") {
		if remedy := foreignFormat(content); remedy != "" {
			return r.errorf("%s", remedy)
		}
		return r.openText(content)
	}
	size := r.inputSize
	r.inputSize = 0 // these formats are not read from front to back
	if seekable == nil {
		var err error
		if seekable, size, err = r.spool(content); err != nil {
			return r.errorf("%w", err)
		}
	}
	if isWorkbook {
		return r.openWorkbook(seekable, size)
	}
	return r.openParquet(seekable, size)
}

// foreignFormat says what to do with formats that are often taken for tables.
func foreignFormat(content *bufio.Reader) string {
	for _, format := range []struct{ magic, remedy string }{
		{"\xd0\xcf\x11\xe0", "this is an .xls or password-protected workbook; save it as plain .xlsx or CSV"},
		{"\x28\xb5\x2f\xfd", "this is compressed with zstd; pipe it in with zstd -dc"},
		{"\xfd7zXZ", "this is compressed with xz; pipe it in with xz -dc"},
		{"BZh91AY", "this is compressed with bzip2; pipe it in with bzip2 -dc"},
		{"ARROW1\x00", "this is an Arrow file; save it as Parquet or CSV"},
		{"\x93NUMPY", "this is a NumPy array; save it with numpy.savetxt"},
		{"%PDF-", "this is a PDF document; save the table as CSV"},
		{"<!DOCTYPE", "this is a web page, not a table; download the raw file"},
		{"<!doctype", "this is a web page, not a table; download the raw file"},
		{"<html", "this is a web page, not a table; download the raw file"},
		{"<?xml", "this is an XML document; save the table as CSV or .xlsx"},
	} {
		if startsWith(content, format.magic) {
			return format.remedy
		}
	}
	return ""
}

func startsWith(content *bufio.Reader, magic string) bool {
	start, _ := content.Peek(len(magic)) // an error comes again on reading
	return string(start) == magic
}

// spool copies a stream to a file, for formats whose index is at the end.
func (r *Reader) spool(content io.Reader) (*os.File, int64, error) {
	f, err := os.CreateTemp("", "gpstream-table-")
	if err != nil {
		return nil, 0, fmt.Errorf("make a temporary copy (set TMPDIR to move it): %w", err)
	}
	// Where an open file can be unlinked, not even a kill leaves the copy behind.
	if err := os.Remove(f.Name()); err != nil {
		r.closers = append(r.closers, func() error { return os.Remove(f.Name()) })
	}
	r.closers = append(r.closers, f.Close)
	size, err := io.Copy(f, io.LimitReader(content, maxSpooledBytes+1))
	if size > maxSpooledBytes {
		err = fmt.Errorf("it is over the limit of %d GiB for a piped or gzipped workbook or Parquet file; "+
			"give the plain file's name", maxSpooledBytes>>30)
	}
	return f, size, err
}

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

// gzipReader refuses a compression bomb, and explains damage.
type gzipReader struct {
	from     *gzip.Reader
	packed   *countingReader
	unpacked int64
}

func (g *gzipReader) Read(p []byte) (int, error) {
	if exceedsUnpackLimit(g.packed.bytes, g.unpacked) {
		return 0, errUnpackLimit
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

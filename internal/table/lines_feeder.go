package table

import (
	"errors"
	"io"

	"github.com/gpstream/gpstream/internal/table/source"
)

// lineFeeder hands lines to a library's parser one at a time, so that the parser
// never reads past the record it is on and line numbers stay true.
type lineFeeder struct {
	From    *lineReader
	Rewrite func(string) string // if set, applied to each line

	rest   string
	number int // of the last line handed over
	bytes  int // handed over for this record
	err    error
}

// StartRecord counts the limit on a row's length from here.
func (f *lineFeeder) StartRecord() { f.bytes = 0 }

// StartRecordWith starts a record at a line that the caller has already read.
func (f *lineFeeder) StartRecordWith(first line) {
	f.rest, f.bytes, f.number = first.text+"\n", 0, first.number
}

// Number returns the number of the last line handed over.
func (f *lineFeeder) Number() int { return f.number }

// Err returns any failure to read a line, which the parser may have wrapped or dropped.
func (f *lineFeeder) Err() error { return f.err }

func (f *lineFeeder) Read(p []byte) (int, error) {
	if f.rest == "" {
		if f.bytes > source.MaxRowBytes {
			return 0, source.ErrRowTooLong
		}
		next, err := f.From.next()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				f.err = err
			}
			return 0, err
		}
		if f.Rewrite != nil {
			next.text = f.Rewrite(next.text)
		}
		f.rest, f.number = next.text+"\n", next.number
	}
	n := copy(p, f.rest)
	f.rest = f.rest[n:]
	f.bytes += n
	return n, nil
}

package lines

import (
	"errors"
	"io"

	"github.com/gpstream/gpstream/internal/table/source"
)

// Feeder hands lines to a library's parser one at a time, so that the parser
// never reads past the record it is on and line numbers stay true.
type Feeder struct {
	Next      func() (Line, error)
	Unlimited bool // by the length of a row

	rest   string
	number int // of the last line handed over
	bytes  int // handed over for this record
	err    error
}

// StartRecord counts the limit on a row's length from here.
func (f *Feeder) StartRecord() { f.bytes = 0 }

// StartRecordWith starts a record at a line that the caller has already read.
func (f *Feeder) StartRecordWith(first Line) {
	f.rest, f.bytes, f.number = first.Text+"\n", 0, first.Number
}

// Number returns the number of the last line handed over.
func (f *Feeder) Number() int { return f.number }

// Err returns any failure to read a line, which the parser may have wrapped or dropped.
func (f *Feeder) Err() error { return f.err }

func (f *Feeder) Read(p []byte) (int, error) {
	if f.rest == "" {
		if f.bytes > source.MaxRowBytes && !f.Unlimited {
			return 0, source.ErrRowTooLong
		}
		next, err := f.Next()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				f.err = err
			}
			return 0, err
		}
		f.rest, f.number = next.Text, next.Number
		if !next.Unfinished {
			f.rest += "\n"
		}
	}
	n := copy(p, f.rest)
	f.rest = f.rest[n:]
	f.bytes += n
	return n, nil
}

// Package json reads tables in JSON and JSON Lines.
//
// Rows that follow each other, alone or in one array, are read as they come. Any
// other JSON is a document, which is read twice: once to find the table in it,
// and once for the rows. Neither way holds more than a row in memory.
package json

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

// Options say which table is wanted, since a document may hold several.
type Options struct {
	Expected []string // column names that mark out the likeliest table
	Key      string   // one of the keys above the table; "" for the likeliest
	// Spool copies a document that is too large to hold.
	Spool func(io.Reader) (io.ReaderAt, int64, error)
}

// Open finds the table in input. Rows that are arrays may come without names.
func Open(input *lines.Reader, o Options) (source.Named, error) {
	start := probe(input)
	if !start.isDocument {
		if o.Key != "" {
			input.Note("--sheet has no effect: the JSON holds only rows")
		}
		return newStream(input, o.Expected), nil
	}
	first, _ := input.Peek(0) // the probe has read it
	d := document{Origin: input.Origin, firstLine: first.Number}
	if start.whole != "" {
		d.content, d.size = strings.NewReader(start.whole), int64(len(start.whole))
	} else if err := d.copyFrom(input, o.Spool); err != nil {
		return nil, err
	}
	table, err := d.findTable(o)
	switch {
	case err != nil:
		return nil, err
	case table.found():
		return d.open(table, o.Expected)
	case start.whole != "":
		return newStream(input, o.Expected), nil
	default:
		return nil, input.Errorf("the JSON holds no list of rows or of columns, and as one row it passes the limit of %d MiB; write one object per line",
			source.MaxRowBytes>>20)
	}
}

// newDecoder leaves repeated keys to the caller, since the library would
// remember every key of an object that has one for each row.
func newDecoder(r io.Reader) *jsontext.Decoder {
	return jsontext.NewDecoder(r, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

// explained words an error of the decoder for the user.
func explained(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the JSON is cut short; copy or write the file again")
	}
	if errors.Is(err, source.ErrRowTooLong) {
		return source.ErrRowTooLong
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return fmt.Errorf("this is not valid JSON (%w); write one object per line, with null for a missing value", syntax.Err)
	}
	return err
}

func isNested(kind jsontext.Kind) bool { return kind == '{' || kind == '[' }

func isEnd(kind jsontext.Kind) bool { return kind == '}' || kind == ']' }

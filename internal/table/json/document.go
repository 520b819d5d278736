package json

import (
	"bufio"
	"errors"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/source"
)

// A document is one JSON value, in UTF-8, that can be read at any place.
type document struct {
	*source.Origin
	content   io.ReaderAt
	size      int64
	firstLine int

	clues
}

func (d *document) copyFrom(input *lines.Reader, spool func(io.Reader) (io.ReaderAt, int64, error)) (err error) {
	feed := lines.Feeder{Next: strictly(input.NextPiece), Unlimited: true} // the limit on a row is kept when the copy is read
	d.content, d.size, err = spool(&feed)
	if err != nil && feed.Err() == nil {
		return d.Errorf("%w", err)
	}
	return feed.Err()
}

// findTable finds none in a document that is better read as a single row.
func (d *document) findTable(o Options) (layout, error) {
	s := survey{cursor: d.cursorAt(0), Options: o}
	if _, err := s.value(""); err != nil {
		offset := s.InputOffset()
		if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
			offset = syntax.ByteOffset
		}
		return layout{}, d.ErrorAt(d.lineAt(offset), "%w", explained(err))
	}
	if _, err := s.ReadToken(); !errors.Is(err, io.EOF) {
		return layout{}, d.ErrorAt(d.lineAt(s.InputOffset()), "more follows the first JSON value; give one document, or rows of up to %d MiB each",
			source.MaxRowBytes>>20)
	}
	d.clues = s.clues
	table := s.best
	switch {
	case o.Key != "" && !table.found():
		return table, d.Errorf("--sheet %.40q: no table is under that key; leave it out to read the likeliest", o.Key)
	case o.Key != "":
		return table, nil
	case s.isRow && (len(o.Expected) > 1 || !table.holdsNames), len(table.columns) == 1 && !table.holdsNames && len(o.Expected) > 0:
		return layout{}, nil
	case s.rival.found():
		d.Warn("read only the table under %.60q, though the one under %.60q has the columns too (--sheet overrules)", table.path, s.rival.path)
	case table.path != "":
		d.Note("read the table under %.60q (--sheet overrules)", table.path)
	}
	return table, nil
}

func (d *document) lineAt(offset int64) int {
	line, text := d.firstLine, bufio.NewReaderSize(io.NewSectionReader(d.content, 0, offset), source.BufferBytes)
	for {
		switch _, err := text.ReadSlice('\n'); {
		case err == nil:
			line++
		case !errors.Is(err, bufio.ErrBufferFull):
			return line
		}
	}
}

func (d *document) open(table layout, expected []string) (source.Named, error) {
	d.CountRows(":")
	if table.orientation == byColumns {
		columns, err := d.openColumns(table)
		return &documentSource{origin: d.Origin, rows: columns}, err
	}
	rows := &rowList{rowReader: rowReader{expected: expected}, list: d.enter(table.outline), indexInRows: d.hasSchema}
	for _, list := range d.nameLists {
		if table.firstKind == '[' && list.length == table.firstLength && rows.keys == nil {
			rows.keys = d.readNames(list)
		}
	}
	if rows.keys != nil && d.index.length == table.length {
		rows.labels = d.enter(d.index)
	}
	return &documentSource{origin: d.Origin, rows: rows}, nil
}

// readNames returns the names in a list of text, or of objects that each describe
// a column. It returns nil if the list is neither.
func (d *document) readNames(list outline) (names []string) {
	if list.length > source.MaxColumns || list.size > source.MaxRowBytes {
		return nil
	}
	var descriptions rowReader
	for c := d.enter(list); len(names) < list.length; {
		var name source.Cell
		if c.PeekKind() != '{' {
			name, _ = readCell(c.Decoder) // the survey has read the same bytes
		} else if cells, err := descriptions.readRow(c.Decoder, nil); err == nil {
			name = nameIn(descriptions.keys, source.Record{Cells: cells})
		}
		if name.Empty() {
			return nil
		}
		names = append(names, name.Text)
	}
	return names
}

func nameIn(keys []string, description source.Record) source.Cell {
	for _, key := range []string{"name", "id", "label", "title", "text"} {
		if j := slices.Index(keys, key); j >= 0 {
			return description.At(j)
		}
	}
	return source.Cell{}
}

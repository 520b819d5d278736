package table

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// OpenAll opens files, and the files within folders, as one table.
func OpenAll(paths []string, o Options) (*Reader, error) {
	parts, err := listParts(paths)
	switch {
	case err != nil:
		return nil, err
	case len(parts) == 0:
		return nil, errors.New("name a table")
	}
	if err := o.validate(); err != nil {
		return nil, err
	}
	if len(parts) == 1 && parts[0].keys == nil {
		return openFile(parts[0].path, o, source.NewOrigin(nameOf(parts[0].path), o.Note))
	}
	name := nameOf(paths[0])
	if len(paths) > 1 {
		name += " and " + source.Count(len(paths)-1, "more file")
	}
	for _, p := range parts { // now, and not after hours of the others
		if _, err := os.Stat(p.path); err != nil && p.path != "-" {
			return nil, fmt.Errorf("%s: %w", p.path, source.WithoutPath(err))
		}
	}
	r := &Reader{options: o, origin: source.NewOrigin(name, o.Note), padded: true, hasSheets: true}
	joined := &joinedParts{whole: r, waiting: parts}
	r.source, r.openChosen, r.closers = joined, joined.start, []func() error{joined.closePart}
	return r, nil
}

// joinedParts gives the data rows of each part in turn, in the columns of the first. A part
// has a reader of its own, and so its own format, titles, header and footnotes.
type joinedParts struct {
	whole    *Reader
	expected []string
	waiting  []part

	first    *Reader // closed, once it has been read
	keys     []string
	columns  []string
	reader   *Reader
	values   []source.Cell // of the keys, for this part
	places   []int         // of the first part's columns in this one
	lastLine int           // in the whole table
	offset   int           // the lines before this part
}

func (j *joinedParts) Names() []string { return j.columns }

func (j *joinedParts) HoldsLabels(column int) bool {
	declared, ok := j.first.source.(source.Declared)
	return ok && column < len(j.first.columns) && declared.HoldsLabels(column)
}

func (j *joinedParts) start(expected []string) error {
	j.expected = expected
	if err := j.openNext(); errors.Is(err, io.EOF) {
		return j.whole.errorf("%w", errEmpty)
	} else if err != nil {
		return err
	}
	j.whole.layout, j.whole.headerless, j.whole.hasRowNames = j.first.layout, j.first.headerless, j.first.hasRowNames
	j.whole.storesNumbers, j.whole.headerRemedy = j.first.storesNumbers, j.first.headerRemedy
	j.whole.note("read %s as one table", source.Count(len(j.waiting)+1, "file"))
	return nil
}

func (j *joinedParts) Read(cells []source.Cell) (source.Record, error) {
	for {
		row, err := j.reader.next()
		if errors.Is(err, io.EOF) {
			if err = j.openNext(); err == nil {
				continue
			}
		}
		if err != nil {
			return source.Record{}, err
		}
		for _, place := range j.places {
			var c source.Cell
			if place != schema.NotFound {
				c = row.At(place)
			}
			cells = append(cells, c)
		}
		j.lastLine = j.offset + row.Line
		return source.Record{Line: j.lastLine, Cells: append(cells, j.values...)}, nil
	}
}

func (j *joinedParts) closePart() error {
	if j.reader == nil {
		return nil
	}
	return j.reader.Close()
}

// openNext moves to the next part that is not empty, or returns io.EOF.
func (j *joinedParts) openNext() error {
	for len(j.waiting) > 0 {
		p := j.waiting[0]
		j.waiting = j.waiting[1:]
		switch err := j.open(p); {
		case err == nil:
			return j.matchColumns(p)
		case !errors.Is(err, errEmpty):
			return err
		}
	}
	return io.EOF
}

func (j *joinedParts) open(p part) error {
	if err := j.closePart(); err != nil {
		return fmt.Errorf("%s: %w", p.path, err)
	}
	o := j.whole.options
	o.Columns = nil
	expected := slices.DeleteFunc(slices.Clone(j.expected), func(name string) bool { return sniff.HoldsNames(p.keys, []string{name}) })
	switch {
	case j.first == nil:
	case j.first.headerless:
		o.Header = "no"
	default:
		expected = slices.DeleteFunc(slices.Clone(j.first.columns), func(name string) bool { return name == "" })
	}
	j.offset = j.lastLine
	r, err := openFile(p.path, o, j.whole.origin.Part(nameOf(p.path), j.offset))
	if err != nil {
		return err
	}
	j.reader, r.trained, r.targetNumber = r, j.whole.trained, j.whole.targetNumber
	return r.start(expected)
}

// matchColumns goes by name, or by position in a part without a header, as split leaves them.
func (j *joinedParts) matchColumns(p part) (err error) {
	r := j.reader
	if j.first == nil {
		j.first, j.keys, j.columns = r, p.keys, slices.Clone(r.columns)
		j.columns = append(j.columns, slices.DeleteFunc(slices.Clone(p.keys), j.isColumn)...)
	}
	const remedy = "name only the files of one table"
	if !slices.Equal(p.keys, j.keys) {
		return r.errorf("its folders give other columns than those of %s; %s", j.first.origin.Name(), remedy)
	}
	j.values = j.values[:0]
	for i, key := range p.keys {
		if !j.isColumn(key) {
			j.values = append(j.values, p.values[i])
		}
	}
	if r.headerless && len(r.columns) == len(j.first.columns) || slices.Equal(r.columns, j.first.columns) {
		j.places = make([]int, len(r.columns))
		for i := range j.places {
			j.places[i] = i
		}
		return nil
	}
	if j.places, err = schema.MatchNames(j.first.columnNames(), r.columnNames()); err != nil {
		return r.errorf("%w", err)
	}
	leavesOutNulls := r.padded && r.namesColumns() && slices.Max(j.places) != schema.NotFound // as JSON may
	if r.headerless || slices.Contains(j.places, schema.NotFound) && !leavesOutNulls {
		return r.errorf("its columns are %s, but those of %s are %s; %s",
			schema.QuoteList(r.columnNames()), j.first.origin.Name(), schema.QuoteList(j.first.columnNames()), remedy)
	}
	for i, name := range r.columns {
		if !slices.Contains(j.places, i) {
			r.noteFirst("late column", "ignored columns that the first file lacks, such as %.40q", name)
		}
	}
	return nil
}

// isColumn reports whether the files themselves hold a folder's key.
func (j *joinedParts) isColumn(key string) bool { return slices.Contains(j.first.columns, key) }

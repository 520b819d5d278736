// Package parquet reads tables in Apache Parquet files.
package parquet

import (
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// Source streams the rows of a Parquet file, group by group.
type Source struct {
	*source.Origin
	columns   []string
	levels    map[string]bool // the columns that are declared to hold labels
	leaves    []leafColumn    // by the library's column index
	groups    []parquet.RowGroup
	rows      parquet.Rows // of the group being read
	remaining int64        // rows that the group has yet to give
	buffer    []parquet.Row
	pending   []parquet.Row
	line      int
}

var _ source.Declared = (*Source)(nil)

type leafColumn struct {
	column  int
	convert func(parquet.Value) source.Cell // nil if the leaf is left out
}

// Open checks the file, and makes o count rows in place of lines.
func Open(o *source.Origin, file io.ReaderAt, size int64) (_ *Source, err error) {
	s := &Source{Origin: o, buffer: make([]parquet.Row, 64)}
	defer s.recoverPanic(&err)
	f, err := parquet.OpenFile(file, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.FileCompressionCodecs(codecs()...))
	if err != nil {
		return nil, s.damaged(err)
	}
	if err := checkPages(file, size, f.Metadata()); errors.Is(err, source.ErrUnpackLimit) {
		return nil, o.Errorf("%w", err)
	} else if err != nil {
		return nil, s.damaged(err)
	}
	if err := s.describeColumns(f.Schema()); err != nil {
		return nil, err
	}
	s.groups, s.levels = f.RowGroups(), declaredLevels(f)
	o.CountRows(":")
	return s, nil
}

// recoverPanic turns the panics that damaged files cause in the library into errors.
func (s *Source) recoverPanic(err *error) {
	if cause := recover(); cause != nil {
		*err = s.damaged(fmt.Errorf("%v", cause))
	}
}

func (s *Source) damaged(err error) error {
	return s.Errorf("the Parquet file is damaged or cut short (%.100q); write it again", err.Error())
}

func (s *Source) describeColumns(layout *parquet.Schema) error {
	paths := layout.Columns()
	if len(paths) > source.MaxColumns {
		return s.Errorf("%w", source.ErrTooManyColumns)
	}
	s.leaves = make([]leafColumn, len(paths))
	var leftOut []string
	for _, path := range paths {
		leaf, _ := layout.Lookup(path...)
		name := path[0]
		for _, part := range path[1:] {
			name += "." + part
		}
		if leaf.MaxRepetitionLevel > 0 {
			leftOut = append(leftOut, name)
			continue
		}
		s.leaves[leaf.ColumnIndex] = leafColumn{len(s.columns), converter(leaf.Node.Type())}
		s.columns = append(s.columns, textFromBytes([]byte(name)).Text)
	}
	if len(s.columns) == 0 {
		return s.Errorf("the file has no column of single values; flatten its lists into columns")
	}
	if len(leftOut) > 0 {
		s.Note("left out columns that hold lists: %s", schema.QuoteList(leftOut))
	}
	return nil
}

// Names returns the columns that hold single values.
func (s *Source) Names() []string { return s.columns }

// HoldsLabels reports whether the file's writer declared column j to be categorical.
func (s *Source) HoldsLabels(j int) bool { return s.levels[s.columns[j]] }

// Read returns the next record, appended to cells, or io.EOF.
func (s *Source) Read(cells []source.Cell) (row source.Record, err error) {
	defer s.recoverPanic(&err)
	for len(s.pending) == 0 {
		if err := s.fill(); err != nil {
			return source.Record{}, err
		}
	}
	cells = append(cells, make([]source.Cell, len(s.columns))...)
	for _, v := range s.pending[0] {
		if leaf := s.leaves[v.Column()]; leaf.convert != nil && !v.IsNull() {
			cells[leaf.column] = leaf.convert(v)
		}
	}
	s.pending = s.pending[1:]
	s.line++
	return source.Record{Line: s.line, Cells: cells}, nil
}

func (s *Source) fill() error {
	for s.remaining <= 0 {
		if err := s.closeGroup(); err != nil {
			return s.damaged(err)
		}
		if len(s.groups) == 0 {
			return io.EOF
		}
		s.rows, s.remaining, s.groups = s.groups[0].Rows(), s.groups[0].NumRows(), s.groups[1:]
	}
	n, err := s.rows.ReadRows(s.buffer)
	s.pending, s.remaining = s.buffer[:n], s.remaining-int64(n)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return s.damaged(err)
	case s.remaining < 0, s.remaining > 0 && n == 0:
		return s.damaged(errors.New("a row group does not have the rows that it declares"))
	}
	return nil
}

// Close releases the row group that is being read. The file stays open.
func (s *Source) Close() error { return s.closeGroup() }

func (s *Source) closeGroup() (err error) {
	defer s.recoverPanic(&err)
	rows := s.rows
	s.rows = nil
	if rows == nil {
		return nil
	}
	return rows.Close()
}

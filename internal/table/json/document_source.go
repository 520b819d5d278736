package json

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/source"
)

// indexName is what pandas calls the column of the rows' labels.
const indexName = "index"

// labelledRows is a table in either orientation. A row's label may be empty.
type labelledRows interface {
	next(buffer []source.Cell) (label string, cells []source.Cell, err error)
	names() []string
}

// documentSource makes a first column of the rows' labels, unless they are whole
// numbers. That is what becomes of pandas' index in a CSV file too.
type documentSource struct {
	origin     *source.Origin
	rows       labelledRows
	count      int
	keepLabels bool
}

// Names returns the columns met so far.
func (s *documentSource) Names() []string {
	if s.keepLabels {
		return append([]string{indexName}, s.rows.names()...)
	}
	return s.rows.names()
}

// Read returns the next record, its cells appended to buffer, or io.EOF.
func (s *documentSource) Read(buffer []source.Cell) (source.Record, error) {
	label, cells, err := s.rows.next(buffer)
	s.count++
	if errors.Is(err, io.EOF) {
		return source.Record{}, io.EOF
	}
	if err != nil {
		return source.Record{}, s.origin.ErrorAt(s.count, "%w", explained(err))
	}
	if s.count == 1 && label != "" {
		s.keepLabels = strings.Trim(label, "0123456789") != "" && !slices.Contains(s.rows.names(), indexName)
		if !s.keepLabels && label != "0" {
			s.origin.Note("left out the rows' labels, such as %.40q (write them as a column to use them)", label)
		}
	}
	if s.keepLabels {
		cells = slices.Insert(cells, 0, source.TextCell(label))
	}
	return source.Record{Line: s.count, Cells: cells}, nil
}

// rowList is an array of rows, or an object of them under their labels.
type rowList struct {
	rowReader
	list        *cursor
	labels      *cursor // nil unless they are listed apart
	indexInRows bool    // a first key of "index" is the label
}

func (l *rowList) labelsComeFirst() bool {
	return l.indexInRows && len(l.keys) > 0 && l.keys[0] == indexName
}

func (l *rowList) names() []string {
	if l.labelsComeFirst() {
		return l.keys[1:]
	}
	return l.keys
}

func (l *rowList) next(buffer []source.Cell) (label string, cells []source.Cell, err error) {
	if label, err = l.list.nextKey(); err != nil {
		return "", nil, err
	}
	if cells, err = l.readRow(l.list.Decoder, buffer); err != nil {
		return "", nil, err
	}
	switch {
	case l.kind == '[' && l.keys != nil && len(cells) != len(l.keys):
		return "", nil, fmt.Errorf("the row has %s, but the table has %s; write null for each missing one",
			source.Count(len(cells), "value"), source.Count(len(l.keys), "column"))
	case l.labels != nil:
		m, err := l.labels.nextMember()
		return m.value.Text, cells, err
	case l.labelsComeFirst() && len(cells) > 0:
		label = cells[0].Text
		return label, slices.Delete(cells, 0, 1), nil
	}
	return label, cells, nil
}

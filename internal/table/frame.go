package table

import (
	"io"
	"math"

	"github.com/gpstream/gpstream/internal/table/source"
	"github.com/gpstream/gpstream/pkg/field"
)

// Frame is a table that a program holds in memory.
type Frame struct {
	Columns []string
	Labels  []bool // nil, or whether each column holds labels even if they look like numbers
	Rows    int
	At      func(row, column int) field.Value
}

// OpenFrame reads a frame's cells as those of a file are read. Every row is data.
func OpenFrame(f Frame, o Options) (*Reader, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	o.AllRows = true
	r := &Reader{options: o, origin: source.NewOrigin(FrameName, o.Note), source: &frameSource{Frame: f}}
	r.origin.CountRows("")
	if len(f.Columns) > source.MaxColumns {
		return nil, r.errorf("%w", source.ErrTooManyColumns)
	}
	return r, nil
}

// FrameName starts the messages about a frame, as a path does those about a file.
const FrameName = "table"

// MostRows bounds the table's length, which is known beforehand only for a frame.
func (q *Queries) MostRows() int {
	if frame, ok := q.reader.source.(*frameSource); ok {
		return frame.Rows
	}
	return math.MaxInt
}

// frameSource implements [source.Declared].
type frameSource struct {
	Frame
	read int
}

func (s *frameSource) Names() []string { return s.Columns }

func (s *frameSource) HoldsLabels(j int) bool { return s.Labels != nil && s.Labels[j] }

func (s *frameSource) Read(cells []source.Cell) (source.Record, error) {
	if s.read == s.Rows {
		return source.Record{}, io.EOF
	}
	for j := range s.Columns {
		cells = append(cells, cellOf(s.At(s.read, j)))
	}
	s.read++
	return source.Record{Line: s.read, Cells: cells}, nil
}

func cellOf(v field.Value) source.Cell {
	switch {
	case v.Kind() != field.KindNumber:
		return source.TextCell(v.String())
	case math.IsNaN(v.Float()):
		return source.Cell{}
	}
	return source.NumberCell(v.Float())
}

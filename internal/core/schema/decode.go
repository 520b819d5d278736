package schema

import (
	"math"
	"slices"
	"time"

	"github.com/gpstream/gpstream/pkg/field"
)

// Decode undoes [Coder.Code]: it returns the rows, in training order, that code
// as x. Times come back to the nearest microsecond.
func (s *Schema) Decode(x []float64) (rows [][]field.Value) {
	for coded := range slices.Chunk(x, s.Width()) {
		row := make([]field.Value, len(s.Inputs))
		for i := range s.Inputs {
			width := s.Inputs[i].Width()
			row[i], coded = s.decode(&s.Inputs[i], coded[:width]), coded[width:]
		}
		rows = append(rows, row)
	}
	return rows
}

func (s *Schema) decode(c *Column, coded []float64) field.Value {
	if math.IsNaN(coded[0]) || !s.KeepsGaps && slices.Equal(coded, c.Fill) {
		return field.Value{}
	}
	switch c.Kind {
	case Categorical:
		if level := c.Level(coded); level != NotFound {
			return field.Text(c.Levels[level])
		}
		return field.Value{}
	case Boolean:
		return field.Bool(coded[0] != 0)
	case Time:
		return field.Text(Moment{instant: time.UnixMicro(int64(math.Round(coded[0] * 1e6))).UTC(), TimeOfDay: c.TimeOfDay}.String())
	default:
		return field.Number(coded[0])
	}
}

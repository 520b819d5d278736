package report

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// heldRow is the row at which the other inputs are held while one moves.
type heldRow struct {
	Number int // among the table's complete rows, from 1
	Values []heldValue
}

type heldValue struct{ Name, Value string }

// centralRow finds the test row nearest the training mean, in the model's metric.
// The mean itself would not do: it may be far from every row, and it has a
// fraction of each category.
func (s *study) centralRow() (central int) {
	h, nearest := s.Head, math.Inf(1)
	// The network's coordinates are not centred, so only the features count.
	features := inputmap.Map{Features: h.Map.Features}
	for row := range s.test.Y {
		distance := 0.0
		for j, z := range features.Apply(s.test.Slice(row, row+1).X, h.Schema.Width()) {
			distance += (z / h.Params.Lengths[j]) * (z / h.Params.Lengths[j])
		}
		if distance < nearest {
			central, nearest = row, distance
		}
	}
	return central
}

func (s *study) heldRow(row int, relevances []model.Relevance) *heldRow {
	held, coded, origins := &heldRow{Number: row + 1}, s.test.Slice(row, row+1).X, s.Head.Schema.Origins()
	for _, r := range relevances {
		column := &s.Head.Schema.Inputs[r.Column]
		first, _ := slices.BinarySearch(origins, r.Column)
		held.Values = append(held.Values, heldValue{labelWithUnit(column), spell(column, coded[first:][:column.Width()])})
	}
	return held
}

// spell turns a column's coded inputs back into a value for people to read.
func spell(column *schema.Column, coded []float64) string {
	switch v := coded[0]; {
	case math.IsNaN(v):
		return "missing"
	case column.Kind == schema.Categorical:
		if level := column.Level(coded); level != schema.NotFound {
			return label(column.Levels[level])
		}
		return "missing, or not seen in training"
	case column.Kind == schema.Boolean && (v == 0 || v == 1):
		return strconv.FormatBool(v == 1)
	case column.Kind == schema.Time:
		moment := time.UnixMilli(int64(math.Round(1000 * v))).UTC()
		if column.TimeOfDay {
			return moment.Format("15:04:05.999")
		}
		return moment.Format("2006-01-02 15:04:05.999 UTC")
	default:
		return strconv.FormatFloat(v, 'g', 15, 64)
	}
}

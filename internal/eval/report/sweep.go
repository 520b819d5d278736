package report

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

const (
	sweepSteps = 120
	// surveyedRows are enough to find an input's range and its common levels.
	surveyedRows = 20_000
)

// sweep is the model's answers as one input moves and the others are held. It
// moves over either values or levels.
type sweep struct {
	column  *schema.Column
	values  []float64 // of a numeric or time column, rising
	held    float64   // the held row's own value
	levels  []string  // of a categorical or boolean column
	answers *engine.Prediction
}

// sweeps moves each of the columns in turn, from one coded row.
func (s *study) sweeps(ctx context.Context, training survey, columns []int, held []float64) (all []sweep, err error) {
	origins := s.Head.Schema.Origins()
	for _, column := range columns {
		first, _ := slices.BinarySearch(origins, column)
		w := sweep{column: &s.Head.Schema.Inputs[column], held: held[first]}
		var rows []float64
		for _, setting := range w.choose(training, first) {
			rows = append(rows, held...)
			copy(rows[len(rows)-len(held)+first:], setting)
		}
		if w.answers, err = s.predict(ctx, rows); err != nil {
			return nil, fmt.Errorf("predicting along %.40q: %w", w.column.Name, err)
		}
		all = append(all, w)
	}
	return all, nil
}

// choose sets the values or levels, and returns each as the column's coded
// inputs, which start at index first of a row.
func (w *sweep) choose(training survey, first int) (settings [][]float64) {
	switch w.column.Kind {
	case schema.Boolean:
		w.levels = []string{"false", "true"}
		return [][]float64{{0}, {1}}
	case schema.Categorical:
		rows := make([]float64, len(w.column.Levels))
		for row := range slices.Chunk(training.x, training.width) {
			if level := w.column.Level(row[first:]); level != schema.NotFound {
				rows[level]++
			}
		}
		for _, level := range slices.Sorted(slices.Values(largest(rows, chart.MaxRows))) {
			coded := make([]float64, w.column.Width())
			w.column.SetLevel(coded, level)
			w.levels, settings = append(w.levels, w.column.Levels[level]), append(settings, coded)
		}
		return settings
	default:
		low, high := bulk(training.values(first))
		w.values = floats.Span(make([]float64, sweepSteps), low, high)
		return slices.Collect(slices.Chunk(w.values, 1))
	}
}

// survey is a sample of the training rows, coded.
type survey struct {
	x     []float64
	width int
}

func newSurvey(m *model.Model) (survey, error) {
	table, err := m.Table()
	if err != nil {
		return survey{}, err
	}
	places := rand.New(rand.NewPCG(0, 0)).Perm(table.Len())
	return survey{table.Pick(places[:min(len(places), surveyedRows)]).Code(&m.Head.Schema), m.Head.Schema.Width()}, nil
}

// values returns a coded input where it is not missing.
func (s survey) values(index int) (values []float64) {
	for row := range slices.Chunk(s.x, s.width) {
		if !math.IsNaN(row[index]) {
			values = append(values, row[index])
		}
	}
	return values
}

// bulk returns the range of the middle 99% of the values, so that a few wild
// ones do not squeeze the curve into a corner. It sorts them.
func bulk(values []float64) (low, high float64) {
	if len(values) == 0 {
		return 0, 0
	}
	slices.Sort(values)
	low, high = stat.Quantile(0.005, stat.Empirical, values, nil), stat.Quantile(0.995, stat.Empirical, values, nil)
	if low == high {
		return values[0], values[len(values)-1]
	}
	return low, high
}

// newFigure returns a card for the sweep, without its chart.
func (w *sweep) newFigure() figure {
	f := figure{Title: labelWithUnit(w.column)}
	if all := len(w.column.Levels); len(w.levels) < all {
		f.Note = fmt.Sprintf("The %d commonest of %d levels.", len(w.levels), all)
	}
	return f
}

// curveChart returns an empty chart along the values, with a guide at the held one.
func (w *sweep) curveChart(y chart.Axis) *chart.Chart {
	c := chart.New(valueAxis(w.column, w.values), y)
	if !math.IsNaN(w.held) {
		c.Vertical(w.held)
	}
	return c
}

// valueAxis spans rising values of a numeric or time column.
func valueAxis(column *schema.Column, values []float64) chart.Axis {
	if column.Kind == schema.Time {
		return chart.TimeAxis(column.Name, values[0], values[len(values)-1], column.TimeOfDay)
	}
	return chart.NumberAxis(column.Name, values...)
}

// levelChart returns an empty chart with a row for each level.
func (w *sweep) levelChart(x chart.Axis) chart.Rows {
	rows := make([]chart.Row, len(w.levels))
	for i, level := range w.levels {
		rows[i].Name = level
	}
	return chart.NewRows(x, rows)
}

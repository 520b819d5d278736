package labelled

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/field"
)

// Fields are labelled rows as users send them. The columns are matched as by [schema.Schema.Bind],
// and those of known errors and times are taken if they are there.
type Fields struct {
	Columns []string
	Rows    [][]field.Value
	Targets []field.Value
	// Weights has one for each row. If it is nil, they come from the schema's weight column, if that is among Columns.
	Weights []float64
}

// Code checks and codes the rows, but for those of weight 0. An error names the first row at fault.
func (f Fields) Code(s *schema.Schema, checkTargets func([]float64) error) (Rows, error) {
	weights, err := f.weights(s)
	if err != nil {
		return Rows{}, err
	}
	r, err := fromFields(s, f.Columns, f.Rows, f.Targets, weights)
	if err != nil {
		return Rows{}, err
	}
	if err = checkTargets(r.Targets); err != nil && r.Len() < len(f.Rows) {
		err = fmt.Errorf("among the rows of weight above 0, %w", err)
	}
	return r, err
}

// FromFields is [Fields.Code] without weights, for any targets.
func FromFields(s *schema.Schema, columns []string, rows [][]field.Value, targets []field.Value) (Rows, error) {
	return fromFields(s, columns, rows, targets, nil)
}

func fromFields(s *schema.Schema, columns []string, rows [][]field.Value, targets []field.Value, weights []float64) (Rows, error) {
	if len(targets) != len(rows) {
		return Rows{}, fmt.Errorf("there are %d rows and %d targets; give one target for each row", len(rows), len(targets))
	}
	coder, err := s.Bind(columns)
	if err != nil {
		return Rows{}, err
	}
	if len(columns) == 0 {
		columns = s.Names()
	}
	sources, err := schema.Locate(s.Names(), columns)
	if err != nil {
		return Rows{}, err
	}
	noiseAt, noiseErr := s.FindSide(s.NoiseSD, columns)
	timeAt, timeErr := s.FindSide(s.RowTime, columns)
	if err := cmp.Or(noiseErr, timeErr); err != nil {
		return Rows{}, err
	}
	r := Rows{Values: make([]float64, 0, len(rows)*len(s.Inputs)), Targets: make([]float64, 0, len(rows))}
	levels, classes, coded := newLevelLists(len(s.Inputs)), schema.NewLevelIndex(s.Classes()), make([]float64, s.Width())
	for i, row := range rows {
		if err := checkWidth(i, row, columns); err != nil {
			return Rows{}, err
		}
		if weights != nil {
			if weights[i] == 0 {
				continue
			}
			r.Weights = append(r.Weights, weights[i])
		}
		if err := cmp.Or(coder.Code(coded, row), appendSide(&r.NoiseSD, s.NoiseSD, row, noiseAt), appendSide(&r.Groups, s.RowTime, row, timeAt)); err != nil {
			return Rows{}, fmt.Errorf("row %d, %w", i+1, err)
		}
		y, err := target(s, classes, targets[i])
		if err != nil {
			return Rows{}, fmt.Errorf("row %d: %w", i+1, err)
		}
		r.Targets = append(r.Targets, y)
		rest := coded
		for j := range s.Inputs {
			c := &s.Inputs[j]
			v := valueOf(c, rest[:c.Width()])
			switch {
			case c.Kind != schema.Categorical || math.IsNaN(v):
			case v == noLevel:
				v = levels.number(j, strings.TrimSpace(row[sources[j]].String()))
			default:
				v = levels.number(j, c.Levels[int(v)])
			}
			r.Values, rest = append(r.Values, v), rest[c.Width():]
		}
	}
	r.Levels = levels.lists
	return r, nil
}

// appendSide adds a row's value of a side column, if the rows have it.
func appendSide(values *[]float64, side *schema.Column, row []field.Value, at int) error {
	if at == schema.NotFound {
		return nil
	}
	v, err := side.SideValue(row[at])
	if err != nil {
		return fmt.Errorf("column %.40q: %w", side.Name, err)
	}
	*values = append(*values, v)
	return nil
}

func checkWidth(i int, row []field.Value, columns []string) error {
	if len(row) != len(columns) {
		return fmt.Errorf("row %d has %d values; give %d, for %s", i+1, len(row), len(columns), schema.QuoteList(columns))
	}
	return nil
}

func target(s *schema.Schema, classes *schema.LevelIndex, v field.Value) (float64, error) {
	switch {
	case v.Kind() == field.KindMissing:
		return 0, errors.New("the target is missing; leave the row out")
	case s.Classes() != nil:
		class := classes.Find(v)
		if class == schema.NotFound {
			return 0, fmt.Errorf("%.40q is not one of the classes %s; a new class takes a new model", v, schema.QuoteList(s.Classes()))
		}
		return float64(class), nil
	case v.Kind() != field.KindNumber || math.IsNaN(v.Float()) || math.IsInf(v.Float(), 0):
		return 0, fmt.Errorf("the target is %.40q; give a finite number", v)
	}
	return v.Float(), nil
}

// Warnings names the columns in which the rows have levels that the schema lacks.
func (r Rows) Warnings(s *schema.Schema) (warnings []string) {
	const mostColumns = 10
	unseen := make([][]string, len(r.Levels))
	for _, level := range r.newLevels(s, 1) {
		unseen[level.column] = append(unseen[level.column], level.text)
	}
	for j, levels := range unseen {
		if levels != nil && len(warnings) < mostColumns {
			warnings = append(warnings, fmt.Sprintf("column %.40q: %s not seen in training; learnt without knowing the level, until the next training",
				s.Inputs[j].Name, schema.QuoteList(levels)))
		}
	}
	return warnings
}

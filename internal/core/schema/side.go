package schema

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/pkg/field"
)

// A side column tells of each row without being an input or the target. Later tables and messages may have it or not.

// sides lists those that the schema has.
func (s *Schema) sides() []*Column {
	return slices.DeleteFunc([]*Column{s.RowWeight, s.NoiseSD, s.RowTime}, func(c *Column) bool { return c == nil })
}

// FindSide returns the index of one of the schema's side columns among a table's, or [NotFound], as it does for nil.
// A column whose name is only like it may be another of the model's, and is then not taken.
func (s *Schema) FindSide(side *Column, columns []string) (int, error) {
	if side == nil {
		return NotFound, nil
	}
	names, own := append(s.Names(), s.Target.Name), 0
	for _, c := range s.sides() {
		if c == side {
			own = len(names)
		}
		names = append(names, c.Name)
	}
	found, err := MatchNames(names, columns)
	if err != nil {
		return NotFound, err
	}
	return found[own], nil
}

// SideValue codes a known error or a time. A gap is NaN.
func (c *Column) SideValue(v field.Value) (float64, error) {
	if v.Kind() == field.KindMissing || math.IsNaN(v.Float()) || v.Kind() == field.KindText && strings.TrimSpace(v.String()) == "" {
		return math.NaN(), nil
	}
	value, err := c.Scalar(v)
	if err == nil && c.Kind == Numeric && (value < 0 || math.IsInf(value, 0)) {
		err = fmt.Errorf("%s is no standard deviation; give a finite number from 0, or a gap for the usual error", v)
	}
	return value, err
}

// SideValues codes a side column of rows that have a value for each of the columns, or returns nil if it is not among them.
func (s *Schema) SideValues(side *Column, columns []string, rows [][]field.Value) ([]float64, error) {
	j, err := s.FindSide(side, columns)
	if err != nil || j == NotFound {
		return nil, err
	}
	values := make([]float64, len(rows))
	for i, row := range rows {
		if values[i], err = side.SideValue(row[j]); err != nil {
			return nil, fmt.Errorf("row %d, column %.40q: %w", i+1, side.Name, err)
		}
	}
	return values, nil
}

func (s *Schema) validateSides() error {
	switch {
	case s.RowWeight != nil && (s.RowWeight.Kind != Numeric || !(s.MeanWeight() > 0)):
		return fmt.Errorf("the weights in %.40q are not numbers above 0", s.RowWeight.Name)
	case s.NoiseSD != nil && s.NoiseSD.Kind != Numeric:
		return fmt.Errorf("the known errors in %.40q are not numbers", s.NoiseSD.Name)
	case s.RowTime != nil && s.RowTime.Kind != Time:
		return fmt.Errorf("the times in %.40q are not dates", s.RowTime.Name)
	}
	return nil
}

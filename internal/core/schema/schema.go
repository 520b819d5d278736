// Package schema describes the columns that a model was trained on, and codes
// a row of values as the numbers that the model takes. Tables and messages go
// through the same coding.
//
// A Schema is stored as JSON in the broker, where released clients read it: its
// field names and the spelling of its constants must not change.
package schema

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

// Kind is the type of a column.
type Kind string

// The kinds of column, and how each is coded.
const (
	Numeric     Kind = "numeric"     // the number itself
	Categorical Kind = "categorical" // one input per level: 1 for the row's, else 0; but see [Column.Numbered]
	Boolean     Kind = "boolean"     // 1 or 0
	Time        Kind = "time"        // seconds since 1970 UTC, or since midnight
)

// Notation is a way for a table to write a numeric column. Messages hold the number.
type Notation string

// The notations, and the number that each stands for.
const (
	Duration Notation = "duration" // 0 days 00:01:10, in seconds
	Season   Notation = "season"   // 2005-06, as its first year
)

// Column is one input, or the target.
type Column struct {
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
	// Levels are the values of a categorical column, as they were typed.
	Levels []string `json:"levels,omitempty"`
	// Fill stands in for a missing value, one number per coded input. Without
	// it a missing value is an error.
	Fill []float64 `json:"fill,omitempty"`
	// Unit is what the training table wrote beside its numbers: "kg", "%", "$".
	Unit string `json:"unit,omitempty"`
	// Decimal is the decimal mark of its numbers there, "point" or "comma". It is empty
	// if the table wrote them as programs do, so that its format does not change the model.
	Decimal string `json:"decimal,omitempty"`
	// Notation is set if the training table wrote the numbers as something else.
	Notation Notation `json:"notation,omitempty"`
	// DateOrder is how the training table wrote dates such as 01/02/2024.
	DateOrder DateOrder `json:"date_order,omitempty"`
	// TimeOfDay marks a time column that has no dates.
	TimeOfDay bool `json:"time_of_day,omitempty"`
	// Shorthand says that the training table wrote amounts like 850 K, or times
	// like Jan-20, which a few values alone would not show.
	Shorthand bool `json:"shorthand,omitempty"`
	// PoolsRare says that the last level stands for every value that is not listed.
	PoolsRare bool `json:"pools_rare,omitempty"`
	// Numbered says that a categorical column is coded as one input: its level's number from 1, or 0 for none.
	Numbered bool `json:"numbered,omitempty"`
	// Position is the column's place in the training table, from 1; 0 if unknown.
	Position int `json:"position,omitempty"`
}

// Width returns the number of inputs that the column is coded as.
func (c *Column) Width() int {
	if c.Kind == Categorical && !c.Numbered {
		return len(c.Levels)
	}
	return 1
}

// Level returns the level that a categorical column's coded inputs stand for. It is [NotFound] for none, a gap or a fill.
func (c *Column) Level(coded []float64) int {
	if !c.Numbered {
		return slices.Index(coded[:len(c.Levels)], 1)
	}
	if number := coded[0]; number >= 1 && number <= float64(len(c.Levels)) {
		return int(number) - 1
	}
	return NotFound
}

// SetLevel undoes [Column.Level], in coded inputs that are 0.
func (c *Column) SetLevel(coded []float64, level int) {
	if c.Numbered {
		coded[0] = float64(level + 1)
	} else {
		coded[level] = 1
	}
}

// Schema is what a model takes and what it predicts. A categorical target
// means classification.
type Schema struct {
	Inputs []Column `json:"inputs"`
	Target Column   `json:"target"`
	// TableColumns counts every column of the training table, used or not; 0 if
	// unknown. With the positions, it lets a table without a header be matched.
	TableColumns int `json:"table_columns,omitempty"`
	// Headerless says that the names were made up, for want of a header.
	Headerless bool `json:"headerless,omitempty"`
	// Separator was between the training table's cells, if the user named it or a column has a Decimal.
	Separator string `json:"separator,omitempty"`
	// Encoding is that of the training table, if the user named it.
	Encoding string `json:"encoding,omitempty"`
	// MissingWords are what the user said stands for a missing value in tables,
	// such as -999, or depth=-999 for one column. Messages use null.
	MissingWords []string `json:"missing_words,omitempty"`
	// KeepsGaps says that a missing value is coded as NaN, for the model to deal
	// with. The inputs have a Fill all the same, since by that released clients
	// know that they may send one.
	KeepsGaps bool `json:"keeps_gaps,omitempty"`
	// RowWeight is the training table's column that said how much each row counts, if it had one. It is not an input.
	// Its Fill is the table's mean weight.
	RowWeight *Column `json:"row_weight,omitempty"`
	// NoiseSD is its column of each target's known error, if it had one. It is not an input.
	NoiseSD *Column `json:"noise_sd,omitempty"`
	// RowTime is its column of the dates by which rows were held back, unless that is an input.
	RowTime *Column `json:"row_time,omitempty"`
}

// MeanWeight is what a row counts for if it comes without a weight.
func (s *Schema) MeanWeight() float64 {
	if s.RowWeight == nil || len(s.RowWeight.Fill) == 0 {
		return 1
	}
	return s.RowWeight.Fill[0]
}

// Columns returns the inputs, the target, and those of the side columns that there are.
func (s *Schema) Columns() (columns []*Column) {
	for i := range s.Inputs {
		columns = append(columns, &s.Inputs[i])
	}
	return append(append(columns, &s.Target), s.sides()...)
}

// Numbered returns a schema of numeric inputs x1, x2, … and a numeric target y.
func Numbered(inputs int) Schema {
	s := Schema{Inputs: make([]Column, inputs), Target: Column{Name: "y", Kind: Numeric}}
	for i := range s.Inputs {
		s.Inputs[i] = Column{Name: "x" + strconv.Itoa(i+1), Kind: Numeric}
	}
	return s
}

// Width returns the number of coded inputs.
func (s *Schema) Width() int {
	width := 0
	for i := range s.Inputs {
		width += s.Inputs[i].Width()
	}
	return width
}

// Origins returns, for each coded input, the index in Inputs of its column.
func (s *Schema) Origins() []int {
	origins := make([]int, 0, s.Width())
	for i := range s.Inputs {
		for range s.Inputs[i].Width() {
			origins = append(origins, i)
		}
	}
	return origins
}

// Names returns the names of the inputs, in training order.
func (s *Schema) Names() []string {
	names := make([]string, len(s.Inputs))
	for i := range s.Inputs {
		names[i] = s.Inputs[i].Name
	}
	return names
}

// NumericNames lists the inputs that are numbers, which are those that a prediction has a slope in.
func (s *Schema) NumericNames() (names []string) {
	for _, c := range s.Inputs {
		if c.Kind == Numeric {
			names = append(names, c.Name)
		}
	}
	return names
}

// NumericPlaces returns where each of those is in a coded row.
func (s *Schema) NumericPlaces() (places []int) {
	for place, input := range s.Origins() {
		if s.Inputs[input].Kind == Numeric {
			places = append(places, place)
		}
	}
	return places
}

// Shape is what the outputs of a prediction depend on.
func (s *Schema) Shape() prediction.Shape {
	return prediction.Shape{Classes: s.Classes(), Numeric: s.NumericNames()}
}

// Classes returns the labels of a classifier, and nil for regression.
func (s *Schema) Classes() []string {
	if s.Target.Kind != Categorical {
		return nil
	}
	return s.Target.Levels
}

// FindInput returns the index in Inputs of a column, given its name as in
// [MatchNames] or its position in the training table, or [NotFound].
func (s *Schema) FindInput(column string) int {
	if found, err := MatchNames([]string{column}, s.Names()); err == nil && found[0] != NotFound {
		return found[0]
	}
	return slices.IndexFunc(s.Inputs, func(c Column) bool { return c.Position > 0 && strconv.Itoa(c.Position) == column })
}

// CheckCoded reports coded rows that are not whole, or hold what no coder gives.
func (s *Schema) CheckCoded(x []float64) error {
	width := s.Width()
	if len(x)%width != 0 {
		return fmt.Errorf("%d values are not whole rows; the model takes %d a row", len(x), width)
	}
	if i := slices.IndexFunc(x, func(v float64) bool { return math.IsInf(v, 0) || math.IsNaN(v) && !s.KeepsGaps }); i >= 0 {
		return fmt.Errorf("row %d, input %d: %g is not a finite number", i/width+1, i%width+1, x[i])
	}
	return nil
}

package schema

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/pkg/field"
)

// ErrMissing is the cause when a value is missing and its column has no fill.
var ErrMissing = errors.New("the value is missing")

// These keep warnings short, whatever the rows hold.
const (
	maxWarnedColumns = 10
	maxWarnedLevels  = 5
)

// Coder codes rows whose columns come in one given order. It is not safe for
// concurrent use.
type Coder struct {
	inputs   []boundColumn
	rowWidth int
	width    int
}

type boundColumn struct {
	*Column
	keepsGaps  bool
	isNumeric  bool
	source     int // index in a row
	levels     *LevelIndex
	unseen     []string
	moreUnseen bool
}

// Bind returns a coder for rows with the given columns, or in training order if
// there are none. Names match as in [MatchNames]; extra columns are ignored.
func (s *Schema) Bind(columns []string) (*Coder, error) {
	c := &Coder{inputs: make([]boundColumn, len(s.Inputs)), rowWidth: len(s.Inputs), width: s.Width()}
	for i := range s.Inputs {
		c.inputs[i] = boundColumn{Column: &s.Inputs[i], source: i, keepsGaps: s.KeepsGaps, isNumeric: s.Inputs[i].Kind == Numeric}
		if s.Inputs[i].Kind == Categorical {
			c.inputs[i].levels = NewLevelIndex(s.Inputs[i].Levels)
		}
	}
	if len(columns) == 0 {
		return c, nil
	}
	sources, err := Locate(s.Names(), columns)
	if err != nil {
		return nil, err
	}
	c.rowWidth = len(columns)
	for i, source := range sources {
		c.inputs[i].source = source
	}
	return c, nil
}

// Locate is [MatchNames] for names that must all be present.
func Locate(wanted, columns []string) ([]int, error) {
	found, err := MatchNames(wanted, columns)
	if err != nil {
		return nil, err
	}
	var absent []string
	for i, j := range found {
		if j == NotFound {
			absent = append(absent, wanted[i])
		}
	}
	switch len(absent) {
	case 0:
		return found, nil
	case 1:
		return nil, fmt.Errorf("column %s is missing; the columns given are %s", QuoteList(absent), QuoteList(columns))
	default:
		return nil, fmt.Errorf("columns %s are missing; the columns given are %s", QuoteList(absent), QuoteList(columns))
	}
}

// Code writes the inputs for row to dst, which must be [Schema.Width] long.
// An error names the column but not the row, and leaves dst undefined.
func (c *Coder) Code(dst []float64, row []field.Value) error {
	if len(row) != c.rowWidth {
		return fmt.Errorf("got %d values, want %d", len(row), c.rowWidth)
	}
	if len(dst) != c.width {
		return fmt.Errorf("room for %d coded inputs, want %d", len(dst), c.width)
	}
	for i := range c.inputs {
		in := &c.inputs[i]
		if v := &row[in.source]; in.isNumeric && v.Kind() == field.KindNumber && math.Abs(v.Float()) <= math.MaxFloat64 { // as most are
			dst[0], dst = v.Float(), dst[1:]
			continue
		}
		width := in.Width()
		if err := in.code(dst[:width], row[in.source]); err != nil {
			return fmt.Errorf("column %.40q: %w", in.Name, err)
		}
		dst = dst[width:]
	}
	return nil
}

func (c *boundColumn) code(dst []float64, v field.Value) (err error) {
	switch {
	case v.Kind() == field.KindMissing, v.Kind() == field.KindText && strings.TrimSpace(v.String()) == "":
		return c.codeGap(dst)
	case notFinite(v.Float()):
		return fmt.Errorf("%s is not a finite number", v)
	case c.Kind == Categorical:
		c.codeLevel(dst, v)
	default:
		dst[0], err = c.Scalar(v)
	}
	return err
}

func (c *boundColumn) codeLevel(dst []float64, v field.Value) {
	clear(dst)
	if level := c.levels.Find(v); level != NotFound {
		c.SetLevel(dst, level)
		return
	}
	c.recordUnseen(v)
	if c.PoolsRare {
		c.SetLevel(dst, len(c.Levels)-1)
	}
}

func (c *boundColumn) codeGap(dst []float64) error {
	switch {
	case c.keepsGaps:
		for i := range dst {
			dst[i] = math.NaN()
		}
	case len(c.Fill) == 0:
		return ErrMissing
	default:
		copy(dst, c.Fill)
	}
	return nil
}

// Scalar codes a value that is present, for a column that is not categorical.
func (c *Column) Scalar(v field.Value) (float64, error) {
	switch c.Kind {
	case Boolean:
		return codeBool(v)
	case Time:
		return c.codeTime(v)
	default:
		if v.Kind() != field.KindNumber {
			return 0, fmt.Errorf("want a number, got the text or truth value %.40q", v)
		}
		return v.Float(), nil
	}
}

func codeBool(v field.Value) (float64, error) {
	if v.Kind() == field.KindText {
		if truth, ok := ParseBool(v.String()); ok {
			return field.Bool(truth).Float(), nil
		}
	} else if v.Float() == 0 || v.Float() == 1 {
		return v.Float(), nil
	}
	return 0, fmt.Errorf("%.40q is not true or false", v)
}

func (c *Column) codeTime(v field.Value) (float64, error) {
	// A bare number could count days, seconds or milliseconds, from any epoch.
	if v.Kind() != field.KindText {
		return 0, fmt.Errorf("%s is not a date; write it as text, like 2024-03-01T12:30:00Z", v)
	}
	moment, err := ReadTime(v.String(), c.DateOrder, c.Shorthand)
	switch {
	case err != nil:
		return 0, fmt.Errorf("%.40q: %w; write it like 2024-03-01T12:30:00Z", v, err)
	case moment.TimeOfDay && !c.TimeOfDay:
		return 0, fmt.Errorf("%.40q has no date, unlike the rest of its column", v)
	case c.TimeOfDay && !moment.TimeOfDay:
		return 0, fmt.Errorf("%.40q has a date, but its column holds times of day like 12:30", v)
	}
	return moment.Seconds(), nil
}

func (c *boundColumn) recordUnseen(v field.Value) {
	if c.moreUnseen {
		return
	}
	switch level := v.String(); {
	case slices.Contains(c.unseen, level):
	case len(c.unseen) == maxWarnedLevels:
		c.moreUnseen = true
	default:
		c.unseen = append(c.unseen, strings.Clone(level))
	}
}

// Warnings names the levels met so far that training did not see.
func (c *Coder) Warnings() []string { return c.WarningsFor("answered") }

// WarningsFor is [Coder.Warnings] with another word for what became of the rows.
func (c *Coder) WarningsFor(verb string) []string {
	var warnings []string
	for i := range c.inputs {
		in := &c.inputs[i]
		if len(in.unseen) == 0 {
			continue
		}
		if len(warnings) == maxWarnedColumns {
			return append(warnings, "more columns have levels that were not seen in training")
		}
		list := QuoteList(in.unseen)
		if in.moreUnseen {
			list += " and others"
		}
		outcome := "not seen in training; " + verb + " without knowing the level"
		if in.PoolsRare {
			outcome = "rare or not seen in training; " + verb + " as the rare levels are"
		}
		warnings = append(warnings, fmt.Sprintf("column %.40q: %s %s", in.Name, list, outcome))
	}
	return warnings
}

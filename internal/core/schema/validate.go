package schema

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
)

// The limits of a schema.
const (
	MaxWidth   = 4096      // coded inputs
	MaxLevels  = 1 << 15   // of a column
	MaxClasses = 100       // labels of a classifier
	MaxBytes   = 512 << 10 // as JSON, which has to fit in one message
)

// Validate reports whether s is consistent and within the limits. The other
// methods rely on that, so call it on any schema that was decoded.
func (s *Schema) Validate() error {
	if len(s.Inputs) == 0 {
		return errors.New("the schema has no inputs")
	}
	if width := s.Width(); width > MaxWidth {
		return fmt.Errorf("the columns code as %d inputs; the limit is %d", width, MaxWidth)
	}
	if s.TableColumns < 0 {
		return fmt.Errorf("the schema counts %d table columns", s.TableColumns)
	}
	if err := s.validateSides(); err != nil {
		return err
	}
	columns := s.Columns()
	names := make([]string, len(columns))
	for i := range columns {
		names[i] = columns[i].Name
		if err := columns[i].validate(s.TableColumns); err != nil {
			return fmt.Errorf("column %.40q: %w", names[i], err)
		}
	}
	if name, found := firstRepeat(names); found {
		return fmt.Errorf("two columns are named %.40q", name)
	}
	if err := s.validateTarget(); err != nil {
		return err
	}
	encoded, err := json.Marshal(s)
	if err != nil {
		return fmt.Errorf("encode the schema: %w", err)
	}
	if len(encoded) > MaxBytes {
		return fmt.Errorf("column names and levels take %d KiB; the limit is %d KiB", len(encoded)>>10, MaxBytes>>10)
	}
	return nil
}

func (s *Schema) validateTarget() error {
	switch classes := len(s.Target.Levels); {
	case s.Target.Kind == Numeric:
		return nil
	case s.Target.Kind != Categorical:
		return fmt.Errorf("the target is of kind %s; it must be numeric or categorical", s.Target.Kind)
	case classes < 2 || classes > MaxClasses:
		return fmt.Errorf("the target has %d classes; it must have from 2 to %d", classes, MaxClasses)
	default:
		return nil
	}
}

func (c *Column) validate(tableColumns int) error {
	switch {
	case c.Name == "":
		return errors.New("it has no name")
	case !slices.Contains([]Kind{Numeric, Categorical, Boolean, Time}, c.Kind):
		return fmt.Errorf("unknown kind %.40q", c.Kind)
	case !c.DateOrder.Valid():
		return fmt.Errorf("unknown date order %.40q", c.DateOrder)
	case !slices.Contains([]string{"", "point", "comma"}, c.Decimal):
		return fmt.Errorf("unknown decimal mark %.40q", c.Decimal)
	case !slices.Contains([]Notation{"", Duration, Season}, c.Notation):
		return fmt.Errorf("unknown notation %.40q", c.Notation)
	case (c.Kind == Categorical) != (len(c.Levels) > 0):
		return fmt.Errorf("it is %s and has %d levels", c.Kind, len(c.Levels))
	case len(c.Levels) > MaxLevels:
		return fmt.Errorf("it has %d levels; the limit is %d", len(c.Levels), MaxLevels)
	case c.Numbered && c.Kind != Categorical:
		return fmt.Errorf("it is %s and numbers its levels", c.Kind)
	case c.PoolsRare && c.Kind != Categorical:
		return fmt.Errorf("it is %s and pools rare levels", c.Kind)
	case len(c.Fill) != 0 && len(c.Fill) != c.Width():
		return fmt.Errorf("it has %d fill values for %d inputs", len(c.Fill), c.Width())
	case slices.ContainsFunc(c.Fill, notFinite):
		return errors.New("its fill value is not finite")
	case c.Position < 0 || c.Position > tableColumns:
		return fmt.Errorf("it is at position %d of %d", c.Position, tableColumns)
	}
	if level, found := firstRepeat(c.Levels); found {
		return fmt.Errorf("it lists level %.40q twice", level)
	}
	return nil
}

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

func firstRepeat(words []string) (string, bool) {
	seen := make(map[string]bool, len(words))
	for _, word := range words {
		if seen[word] {
			return word, true
		}
		seen[word] = true
	}
	return "", false
}

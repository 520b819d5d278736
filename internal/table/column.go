package table

import (
	"fmt"
	"math"

	"github.com/gpstream/gpstream/internal/schema"
)

// column reads the cells of one column, and remembers how they are spelt.
type column struct {
	reader *Reader
	index  int
	// trained is the model's column when reading queries; nil in training.
	trained *schema.Column

	mark       mark
	markReason string
	unit       string
	unitKnown  bool

	order       schema.DateOrder
	orderReason string
}

func (r *Reader) newColumn(index int, trained *schema.Column) column {
	c := column{reader: r, index: index, trained: trained}
	switch r.options.Decimal {
	case "point":
		c.mark, c.markReason = pointMark, "--decimal"
	case "comma":
		c.mark, c.markReason = commaMark, "--decimal"
	}
	c.order, c.orderReason = r.options.DateOrder, "--date-order"
	return c
}

func (c *column) name() string { return c.reader.columnName(c.index) }

func (c *column) String() string {
	if c.reader.columns[c.index] == "" {
		return fmt.Sprintf("column %d", c.index+1)
	}
	return fmt.Sprintf("column %d (%.40q)", c.index+1, c.name())
}

func (c *column) errorAt(line int, format string, args ...any) error {
	return c.reader.errorAt(line, "%s: %w", c, fmt.Errorf(format, args...))
}

// isMissing reports whether value stands for no value in a column of that kind.
func (c *column) isMissing(value cell, kind schema.Kind) bool {
	words := c.reader.options.MissingWords
	switch {
	case value.empty(), math.IsNaN(value.number), math.IsInf(value.number, 0):
		return true
	case len(words) > 0:
		return isOneOf(value.String(), words) ||
			kind == schema.Numeric && (isOneOf(value.text, infinities) || isOneOf(value.text, []string{"nan"}))
	case value.isNumber, isDigit(rune(value.text[len(value.text)-1])):
		return false
	case kind == schema.Categorical:
		return isMissingLevel(value.text)
	default:
		return isMissingWord(value.text)
	}
}

// sample returns value and the column's next values that are not missing.
func (c *column) sample(value cell) []cell {
	values := []cell{value}
	for row := range c.reader.upcoming(sampleRows) {
		if next := row.at(c.index); !c.isMissing(next, schema.Numeric) {
			values = append(values, next)
		}
	}
	return values
}

// strayError is for a value that is not of its column's kind.
func (c *column) strayError(line int, value cell, want string) error {
	remedy := "mend it, or name it with --na if it means a missing value"
	if c.trained == nil {
		remedy = fmt.Sprintf("mend it, name it with --na if it means a missing value, or pass --categorical %d if the column holds labels", c.index+1)
	}
	return c.errorAt(line, "%.40q is not %s; %s", value, want, remedy)
}

package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// column reads the cells of one column, and remembers how they are spelt.
type column struct {
	reader *Reader
	index  int
	// trained is the model's column when reading queries; nil in training.
	trained *schema.Column
	// otherRemedy ends the message about a stray value.
	otherRemedy string

	mark       numeral.Mark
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
		c.mark, c.markReason = numeral.Point, "--decimal"
	case "comma":
		c.mark, c.markReason = numeral.Comma, "--decimal"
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
func (c *column) isMissing(value source.Cell, kind schema.Kind) bool {
	words := c.reader.options.MissingWords
	switch {
	case value.Empty(), math.IsNaN(value.Number), math.IsInf(value.Number, 0):
		return true
	case len(words) > 0:
		return sniff.IsOneOf(value.String(), words) || equalsOneOf(value, words) ||
			kind == schema.Numeric && (sniff.IsInfinity(value.Text) || sniff.IsOneOf(value.Text, []string{"nan"}))
	case value.IsNumber, numeral.IsDigit(rune(value.Text[len(value.Text)-1])):
		return false
	case kind == schema.Categorical:
		return sniff.IsMissingLevel(value.Text)
	default:
		return sniff.IsMissingWord(value.Text)
	}
}

// equalsOneOf lets the word -999 stand for -999.00 as well.
func equalsOneOf(value source.Cell, words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool {
		sentinel, ok := numeral.ParsePlain(word, true)
		if !ok {
			return false
		}
		v, ok := sniff.AnyNumber(value)
		return ok && v == sentinel
	})
}

// sample returns value and the column's next values that are not missing. In a
// sparse column it looks further than usual for one.
func (c *column) sample(value source.Cell) []source.Cell {
	values, rows := []source.Cell{value}, 0
	for row := range c.reader.lookAhead(math.MaxInt) {
		if next := row.At(c.index); !c.isMissing(next, schema.Numeric) {
			values = append(values, next)
		}
		rows++
		if rows >= sampleRows && len(values) > 1 {
			break
		}
	}
	return values
}

// mismatchError is for a value that is not of its column's kind.
func (c *column) mismatchError(line int, value source.Cell, want string) error {
	return c.errorAt(line, "%.40q is not %s; mend it, or pass --na if it marks a missing value%s", value, want, c.otherRemedy)
}

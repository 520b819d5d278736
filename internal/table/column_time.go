package table

import (
	"errors"
	"fmt"
	"math"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

var orderNames = map[schema.DateOrder]string{
	schema.DayFirst:   "day, month, year",
	schema.MonthFirst: "month, day, year",
	schema.YearFirst:  "year, month, day",
}

// moment reads a value that is not missing.
func (c *column) moment(line int, value source.Cell) (schema.Moment, error) {
	text := value.String()
	m, err := schema.ParseTime(text, c.order)
	if c.order == "" && (m.Ordered || errors.Is(err, schema.ErrAmbiguousDate)) {
		adopted := c.adoptOwnOrder(line, value)
		if !adopted && err != nil {
			if err := c.inferOrder(line, value); err != nil {
				return m, err
			}
			m, err = schema.ParseTime(text, c.order)
		}
	}
	switch {
	case err == nil:
		return m, nil
	case sniff.LooksLikeTime(value):
		return m, c.errorAt(line, "%.40q does not fit the order %s (from %s); use one order throughout, or name it with --date-order",
			value, orderNames[c.order], c.orderReason)
	default:
		return m, c.mismatchError(line, value, "a date or time like 2024-03-01 12:30")
	}
}

// adoptOwnOrder takes the date order from value, if only one order fits it.
func (c *column) adoptOwnOrder(line int, value source.Cell) bool {
	m, err := schema.ParseTime(value.Text, "")
	if err != nil || !m.Ordered {
		return false
	}
	var found schema.DateOrder
	for order := range orderNames {
		if other, err := schema.ParseTime(value.Text, order); err == nil && other.Seconds() == m.Seconds() {
			if found != "" {
				return false // 05/05/2024
			}
			found = order
		}
	}
	c.adoptOrder(found, fmt.Sprintf("%.40q on %s", value, c.reader.row(line)))
	return true
}

func (c *column) inferOrder(line int, value source.Cell) error {
	for row := range c.reader.lookAhead(math.MaxInt) {
		adopted := c.adoptOwnOrder(row.Line, row.At(c.index))
		if adopted {
			return nil
		}
	}
	if c.trained != nil && c.trained.DateOrder != "" {
		c.adoptOrder(c.trained.DateOrder, "the training table")
		return nil
	}
	return c.errorAt(line, "%.40q: %w; pass --date-order dmy, mdy or ymd", value, schema.ErrAmbiguousDate)
}

func (c *column) adoptOrder(order schema.DateOrder, reason string) {
	c.order, c.orderReason = order, reason
	c.reader.note("%s: dates are %s, going by %s (--date-order overrules)", c, orderNames[order], reason)
}

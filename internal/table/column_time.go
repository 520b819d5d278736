package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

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
	c.markTyped()
	if !c.timesKnown {
		c.inferShorthandTimes(c.sample(value))
	}
	text := value.String()
	m, err := schema.ReadTime(text, c.order, c.shorthand)
	if c.order == "" && (m.Ordered || errors.Is(err, schema.ErrAmbiguousDate)) {
		adopted := c.adoptOwnOrder(line, value)
		if !adopted && err != nil {
			if err := c.inferOrder(line, value); err != nil {
				return m, err
			}
			m, err = schema.ReadTime(text, c.order, c.shorthand)
		}
	}
	switch {
	case err == nil:
		return m, nil
	case c.looksLikeTime(value):
		return m, c.errorAt(line, "%.40q does not fit the order %s (from %s); use one order throughout, or name it with --date-order",
			value, orderNames[c.order], c.orderReason)
	case isDayOrYear(value):
		return m, c.errorAt(line, "%.40q could end in a day or a year; write the year in full, like 2024-03 or 2024-03-01", value)
	default:
		return m, c.mismatchError(line, value, "a date or time like 2024-03-01 12:30")
	}
}

func isDayOrYear(value source.Cell) bool {
	m, _ := schema.ParseShorthand(value.Text, "")
	return m.CouldBeDay
}

func (c *column) looksLikeTime(value source.Cell) bool {
	if !c.shorthand {
		return sniff.LooksLikeTime(value)
	}
	_, err := schema.ParseShorthand(value.Text, "")
	return !errors.Is(err, schema.ErrNotTime) || sniff.LooksLikeTime(value)
}

func (c *column) inferShorthandTimes(sample []source.Cell) {
	c.timesKnown = true
	if c.trained != nil && c.trained.Shorthand {
		c.shorthand = true
		return
	}
	if len(sample) == 0 {
		return
	}
	areTimes, areDays := sniff.AreShorthandTimes(sample)
	c.shorthand = areTimes
	if areDays && c.trained == nil {
		c.reader.note("%s: %.40q could end in a day or a year, so it is not read as a time (write the year in full)", c, sample[0])
	}
	if m, err := schema.ParseShorthand(sample[0].Text, ""); areTimes && err == nil {
		c.reader.note("%s: read %.40q as %s, and the like in the same way", c, sample[0], strings.TrimSuffix(m.String(), "T00:00:00Z"))
	}
}

// adoptOwnOrder takes the date order from value, if only one order fits it.
func (c *column) adoptOwnOrder(line int, value source.Cell) bool {
	m, err := schema.ReadTime(value.Text, "", c.shorthand)
	if err != nil || !m.Ordered {
		return false
	}
	var found schema.DateOrder
	for order := range orderNames {
		if order == schema.YearFirst && !strings.Contains(value.Text, "-") {
			continue // as in schema.ParseTime, so that 21.06.21 shows its order
		}
		if other, err := schema.ReadTime(value.Text, order, c.shorthand); err == nil && other.Seconds() == m.Seconds() {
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
	for row := range c.reader.countedAhead(math.MaxInt) {
		adopted := c.adoptOwnOrder(row.Line, row.At(c.index))
		if adopted {
			return nil
		}
	}
	if c.trained != nil && c.trained.DateOrder != "" {
		c.adoptOrder(c.trained.DateOrder, "the training table")
		return nil
	}
	return c.errorAt(line, "%.40q: %w; pass --date-order %s", value, schema.ErrAmbiguousDate, c.likelyOrders(value))
}

// likelyOrders lists the orders that fit the column, starting with the one in
// which its dates step most evenly.
func (c *column) likelyOrders(first source.Cell) string {
	var fitting []string
	sample, steps := c.sample(first), map[string]int{}
	for _, order := range []schema.DateOrder{schema.DayFirst, schema.MonthFirst, schema.YearFirst} {
		var moments []float64
		for _, value := range sample {
			if m, err := schema.ReadTime(value.Text, order, c.shorthand); err == nil {
				moments = append(moments, m.Seconds())
			}
		}
		if _, err := schema.ReadTime(first.Text, order, c.shorthand); err != nil {
			continue
		}
		slices.Sort(moments)
		moments = slices.Compact(moments)
		// Months and years differ in length, so a step is sized only to a factor of two.
		sizes := map[int]bool{}
		for i, m := range moments[1:] {
			sizes[math.Ilogb(m-moments[i])] = true
		}
		fitting, steps[string(order)] = append(fitting, string(order)), len(sizes)
	}
	slices.SortStableFunc(fitting, func(a, b string) int { return steps[a] - steps[b] })
	return strings.Join(fitting, " or ")
}

func (c *column) adoptOrder(order schema.DateOrder, reason string) {
	c.order, c.orderReason = order, reason
	c.reader.note("%s: dates are %s, going by %s (--date-order overrules)", c, orderNames[order], reason)
}

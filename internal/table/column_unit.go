package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// inferUnit takes the unit that most of the column carries, so that a lone
// "12 approx" is an error and not a unit.
func (c *column) inferUnit(line int, first source.Cell) error {
	if c.unitKnown = true; c.notation != "" {
		return nil
	}
	sample := c.sample(first)
	c.inferAmounts(sample)
	counts, example := map[string]int{}, first
	for _, value := range sample {
		if n, ok := c.split(value.Text); (ok || value.IsNumber) && value.String() != "0" { // which needs no unit
			counts[n.Unit]++
			if counts[n.Unit] > counts[c.unit] {
				c.unit, example = n.Unit, value
			}
		}
	}
	if counts[""] > 0 && c.unit != "m" && numeral.Magnitude(c.unit) > 0 {
		c.reader.warn("%s: numbers without %q are taken to be in it too; if they are not, write them all alike", c, c.unit)
	}
	if c.trained != nil {
		return c.compareUnits(line, example)
	}
	c.noteUnit()
	return nil
}

func (c *column) noteUnit() {
	if c.unit == "%" {
		c.reader.note("%s: percentages are read as fractions, so 50%% is 0.5", c)
	} else if c.unit != "" {
		c.reader.note("%s: read as numbers in %q", c, c.unit)
	}
}

// compareUnits holds a query's unit against the training table's.
func (c *column) compareUnits(line int, example source.Cell) error {
	switch trained := c.trained.Unit; {
	case c.unit == "" && trained == "%":
		c.reader.note("%s: the model was trained on percentages, so 0.5 here means 50%%", c)
	case c.unit == "":
		c.unit = trained
	case trained == "" && c.unit == "%":
		v, _ := sniff.AnyNumber(example)
		c.reader.warn("%s: the model was trained without %%, and %.40q is read as %s; remove the %% signs unless it was trained on fractions",
			c, example, source.NumberCell(v))
	case trained == "":
		c.reader.warn("%s: the model was trained without %q, so %.40q is read as a bare number; convert it unless the training table was in that unit too",
			c, c.unit, example)
	case !sameUnit(c.unit, trained):
		return c.errorAt(line, "the numbers are in %q, but the model was trained on %q; convert them", c.unit, trained)
	default:
		c.noteUnit()
	}
	return nil
}

// inferAmounts decides whether a K or an M after a number multiplies it.
func (c *column) inferAmounts(sample []source.Cell) {
	isAmount := func(value source.Cell) bool {
		_, ok := numeral.SplitAmount(value.Text)
		return ok
	}
	first := slices.IndexFunc(sample, isAmount)
	switch {
	case c.trained != nil && c.trained.Shorthand:
		c.shorthand = true
		return
	case c.trained != nil && numeral.Magnitude(c.trained.Unit) > 0, first < 0:
		return
	}
	// A query cannot be a level where the model takes a number.
	c.shorthand = sniff.AreAmounts(sample) || c.trained != nil && !sniff.LooksLikeNumber(sample[first])
	if n, _ := c.split(sample[first].Text); c.shorthand {
		c.reader.note("%s: amounts are shortened, so %.40q is %s times %s", c, sample[first], n.Digits, source.NumberCell(math.Pow10(n.Power)))
	}
}

// checkUnit refuses a number in another unit than its column's.
func (c *column) checkUnit(line int, value source.Cell, unit string, v float64) error {
	switch {
	case sameUnit(unit, c.unit), unit == "" && (c.unit != "%" || v == 0):
		return nil
	case c.unit == "" && c.trained != nil && c.trained.Unit == "":
		return c.errorAt(line, "%.40q is not a plain number, and the model was trained without %s; write it as the training table would", value, unit)
	case c.unit == "":
		return c.mismatchError(line, value, "a plain number")
	default:
		return c.mismatchError(line, value, fmt.Sprintf("in %q like the rest of the column", c.unit))
	}
}

// sameUnit lets "1 year" stand beside "2 years", but not "1 m" beside "2 ms".
func sameUnit(a, b string) bool {
	const shortestWord = 3
	return a == b || min(len(a), len(b)) >= shortestWord && strings.TrimSuffix(a, "s") == strings.TrimSuffix(b, "s")
}

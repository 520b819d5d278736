package table

import (
	"fmt"
	"math"
	"strings"

	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// markEvidence is the decimal marks that a table has been seen to use.
type markEvidence struct{ point, comma bool }

func (e *markEvidence) add(m numeral.Mark) {
	e.point = e.point || m == numeral.Point
	e.comma = e.comma || m == numeral.Comma
}

func ownMark(c source.Cell) numeral.Mark {
	if n, ok := numeral.Split(c.Text); ok && !c.IsNumber {
		return n.OwnMark()
	}
	return numeral.NoMark
}

// number reads a value that is not missing.
func (c *column) number(line int, value source.Cell) (float64, error) {
	if !c.unitKnown {
		if err := c.inferUnit(line, value); err != nil {
			return 0, err
		}
	}
	if value.IsNumber {
		return value.Number, nil
	}
	if c.unit != "%" {
		if v, ok := numeral.ParsePlain(value.Text, c.mark == numeral.Point); ok {
			return v, nil
		}
	}
	n, ok := numeral.Split(value.Text)
	if !ok {
		return 0, c.mismatchError(line, value, "a number")
	}
	if c.mark == numeral.NoMark && strings.ContainsAny(n.Digits, ".,") && sniff.LooksLikeNumber(value) {
		if err := c.inferMark(line, value, n); err != nil {
			return 0, err
		}
	}
	decimal := c.mark
	if decimal == numeral.NoMark {
		decimal = numeral.Point
	}
	v, ok := n.Value(decimal)
	switch {
	case !ok && sniff.LooksLikeNumber(value):
		return 0, c.errorAt(line, "%.40q does not fit the decimal %s of this column (from %s); "+
			"use one decimal mark throughout, or name it with --decimal", value, c.mark, c.markReason)
	case !ok, n.Unit != "" && c.unit == "":
		return 0, c.mismatchError(line, value, "a plain number")
	case n.Unit != c.unit && (n.Unit != "" || c.unit == "%" && v != 0):
		return 0, c.mismatchError(line, value, fmt.Sprintf("in %q like the rest of the column", c.unit))
	}
	return v, nil
}

// inferUnit takes the unit that most of the column carries, so that a lone
// "12 approx" is an error and not a unit.
func (c *column) inferUnit(line int, first source.Cell) error {
	c.unitKnown = true
	counts := map[string]int{}
	for _, value := range c.sample(first) {
		if n, ok := numeral.Split(value.Text); ok || value.IsNumber {
			counts[n.Unit]++
			if counts[n.Unit] > counts[c.unit] {
				c.unit = n.Unit
			}
		}
	}
	trainedUnit := ""
	if c.trained != nil {
		trainedUnit = c.trained.Unit
	}
	switch {
	case c.unit != "" && trainedUnit != "" && c.unit != trainedUnit:
		return c.errorAt(line, "the numbers are in %q, but the model was trained on %q; convert them", c.unit, trainedUnit)
	case c.unit == "%":
		c.reader.note("%s: percentages are read as fractions, so 50%% is 0.5", c)
	case c.unit != "":
		c.reader.note("%s: read as numbers in %q", c, c.unit)
	case trainedUnit == "%":
		c.reader.note("%s: the model was trained on percentages, so 0.5 here means 50%%", c)
	default:
		c.unit = trainedUnit
	}
	return nil
}

// inferMark decides the decimal mark at the first value that depends on it.
func (c *column) inferMark(line int, value source.Cell, n numeral.Numeral) error {
	r := c.reader
	if own := n.OwnMark(); own != numeral.NoMark {
		c.adoptMark(own, line, value)
		return nil
	}
	// In comma-separated text 1.234 is so surely a decimal that only evidence
	// close at hand is sought against it.
	hasPoint := strings.Contains(n.Digits, ".")
	reach := math.MaxInt
	if hasPoint && r.separator == delimited.Comma {
		reach = sampleRows
	}
	for row := range r.lookAhead(reach) {
		if own := ownMark(row.At(c.index)); own != numeral.NoMark {
			c.adoptMark(own, row.Line, row.At(c.index))
			return nil
		}
	}
	switch seen := r.tableMarks(); {
	case seen.point != seen.comma && (seen.point || !hasPoint || r.separator != delimited.Comma):
		c.mark, c.markReason = numeral.Point, "the other columns"
		if seen.comma {
			c.mark = numeral.Comma
		}
		if (c.mark == numeral.Point) == hasPoint {
			return nil
		}
	case hasPoint && r.separator == delimited.Comma && !seen.comma:
		c.mark, c.markReason = numeral.Point, "the commas between cells"
		return nil
	case hasPoint && r.separator != delimited.Semicolon && !seen.comma:
		c.mark, c.markReason = numeral.Point, fmt.Sprintf("taking %.40q on %s as a decimal", value, r.row(line))
	default:
		asPoint, _ := n.Value(numeral.Point)
		asComma, _ := n.Value(numeral.Comma)
		return c.errorAt(line, "%.40q could be %s or %s; pass --decimal point or --decimal comma",
			value, source.NumberCell(asPoint), source.NumberCell(asComma))
	}
	v, _ := n.Value(c.mark)
	r.noteFirst("assumed mark", "%s: read %.40q as %s, and the like in the same way (--decimal overrules)", c, value, source.NumberCell(v))
	return nil
}

func (c *column) adoptMark(m numeral.Mark, line int, evidence source.Cell) {
	c.mark, c.markReason = m, fmt.Sprintf("%.40q on %s", evidence, c.reader.row(line))
	c.reader.marks.add(m)
	if m == numeral.Comma {
		c.reader.noteFirst("decimal comma", "numbers have a decimal comma, as in %s (--decimal overrules)", c.markReason)
	}
}

// tableMarks gathers evidence from every column of the rows in hand. The current
// row counts too, as it may be the only one.
func (r *Reader) tableMarks() markEvidence {
	if !r.marksRead {
		r.marksRead = true
		for _, row := range append([]source.Record{r.current}, r.ahead...) {
			for _, value := range row.Cells {
				r.marks.add(ownMark(value))
			}
		}
	}
	return r.marks
}

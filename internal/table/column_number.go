package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/source"
)

// markEvidence is the decimal marks that a table has been seen to use.
type markEvidence struct{ point, comma bool }

func (e *markEvidence) add(m numeral.Mark) {
	e.point = e.point || m == numeral.Point
	e.comma = e.comma || m == numeral.Comma
}

// agreed returns the mark, if only one was seen.
func (e *markEvidence) agreed() numeral.Mark {
	switch {
	case e.point == e.comma:
		return numeral.NoMark
	case e.point:
		return numeral.Point
	default:
		return numeral.Comma
	}
}

func ownMark(c source.Cell, split func(string) (numeral.Numeral, bool)) numeral.Mark {
	if n, ok := split(c.Text); ok && !c.IsNumber {
		return n.OwnMark()
	}
	return numeral.NoMark
}

// number reads a value that is not missing.
func (c *column) number(line int, value source.Cell) (float64, error) {
	v, err := c.parseNumber(line, value)
	if err == nil {
		c.tally.Add(v, value.Text, line)
	}
	return v, err
}

func (c *column) parseNumber(line int, value source.Cell) (float64, error) {
	if !c.unitKnown {
		c.markTyped()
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
	if v, ok := numeral.ReadNotation(value.Text, c.notation); ok {
		return v, nil
	}
	n, ok := c.split(value.Text)
	if !ok {
		return 0, c.mismatchError(line, value, "a "+cmp.Or(string(c.notation), "number"))
	}
	c.hasCommas = c.hasCommas || strings.Contains(n.Digits, ",")
	_, asPoint := n.Value(numeral.Point)
	_, asComma := n.Value(numeral.Comma)
	if c.mark == numeral.NoMark && strings.ContainsAny(n.Digits, ".,") && (asPoint || asComma) {
		if err := c.inferMark(line, value, n); err != nil {
			return 0, err
		}
	}
	v, ok := n.Value(cmp.Or(c.mark, numeral.Point))
	switch {
	case !ok && (asPoint || asComma):
		return 0, c.errorAt(line, "%.40q does not fit the decimal %s of this column (from %s); "+
			"use one decimal mark throughout, or name it with --decimal", value, c.mark, c.markReason)
	case !ok:
		return 0, c.mismatchError(line, value, "a plain number")
	}
	return v, c.checkUnit(line, value, n.Unit, v)
}

// split takes a number apart as the column spells them.
func (c *column) split(text string) (numeral.Numeral, bool) {
	if n, ok := numeral.SplitAmount(text); ok && (c.shorthand || n.IsMoney()) {
		return n, true
	}
	return numeral.Split(text)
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
	if hasPoint && r.layout.Separator == delimited.Comma {
		reach = sampleRows
	}
	for row := range r.countedAhead(reach) {
		if own := ownMark(row.At(c.index), c.split); own != numeral.NoMark {
			c.adoptMark(own, row.Line, row.At(c.index))
			return nil
		}
	}
	isAssumed := false
	switch seen := r.tableMarks(reach); {
	case c.trainedMark() != numeral.NoMark && r.isSpeltAsTrained():
		c.mark, c.markReason = c.trainedMark(), "the training table"
	case seen.point != seen.comma && (seen.point || !hasPoint || r.layout.Separator != delimited.Comma):
		c.mark, c.markReason = seen.agreed(), "the other columns"
	case hasPoint && r.layout.Separator == delimited.Comma && !seen.comma:
		c.mark, c.markReason = numeral.Point, "the commas between cells"
	case hasPoint && r.layout.Separator != delimited.Semicolon && !seen.comma:
		c.mark, c.markReason, isAssumed = numeral.Point, fmt.Sprintf("taking %.40q on %s as a decimal", value, r.row(line)), true
	default:
		asPoint, _ := n.Value(numeral.Point)
		asComma, _ := n.Value(numeral.Comma)
		if r.layout.Separator == delimited.Semicolon { // which is there to leave the comma free
			return c.errorAt(line, "%.40q could be %s or %s; pass --decimal comma or --decimal point",
				value, source.NumberCell(asComma), source.NumberCell(asPoint))
		}
		return c.errorAt(line, "%.40q could be %s or %s; pass --decimal point or --decimal comma",
			value, source.NumberCell(asPoint), source.NumberCell(asComma))
	}
	v, _ := n.Value(c.mark)
	if trained := c.trainedMark(); trained != numeral.NoMark && trained != c.mark {
		r.noteFirst("other mark", "%s: read %.40q as %s, though the training table had a decimal %s (--decimal overrules)", c, value, source.NumberCell(v), trained)
	} else if isThousands := (c.mark == numeral.Point) != hasPoint; isThousands || isAssumed {
		r.noteFirst("assumed mark", "%s: read %.40q as %s, and the like in the same way (--decimal overrules)", c, value, source.NumberCell(v))
	}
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
func (r *Reader) tableMarks(reach int) markEvidence {
	if !r.marksRead {
		r.marksRead = true
		for _, row := range slices.AppendSeq([]source.Record{r.current}, r.countedAhead(min(reach, len(r.ahead)))) {
			for _, value := range row.Cells {
				r.marks.add(ownMark(value, numeral.Split))
			}
			r.checkAgainstTraining(row)
		}
	}
	return r.marks
}

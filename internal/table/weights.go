package table

import (
	"iter"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// weightColumn says how much each row counts. Nothing is read or inferred from the
// other cells of a row of weight 0, so they may hold anything.
type weightColumn struct {
	column
	zeros, firstZero int // how many rows of weight 0 were passed over, and the line of the first
}

// isWeightless needs nothing to be known of the column, since 0 is 0 in any unit and with either decimal mark.
func (r *Reader) isWeightless(row source.Record) bool {
	if r.weight == nil {
		return false
	}
	value := row.At(r.weight.index)
	v, isNumber := sniff.AnyNumber(value)
	return isNumber && v == 0 && !r.weight.isGap(value, schema.Numeric)
}

// countedAhead is lookAhead without the rows of weight 0.
func (r *Reader) countedAhead(limit int) iter.Seq[source.Record] {
	return func(yield func(source.Record) bool) {
		for row := range r.lookAhead(limit) {
			if !r.isWeightless(row) && !yield(row) {
				return
			}
		}
	}
}

// passesOver reports, and counts, a row of weight 0.
func (r *Reader) passesOver(row source.Record) bool {
	if !r.isWeightless(row) {
		return false
	}
	if r.weight.zeros++; r.weight.zeros == 1 {
		r.weight.firstZero = row.Line
		r.note("rows of weight 0 are left out; the first is on %s", r.row(row.Line))
	}
	return true
}

// weightlessRows is how many have been passed over.
func (r *Reader) weightlessRows() int {
	if r.weight == nil {
		return 0
	}
	return r.weight.zeros
}

// checkSomeRowCounts is for the end of the table.
func (r *Reader) checkSomeRowCounts() error {
	if zeros := r.weightlessRows(); zeros == 0 || zeros < r.rows {
		return nil
	}
	return r.weight.errorAt(r.weight.firstZero, "the weight is 0 here and in every other row, which leaves none; give some a weight above 0")
}

// read takes the weight of a row that was not passed over.
func (c *weightColumn) read(row source.Record) (float64, error) {
	const remedy = "give a finite number above 0, or 0 to leave the row out"
	value := row.At(c.index)
	if value.Empty() {
		return 0, c.errorAt(row.Line, "the weight is missing; %s", remedy)
	}
	if !c.isGap(value, schema.Numeric) {
		if v, err := c.number(row.Line, value); err != nil || v > 0 {
			return v, err
		}
	}
	return 0, c.errorAt(row.Line, "%.40q is no weight; %s", value, remedy)
}

// describe returns the column as the schema holds it.
func (c *weightColumn) describe(mean float64) *schema.Column {
	return &schema.Column{Name: c.name(), Kind: schema.Numeric, Fill: []float64{mean}, Unit: c.unit, Shorthand: c.shorthand, Position: c.index + 1}
}

// addToSum is for a row of weight 0, which a row of totals below it sums up with the rest.
func (c *column) addToSum(row source.Record) {
	if v, isNumber := sniff.AnyNumber(row.At(c.index)); isNumber {
		c.tally.Sum += v
	}
}

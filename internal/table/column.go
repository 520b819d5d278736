package table

import (
	"fmt"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/audit"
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
	// asLabels and leaveOut are the flags that make labels of the column, and that
	// do without it. Each is "" where there is none.
	asLabels, leaveOut string

	missingWords []string // from --na
	ownWordsOnly bool     // they replace the usual words
	declared     bool     // the format says that it holds labels, so no word is a gap and no two are one
	shorthand    bool     // it holds amounts like 850K, or times like Jan-20
	typed        bool
	tally        audit.Tally

	mark       numeral.Mark
	markReason string
	hasCommas  bool // among the digits of some number
	notation   schema.Notation
	unit       string
	unitKnown  bool

	timesKnown  bool // shorthand has been decided for them
	order       schema.DateOrder
	orderReason string
}

func (r *Reader) newColumn(index int, trained *schema.Column) column {
	c := column{reader: r, index: index, trained: trained}
	if format, ok := r.source.(source.Declared); ok && trained == nil { // a query is read as its table was
		c.declared = format.HoldsLabels(index)
	}
	c.takeMissingWords()
	c.mark, c.markReason = numeral.MarkNamed(r.options.Decimal), "--decimal"
	if trained != nil {
		c.notation = trained.Notation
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

// sample returns value and the column's next values that are not missing. In a
// sparse column it looks further than usual for one.
func (c *column) sample(value source.Cell) []source.Cell {
	values, rows := []source.Cell{value}, 0
	for row := range c.reader.countedAhead(c.reader.rowsBeforeClosing()) {
		if next := row.At(c.index); !c.isMissing(next, schema.Numeric) && (c.trained == nil || !sniff.IsMissingWord(next.Text)) {
			values = append(values, next)
		}
		rows++
		if rows >= sampleRows && len(values) > 1 {
			break
		}
	}
	return values
}

// couldRead reports whether value is a number, or a time, as the column's values so far are.
func (c *column) couldRead(value source.Cell) bool {
	if c.tally.Count == 0 {
		return c.looksLikeTime(value)
	}
	_, isNumber := c.split(value.Text)
	_, isNoted := numeral.ReadNotation(value.Text, c.notation)
	return value.IsNumber || isNumber || isNoted
}

// markTyped tells the reader that the column has given a number or a time, so
// that a word in it shows a row to be no data.
func (c *column) markTyped() {
	if !c.typed {
		c.typed, c.reader.typed = true, append(c.reader.typed, c)
	}
}

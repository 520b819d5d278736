package table

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// A table may close with a block of summary rows and footnotes. The block must
// start with a row that is surely not data, and run to the end with none that surely is.

// maxClosingRows bounds the block.
const maxClosingRows = 200

// closingKind says what row is if it belongs to the closing block, and otherwise returns "".
func (r *Reader) closingKind(row source.Record) string {
	label, isFirst := summaryLabelOf(row)
	if !r.closing {
		r.closing = r.rows > 0 && (r.isSummary(row, label, isFirst) || r.isFootnote(row)) && !r.startsWithLevel(row) && r.noDataRemains(label)
	}
	switch {
	case !r.closing:
		r.summaries.keep(label, r.rows, row.Line)
		return ""
	case label.IsTotal || r.addsUp(row):
		return "a row of totals"
	case label.Text != "" || hasQuantileLabel(row):
		return "a summary row"
	default:
		return "a footnote"
	}
}

// rowsBeforeClosing bounds a look ahead, so that the prose and summaries below a
// short table do not outvote its values. It goes by looks, as no column is read yet.
func (r *Reader) rowsBeforeClosing() int {
	r.lookAhead(sampleRows)(func(source.Record) bool { return true }) // brings the end of a short table into sight
	if r.err == nil || r.options.AllRows || len(r.columns) < 2 {
		return math.MaxInt
	}
	rows := len(r.ahead)
	for rows > max(0, len(r.ahead)-maxClosingRows) && r.looksClosing(rows-1) {
		rows--
	}
	return rows
}

// looksClosing is for one of the rows ahead. A label that an earlier one has too is a level.
func (r *Reader) looksClosing(i int) bool {
	row := r.ahead[i]
	first, j := row.First()
	isProse := row.Filled() == 1 && isSentence(first) || strings.HasSuffix(first.Text, ":")
	isRepeat := func(above source.Record) bool { return above.At(j) == first }
	return isProse && !r.namesColumns() || sniff.AsSummaryLabel(first.Text).IsSure && !slices.ContainsFunc(r.ahead[:i], isRepeat)
}

// noDataRemains looks below the row with the first label. One that comes twice is a
// level, as Total is at the end of a sorted list of eclipses.
func (r *Reader) noDataRemains(first sniff.SummaryLabel) bool {
	seen, labels := 0, []string{first.Text}
	for row := range r.lookAhead(maxClosingRows) {
		label, _ := summaryLabelOf(row)
		if label.Text != "" && row.Filled() > 1 && slices.Contains(labels, label.Text) {
			return false
		}
		labels = append(labels, label.Text)
		isSummary := label.Text != "" && !r.summaries.isLevel(label) || hasQuantileLabel(row) || r.addsUp(row)
		if !isSummary && !r.couldBeFootnote(row) {
			return false
		}
		seen++
	}
	return seen == len(r.ahead) && errors.Is(r.err, io.EOF)
}

// couldBeFootnote asks less than isFootnote, for a row within the block.
func (r *Reader) couldBeFootnote(row source.Record) bool {
	switch strays, values := r.tally(row); {
	case r.namesColumns():
		return false
	case strays > 0 && strays >= values, !r.shape.fits(row) && (values == 0 || row.Filled() == 1):
		return true
	default:
		return values == 0 && len(r.typed) > 0 && !r.hasClass(row) || r.isFootnote(row)
	}
}

// startsWithLevel reports whether row is whole, and its first cell is a level that its column is known to have.
func (r *Reader) startsWithLevel(row source.Record) bool {
	first, j := row.First()
	isTrained := func(c *queryColumn) bool { return c.index == j && slices.Contains(c.trained.Levels, first.Text) }
	isMet := func(c *trainingColumn) bool { return c.index == j && c.levels.has(first.Text) }
	return (r.namesColumns() || r.shape.fits(row)) && (slices.ContainsFunc(r.asked, isTrained) || slices.ContainsFunc(r.training, isMet))
}

// hasClass reports whether row's target is a class that training has met.
func (r *Reader) hasClass(row source.Record) bool {
	return slices.ContainsFunc(r.training, func(c *trainingColumn) bool { return c.isTarget && c.levels.has(row.At(c.index).Text) })
}

// tally counts what row has in the columns that are being read as numbers or times.
func (r *Reader) tally(row source.Record) (strays, values int) {
	for _, c := range r.typed {
		switch value := row.At(c.index); {
		case c.isGap(value, schema.Numeric):
		case c.couldRead(value):
			values++
		default:
			strays++
		}
	}
	return strays, values
}

// isFootnote recognises prose below the table, in one cell or several. A stray word
// in the last row is not enough.
func (r *Reader) isFootnote(row source.Record) bool {
	if r.namesColumns() || len(r.columns) < 2 {
		return false
	}
	whole, apart := r.shape.fits(row), row.BlanksBefore > r.current.BlanksBefore
	first, j := row.First()
	if j == 0 && row.At(1).Empty() && row.Filled() == 1 && r.isPhrase(first, whole) {
		return true
	}
	if whole && !apart && len(r.typed) > 0 && startsWithDigit(row.At(r.typed[0].index)) {
		return false // as for nearly every row, which this spares the rest
	}
	strays, values := r.tally(row)
	captioned := strings.HasSuffix(first.Text, ":") || strings.Contains(first.Text, ": ") || strings.HasPrefix(first.Text, "*")
	switch {
	case strays == 0 && values == 0:
		isHeading := apart && row.Filled() == 1 && r.footnoteFollows()
		return apart && !whole || len(r.typed) > 0 && !r.hasClass(row) && (isHeading || strings.HasSuffix(first.Text, ":") || apart && captioned)
	case strays == 0:
		return !whole && row.Filled() == 1 && strings.Contains(first.Text, " ") && !sniff.LooksLikeTime(first) // "(12 rows)"
	case captioned && sniff.IsWord(first):
		return true
	case values == 0:
		return apart || !whole || strays > 1 || row.Filled() == 1 || slices.ContainsFunc(row.Cells, isSentence) || r.footnoteFollows()
	default:
		return strays >= values && (apart || !whole || strays > 1 && slices.ContainsFunc(row.Cells, isSentence))
	}
}

// footnoteFollows lets a heading such as "Notes" go with the prose below it.
func (r *Reader) footnoteFollows() bool {
	for next := range r.lookAhead(1) {
		_, values := r.tally(next)
		return values == 0 && slices.ContainsFunc(next.Cells, isSentence)
	}
	return false
}

// isPhrase is for a cell that is alone on its row, like "Source: the 2024 survey".
func (r *Reader) isPhrase(c source.Cell, whole bool) bool {
	// A whole row that starts in a column of words may be "New York City", with the
	// rest of its cells missing.
	minWords := 2
	if !r.shape.isValued(0) && whole {
		minWords = 5
	}
	return r.shape.isWord(0, c) && (len(strings.Fields(c.Text)) >= minWords || strings.Contains(c.Text, ": "))
}

func isSentence(c source.Cell) bool {
	const fewestWords = 4
	return len(strings.Fields(c.Text)) >= fewestWords || strings.Contains(c.Text, ": ")
}

func startsWithDigit(c source.Cell) bool {
	text := strings.TrimPrefix(c.Text, "-")
	return c.IsNumber || text != "" && numeral.IsDigit(rune(text[0]))
}

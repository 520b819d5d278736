package table

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// maxSummaries bounds what is remembered of rows that look like summaries but are data.
const maxSummaries = 10_000

// summaries are the rows with a label like "Total" or "Average" that were read as data.
type summaries struct {
	levels map[string]bool // their labels, which are then known to be data
	rows   int
	kept   []rowAndLine // those labelled as totals
}

type rowAndLine struct{ row, line int }

func (s *summaries) addLevel(label sniff.SummaryLabel) {
	if label.Text == "" || len(s.levels) == maxSummaries {
		return
	}
	if s.levels == nil {
		s.levels = map[string]bool{}
	}
	s.levels[strings.Clone(label.Text)] = true
}

func (s *summaries) isLevel(label sniff.SummaryLabel) bool { return s.levels[label.Text] }

func (s *summaries) keep(label sniff.SummaryLabel, row, line int) {
	if label.Text == "" {
		return
	}
	s.addLevel(label)
	s.rows++
	if label.IsTotal && len(s.kept) < maxSummaries {
		s.kept = append(s.kept, rowAndLine{row, line})
	}
}

// summaryLabelOf looks at the first text in row, and says whether that is its first cell of any kind.
func summaryLabelOf(row source.Record) (label sniff.SummaryLabel, isFirst bool) {
	const mostKeys = 3 // a rank or a year may stand before the label
	_, first := row.First()
	for j := first; j < min(first+mostKeys, len(row.Cells)); j++ {
		if c := row.Cells[j]; !c.Empty() && !startsWithDigit(c) {
			return sniff.AsSummaryLabel(c.Text), j == first
		}
	}
	return label, false
}

var quantileLabel = regexp.MustCompile(`^(25|50|75) ?%$|^Q[13]$`)

// hasQuantileLabel recognises the rows that pandas' describe puts among the others.
func hasQuantileLabel(row source.Record) bool { return quantileLabel.MatchString(row.At(0).Text) }

// isSummary needs more than a label, which may be a name: the row is not whole, or the arithmetic agrees.
func (r *Reader) isSummary(row source.Record, label sniff.SummaryLabel, isFirst bool) bool {
	first, j := row.First()
	switch {
	case label.Text == "":
		return r.addsUp(row)
	case r.summaries.isLevel(label), r.summaries.rows == r.rows:
		return false
	case isFirst && label.IsSure && r.lacksCells(row), r.isStatistic(row, label):
		return true
	case isFirst && slices.ContainsFunc(r.typed, func(c *column) bool { return c.index == j && !c.couldRead(first) }):
		return true // it could not be read as data in any case
	case !isFirst || !label.IsSure:
		return false
	}
	for next := range r.lookAhead(maxClosingRows) { // a median cannot be checked, but the mean below it can
		other, _ := summaryLabelOf(next)
		if other.Text == "" || r.isStatistic(next, other) {
			return other.Text != ""
		}
	}
	if len(r.ahead) == 0 && len(r.typed) > 0 {
		r.note("kept %.40q on %s as data, since its numbers do not sum up the other rows (remove it if it is a summary)", first, r.row(row.Line))
	}
	return false
}

// lacksCells reports whether row is empty somewhere that the row above is not.
func (r *Reader) lacksCells(row source.Record) bool {
	for j, above := range r.current.Cells {
		if !above.Empty() && row.At(j).Empty() {
			return true
		}
	}
	return false
}

// isStatistic reports whether most of row's numbers are statistics of their columns. One long sum
// will do beside a total's label, as the other columns may hold rates.
func (r *Reader) isStatistic(row source.Record, label sniff.SummaryLabel) bool {
	const longSum = 200 // times its slack, which is three digits
	balance := 0
	for _, c := range r.typed {
		v, slack, ok := c.peekNumber(row.At(c.index))
		if !ok {
			continue
		}
		switch t := &c.tally; {
		case t.IsSum(v) && label.IsTotal && math.Abs(v) > longSum*slack:
			return true
		case t.IsSum(v), label.IsCount() && v == float64(t.Count), label.IsExtreme() && (v == t.Lowest().Value || v == t.Highest().Value):
			balance++
		default:
			balance += t.MomentEvidence(v, slack)
		}
	}
	return balance > 0
}

// addsUp is for a row with any label or none. All its numbers must be sums, of too
// many parts to be chance. A row with a name needs more: in a series that doubles,
// each value is all but the sum of those before it.
func (r *Reader) addsUp(row source.Record) bool {
	if startsWithDigit(row.At(0)) {
		return false
	}
	isNamed := !row.At(0).Empty()
	parts, fewestParts := 0, 6
	if isNamed {
		fewestParts = 10
	}
	for _, c := range r.typed {
		value := row.At(c.index)
		if v, ok := numeral.ParsePlain(value.Text, c.mark == numeral.Point); ok && c.tally.Spans(v) && c.unit != "%" {
			return false // as for nearly every row, which this spares the slower reading
		}
		if v, _, ok := c.peekNumber(value); ok {
			if c.index == 0 || !c.tally.IsSum(v) || isNamed && math.Abs(v) <= 2*c.tally.Highest().Value {
				return false
			}
			parts += c.tally.Count
		}
	}
	return parts >= fewestParts
}

// peekNumber reads value without its column learning from it. slack is half its last digit.
func (c *column) peekNumber(value source.Cell) (v, slack float64, ok bool) {
	if c.tally.Count == 0 {
		return 0, 0, false
	}
	if value.IsNumber {
		return value.Number, 1e-3 * math.Abs(value.Number), true
	}
	n, ok := c.split(value.Text)
	if !ok {
		return 0, 0, false
	}
	mark := c.mark
	if mark == numeral.NoMark {
		mark = cmp.Or(n.OwnMark(), numeral.Point)
	}
	v, ok = n.Value(mark)
	_, fraction, _ := strings.Cut(n.Digits, string(rune(mark)))
	slack = 0.51 * math.Pow10(n.Power-len(fraction))
	if n.Unit == "%" {
		slack /= 100
	}
	return v, slack, ok
}

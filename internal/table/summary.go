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

// isSummary goes by the label where that leaves no doubt, and otherwise by the arithmetic.
func (r *Reader) isSummary(row source.Record, label sniff.SummaryLabel, isFirst bool) bool {
	first, j := row.First()
	switch {
	case label.Text == "":
		return r.addsUp(row)
	case r.summaries.isLevel(label), r.summaries.rows == r.rows:
		return false
	case isFirst && label.IsSure && (!label.IsGrade() || r.isWithinRange(row)), r.isStatistic(row, label):
		return true
	case isFirst && slices.ContainsFunc(r.typed, func(c *column) bool { return c.index == j && !c.couldRead(first) }):
		return true // it could not be read as data in any case
	}
	for next := range r.lookAhead(1) { // a grade does not come with other statistics
		other, _ := summaryLabelOf(next)
		return isFirst && label.IsSure && other.Text != ""
	}
	return false
}

// isWithinRange reports whether row's numbers could be their columns' averages or extremes.
func (r *Reader) isWithinRange(row source.Record) bool {
	numbers, within := 0, 0
	for _, c := range r.typed {
		if v, slack, ok := c.peekNumber(row.At(c.index)); ok {
			numbers++
			if c.tally.Lowest().Value-slack <= v && v <= c.tally.Highest().Value+slack {
				within++
			}
		}
	}
	return 2*within >= numbers
}

// isStatistic reports whether most of row's numbers are their columns' sums or
// means, or the extremes that the label names.
func (r *Reader) isStatistic(row source.Record, label sniff.SummaryLabel) bool {
	numbers, agreeing := 0, 0
	for _, c := range r.typed {
		v, slack, ok := c.peekNumber(row.At(c.index))
		if !ok {
			continue
		}
		numbers++
		isExtreme := label.Text == "min" && v == c.tally.Lowest().Value || label.Text == "max" && v == c.tally.Highest().Value
		if isExtreme || c.tally.IsSum(v) || c.tally.IsMean(v, slack) || label.Text == "n" && v == float64(c.tally.Count) {
			agreeing++
		}
	}
	return 2*agreeing > numbers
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

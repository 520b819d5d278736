package table

import (
	"slices"

	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// shape is what the first rows suggest that a data row looks like. A title or a
// header is recognised by how it differs from that.
type shape struct {
	width     int
	padded    bool
	valued    []bool // per column: it mostly holds numbers, times or truth values
	shorthand []bool // per column: its values are like 850K or Jan-20
	// isKnown recognises what rows of data are known to hold, and so is no sign of a header.
	isKnown func(source.Cell) bool
}

func inferShape(head []source.Record, padded bool, isKnown func(source.Cell) bool) shape {
	s := shape{padded: padded, isKnown: isKnown}
	cells := sniff.CommonWidth(head)
	for _, row := range head {
		if padded || len(row.Cells) == cells {
			s.width = max(s.width, row.Extent())
		}
	}
	// The later of the rows that fit are past any title and header.
	rows := slices.DeleteFunc(slices.Clone(head), func(row source.Record) bool { return !padded && len(row.Cells) < cells || row.Extent() > s.width })
	rows = rows[len(rows)/2:]
	s.valued, s.shorthand = make([]bool, s.width), make([]bool, s.width)
	for j := range s.valued {
		column := slices.DeleteFunc(columnOf(rows, j), isKnown)
		if words := slices.DeleteFunc(slices.Clone(column), func(c source.Cell) bool { return !sniff.IsWord(c) }); 2*len(words) > len(column) {
			areTimes, _ := sniff.AreShorthandTimes(words)
			s.shorthand[j] = areTimes || sniff.AreAmounts(words)
		}
		words, values := 0, 0
		for _, c := range column {
			if s.isValue(j, c) {
				values++
			} else if sniff.IsWord(c) {
				words++
			}
		}
		s.valued[j] = values > 0 && values >= words
	}
	return s
}

func columnOf(rows []source.Record, j int) []source.Cell {
	cells := make([]source.Cell, len(rows))
	for i, row := range rows {
		cells[i] = row.At(j)
	}
	return cells
}

func (s shape) isValue(j int, c source.Cell) bool {
	return sniff.LooksLikeValue(c) || j < len(s.shorthand) && s.shorthand[j] && sniff.CouldBeShorthand(c)
}

func (s shape) isWord(j int, c source.Cell) bool {
	return sniff.IsWord(c) && !s.isValue(j, c) && (s.isKnown == nil || !s.isKnown(c))
}

func (s shape) isValued(j int) bool { return j < len(s.valued) && s.valued[j] }

func (s shape) hasValues() bool { return slices.Contains(s.valued, true) }

func (s shape) fits(row source.Record) bool {
	return row.Extent() <= s.width && (s.padded || len(row.Cells) >= s.width)
}

// tally counts what row has in the columns where data rows have values.
func (s shape) tally(row source.Record) (words, values int) {
	besideShorthand := 0
	for j, valued := range s.valued {
		switch c := row.At(j); {
		case !valued:
		case s.isValue(j, c):
			values++
		case !s.isWord(j, c):
		case s.shorthand[j]:
			besideShorthand++
		default:
			words++
		}
	}
	if values == 0 { // in a row of data, HD may well stand above 4K and 8K
		words += besideShorthand
	}
	return words, values
}

func (s shape) isHeader(row source.Record) bool {
	words, values := s.tally(row)
	return words > 0 && values == 0
}

func (s shape) isTitle(row source.Record) bool {
	first, j := row.First()
	if s.width < 2 || row.Filled() != 1 || !s.isWord(j, first) {
		return false
	}
	// A lone word in a column of words is a data row with its numbers missing.
	return !s.fits(row) || s.valued[j] || !s.hasValues()
}

// headerIndex returns the index of the header in head, or -1. It is the fullest
// row with the expected names, or else the fullest row of words above the data.
func (s shape) headerIndex(head []source.Record, expected []string) int {
	named, worded := -1, -1
	fuller := func(i, than int) bool { return than < 0 || head[i].Filled() > head[than].Filled() }
	fullest, fullestOther := 0, 0
	for i, row := range head {
		if !s.fits(row) {
			continue
		}
		// A row of data may hold the target's name too: "y" for yes. Names that are
		// numbers look like data, so they count only where the table starts.
		words, _ := s.tally(row)
		standsOut := words > 0 || row.Filled() > fullestOther && !s.hasValues()
		if fuller(i, named) && sniff.HoldsNames(row.Texts(), expected) && (standsOut || row.Filled() > fullest && named < 0 && !hasLevel(head[i:])) {
			named = i
		}
		fullest = max(fullest, row.Filled())
		if !s.isHeader(row) {
			fullestOther = max(fullestOther, row.Filled())
		} else if row.Filled() > fullestOther && fuller(i, worded) && !s.isTitle(row) {
			worded = i
		}
	}
	if named >= 0 && (head[named].Filled() > 1 || fuller(named, worded)) {
		return named
	}
	return worded
}

// recursBelow reports whether the first row's cell j comes again in its column, other than in a copy of the row.
func recursBelow(rows []source.Record, j int) bool {
	return slices.ContainsFunc(rows[1:], func(other source.Record) bool {
		return other.At(j) == rows[0].At(j) && !slices.Equal(other.Cells, rows[0].Cells)
	})
}

// recurringWords counts the first row's words, in columns of values, that come again below.
func (s shape) recurringWords(rows []source.Record) (words int) {
	for j, c := range rows[0].Cells {
		if s.isValued(j) && s.isWord(j, c) && recursBelow(rows, j) {
			words++
		}
	}
	return words
}

// hasLevel reports whether the first row has a word that comes again, as a header's names do not.
func hasLevel(rows []source.Record) bool {
	for j, c := range rows[0].Cells {
		if sniff.IsWord(c) && recursBelow(rows, j) {
			return true
		}
	}
	return false
}

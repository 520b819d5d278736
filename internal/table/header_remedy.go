package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// A skipRemedy is for faults that come of a preamble that was taken for part of the table.
type skipRemedy struct {
	bodyLine int
	text     string // "" if there is no such preamble
}

func (r *Reader) preambleRemedy(line int) string {
	if line > r.skipRemedy.bodyLine {
		return ""
	}
	return r.skipRemedy.text
}

// findSkipRemedy looks for the longest run of data. It must have a header of its own,
// or stand below more rows that do not fit than rows that do.
func (s shape) findSkipRemedy(head []source.Record) skipRemedy {
	body := s.longestRun(head)
	isHeader := func(i int) bool { return s.fits(head[i]) && s.isHeader(head[i]) && !s.isMarked(head, i) }
	start, misfits := body, 0
	for start > max(0, body-2) && isHeader(start-1) && head[start-1].Filled() > 1 {
		start--
	}
	for i, row := range head[:start] {
		if !s.fits(row) || s.isMarked(head, i) {
			misfits++
		}
	}
	isBrokenRow := misfits <= 1 && isHeader(0)
	if start == 0 || !s.hasValues() || start == body && (2*misfits < start || isBrokenRow) {
		return skipRemedy{}
	}
	line := head[start].Line
	return skipRemedy{head[body].Line, fmt.Sprintf("pass --skip %d if the table starts on line %d, or mend the row", line-1, line)}
}

// longestRun returns where the most rows of data follow each other.
func (s shape) longestRun(head []source.Record) (start int) {
	for i, run, longest := 0, 0, 0; i < len(head); i++ {
		run++
		if !s.isData(head, i) || !s.fits(head[i]) {
			run = 0
		}
		if run > longest {
			start, longest = i+1-run, run
		}
	}
	return start
}

// otherHeaderRemedy is for a column that is absent, though a row that was not taken for the header has its name.
func (r *Reader) otherHeaderRemedy(head []source.Record, expected []string) string {
	holds := func(row source.Record) bool { return row.Filled() > 1 && sniff.HoldsNames(row.Texts(), expected) }
	if i := slices.IndexFunc(head, holds); i >= 0 && !slices.ContainsFunc(head[i+1:], holds) {
		return fmt.Sprintf("pass --skip %d --header yes if %s is the header, or ", head[i].Line-1, r.row(head[i].Line))
	}
	if name := r.header.At(0).Text; r.layout.Separator == delimited.NoSeparator && sniff.HoldsNames(strings.Fields(name), expected) {
		return "pass --separator space if spaces part the cells, or "
	}
	return ""
}

// pagesRemedy is for a column that is absent from rows that each hold a list of objects,
// as the saved pages of a web service do.
func pagesRemedy(head []source.Record) string {
	if len(head) > 1 && slices.ContainsFunc(head[0].Cells, func(c source.Cell) bool { return listOfObjects.MatchString(c.Text) }) {
		return "join the lists into one if each holds a page of the rows, or "
	}
	return ""
}

var listOfObjects = regexp.MustCompile(`^\[\s*\{`)

package delimited

import (
	"slices"

	"github.com/gpstream/gpstream/internal/table/lines"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// maxPreambleLines is how far down the table is sought.
const maxPreambleLines = 1000

// A Layout is what the first lines show of a text.
type Layout struct {
	Separator Separator
	// Where prose outweighs the table, Preamble counts the lines that are surely above
	// it, and those from FirstLine to LastLine show it best. Otherwise all are 0.
	Preamble, FirstLine, LastLine int
}

// findBody is for a text that sep does not make an even table of. It returns the
// lines from just above the longest run of data, and how many come before them,
// or nil if there is no need or no such run.
func findBody(input *lines.Reader, head []lines.Line, sep Separator) (body []lines.Line, above int) {
	const headerLines, longRun = 2, 20
	if isEven(head, sep) {
		return nil, 0
	}
	start, length := longestRun(head)
	if length < longRun && len(head) >= source.HeadRows {
		longer := input.Head(maxPreambleLines + source.HeadRows)
		if laterStart, laterLength := longestRun(longer); laterLength > length {
			head, start, length = longer, laterStart, laterLength
		}
	}
	if length < 2 {
		return nil, 0
	}
	above = max(0, start-headerLines)
	return head[above:min(len(head), start+min(length, source.HeadRows))], above
}

// isEven reports whether most of the later rows have the width that wins the vote.
func isEven(head []lines.Line, sep Separator) bool {
	rows, _ := trialRecords(head, sep)
	width, even := sniff.CommonWidth(rows), 0
	fits := fitsWidth(rows, width)
	if sep == Spaces { // which cuts prose too, and now and then evenly
		return len(rows) > 0 && !slices.ContainsFunc(rows[1:], func(row source.Record) bool { return !fits(row) || !holdsValues(row, sep) })
	}
	rows = rows[len(rows)/2:]
	for _, row := range rows {
		if fits(row) {
			even++
		}
	}
	return width > 1 && 2*even > len(rows)
}

// longestRun finds the most lines in a row that some separator cuts into equally
// many cells, a third of them or more values. Blank lines among them count.
func longestRun(head []lines.Line) (start, length int) {
	most := 0
	for _, candidate := range separatorNames {
		rows, _ := trialRecords(head, candidate.separator)
		run := 0
		for i, row := range rows {
			switch {
			case !holdsValues(row, candidate.separator):
				run = 0
			case run > 0 && len(row.Cells) == len(rows[i-1].Cells):
				run++
			default:
				run = 1
			}
			if run > most && row.Line > 0 { // a row of too many columns has no line
				first := rows[i+1-run].Line
				start, length, most = first-head[0].Number, row.Line-first+1, run
			}
		}
	}
	return start, length
}

// holdsValues asks less of cells between tabs, which prose does not have.
func holdsValues(row source.Record, sep Separator) bool {
	values := 0
	for _, c := range row.Cells {
		if sniff.LooksLikeValue(c) {
			values++
		}
	}
	return len(row.Cells) > 1 && values > 0 && (3*values >= row.Filled() || sep == Tab)
}

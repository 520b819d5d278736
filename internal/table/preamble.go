package table

import (
	"slices"
	"strings"
	"unicode"

	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// maxHeaderRows is the most that a header takes, with its units and ruled lines.
const maxHeaderRows = 4

// isData reports whether head[i] could be a row of the table's body.
func (s shape) isData(head []source.Record, i int) bool {
	row := head[i]
	words, values := s.tally(row)
	whole := s.fits(row) || row.Extent() <= s.width && words == 0 && values > 1
	return whole && (words == 0 || words <= values) && !isRuledLine(row) && !s.isMarked(head, i)
}

// bodyStart returns the index of the first row that could be data, or len(head).
func (s shape) bodyStart(head []source.Record) int {
	i := 0
	for i < len(head) && !s.isData(head, i) {
		i++
	}
	return i
}

// isMarked recognises a word such as HDR or % that starts each line of a preamble.
func (s shape) isMarked(head []source.Record, i int) bool {
	mark := func(k int) string {
		if k < 0 || k == len(head) || !s.isWord(0, head[k].At(0)) {
			return ""
		}
		word, _, _ := strings.Cut(head[k].At(0).Text, " ")
		return word
	}
	own := mark(i)
	return s.isValued(0) && !s.shorthand[0] && own != "" && own == strings.ToUpper(own) && (own == mark(i-1) || own == mark(i+1))
}

// proseEnd returns where the body starts, if what lies above it from head[first]
// on cannot be a header with its units.
func (r *Reader) proseEnd(head []source.Record, first int) (body int, ok bool) {
	s := r.shape
	body = s.bodyStart(head)
	if !s.hasValues() || body <= first || body == len(head) {
		return 0, false
	}
	for i, row := range head[:body] {
		if words, values := s.tally(row); values > words && !s.isMarked(head, i) && !s.isWord(0, row.At(0)) {
			return 0, false // it may be a broken row of data
		}
	}
	// Any title falls apart at spaces. With another separator, one line of words is likelier a header.
	isTitle := !s.fits(head[first]) && !r.lacksRowNames(head[first], head[body:]) && (r.layout.Separator == delimited.Spaces || body > first+1)
	return body, isTitle || body-first > maxHeaderRows || s.isMarked(head, first)
}

// headingAbove takes as the header the first of the rows just above the body that could be one.
func (r *Reader) headingAbove(head []source.Record, body int) heading {
	h := heading{above: body}
	for i := body - 1; i >= max(0, body-2); i-- {
		switch row := head[i]; {
		case isRuledLine(row):
		case !r.shape.fits(row) || !r.shape.isHeader(row) || r.shape.isTitle(row) || r.shape.isMarked(head, i):
			return h
		case !h.isRow || r.shape.hasKnownUnits(h.header):
			h = headerAt(head, i)
		}
	}
	return h
}

// namedInPreamble finds the expected names in a line that headerIndex passes over:
// a comment, a line with a mark before the names, or one wider than the rows.
func (r *Reader) namedInPreamble(head []source.Record, expected []string) (heading, bool) {
	above := head[:r.shape.bodyStart(head)]
	for i, row := range slices.Backward(above) {
		if header, ok := r.shape.unmarked(row, expected, r.shape.isMarked(head, i)); ok {
			return heading{above: i, header: header, isRow: true}, true
		}
	}
	if comment, ok := r.namedComment(expected); ok {
		return heading{header: comment}, true
	}
	for i := len(above) - 1; i >= max(0, len(above)-maxHeaderRows); i-- {
		if row := above[i]; r.shape.isHeader(row) && !r.shape.isMarked(head, i) && sniff.HoldsNames(row.Texts(), expected) {
			return headerAt(head, i), true
		}
	}
	return heading{}, false
}

// unmarked returns row as a header with the expected names, without any mark such as % or "Columns:" before them.
func (s shape) unmarked(row source.Record, expected []string, marked bool) (source.Record, bool) {
	if len(row.Cells) == 0 {
		return row, false
	}
	row.Cells = slices.Clone(row.Cells)
	name := row.Cells[0].Text
	if _, rest, captioned := strings.Cut(name+" ", ": "); captioned {
		name = rest
	} else if marked {
		_, name, _ = strings.Cut(name, " ")
	}
	row.Cells[0] = source.TextCell(strings.TrimLeftFunc(name, func(r rune) bool { return strings.ContainsRune("%/!;*#", r) || unicode.IsSpace(r) }))
	if row.Cells[0].Empty() && len(row.Cells) > s.width {
		row.Cells = row.Cells[1:]
	}
	return row, s.fits(row) && (s.isHeader(row) || !s.hasValues() && s.width > 1) && sniff.HoldsNames(row.Texts(), expected)
}

func (r *Reader) leadingComments() []source.Record {
	if text, ok := r.source.(*delimited.Source); ok {
		return text.LeadingComments()
	}
	return nil
}

// namedComment returns the comment nearest the data that has the expected names.
func (r *Reader) namedComment(expected []string) (source.Record, bool) {
	for _, comment := range r.leadingComments() {
		if r.couldBeHeader(comment) && sniff.HoldsNames(comment.Texts(), expected) {
			return comment, true
		}
		if header, ok := r.shape.unmarked(comment, expected, false); ok {
			return header, true
		}
	}
	return source.Record{}, false
}

// lastComment returns the comment above the data if it has a name per column. Units
// repeat, as names do not, so those are passed over for the comment above them.
func (r *Reader) lastComment() (source.Record, bool) {
	comments := r.leadingComments()
	if len(comments) == 0 || !r.couldBeHeader(comments[0]) {
		return source.Record{}, false
	}
	if last := comments[0]; len(comments) > 1 && r.couldBeHeader(comments[1]) && len(sniff.Distinct(last.Cells)) < last.Filled() {
		return comments[1], true
	}
	return comments[0], true
}

func (r *Reader) couldBeHeader(comment source.Record) bool {
	s := r.shape
	return s.fits(comment) && s.isHeader(comment) && (s.width > 1 || !strings.Contains(comment.At(0).Text, " "))
}

func (r *Reader) noteCommentedHeader() {
	if text, ok := r.source.(*delimited.Source); ok {
		text.UseComment(r.header.Line)
	}
	r.note("took the column names from the comment on line %d (--header no overrules)", r.header.Line)
}

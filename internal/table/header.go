package table

import (
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// start finds the columns and moves to the first data row. A row that holds all
// the expected names is the header, whatever stands above it.
func (r *Reader) start(expected []string) error {
	if r.totalWords != nil {
		return r.errorf("the table has been read already")
	}
	r.totalWords = map[string]bool{}
	if r.book != nil {
		if err := r.openSheet(expected); err != nil {
			return err
		}
	}
	named, isNamed := r.source.(source.Named)
	limit := source.HeadRows
	if isNamed {
		limit = sampleRows
	}
	head := slices.Collect(r.lookAhead(limit))
	switch {
	case r.err != nil && !errors.Is(r.err, io.EOF):
		return r.err // now, or it would show as a column that is absent
	case isNamed && len(named.Names()) > 0:
		r.columns = slices.Clone(named.Names())
	case len(head) == 0:
		return r.errorf("the table is empty")
	default:
		r.padded = r.padded && !isNamed // JSON arrays, unlike objects, must be whole
		if err := r.findHeader(head, expected); err != nil {
			return err
		}
	}
	if len(r.columns) == 0 {
		return r.errorf("the table is empty")
	}
	if given := r.options.Columns; len(given) > 0 {
		if len(given) != len(r.columns) {
			return r.errorf("--columns gives %s, but the table has %s", source.Count(len(given), "name"), source.Count(len(r.columns), "column"))
		}
		r.columns, r.headerless = slices.Clone(given), false
	}
	return nil
}

func (r *Reader) findHeader(head []source.Record, expected []string) error {
	shape := inferShape(head, r.padded)
	r.shape = shape
	first, hasHeader, err := r.firstRow(head, shape, expected)
	if err != nil {
		return err
	}
	if first > 0 {
		title, _ := head[0].First()
		r.note("skipped %s above the table, starting %.40q (--skip overrules)", source.Count(first, r.origin.RowWord()), title)
	}
	for range first {
		_, _ = r.pop() // these are in hand, so it cannot fail
	}
	if hasHeader {
		r.header, _ = r.pop()
		r.nameColumns(head[first+1:], shape)
		return nil
	}
	r.ahead[0].BlanksBefore = 0
	header, commented := r.takeCommentedHeader(shape)
	if commented {
		r.note("took the column names from the comment on line %d (--header no overrules)", header.Line)
		r.header = header
		r.nameColumns(head[first:], shape)
		return nil
	}
	r.columns, r.headerless = make([]string, shape.width), true
	if r.options.Header == "" && len(r.options.Columns) == 0 {
		r.note("found no header; columns go by position (--header yes overrules)")
	}
	return nil
}

// firstRow returns the index in head at which the table starts, and whether
// that row is a header.
func (r *Reader) firstRow(head []source.Record, shape shape, expected []string) (first int, isHeader bool, err error) {
	switch {
	case r.options.Header == "yes", r.options.Header == "no":
		return 0, r.options.Header == "yes", nil
	case r.options.Skip > 0:
		if words, _ := shape.tally(head[0]); words > 0 && sniff.HoldsNames(head[0], expected) {
			return 0, true, nil
		}
	default:
		if i := shape.headerIndex(head, expected); i >= 0 {
			return i, true, nil
		}
		for first < len(head)-1 && shape.isTitle(head[first]) {
			first++
		}
	}
	row := head[first]
	switch words, values := shape.tally(row); {
	case !shape.hasValues():
		_, commented := r.takeCommentedHeader(shape)
		if commented || recursBelow(row, head[first+1:]) {
			return first, false, nil
		}
		r.note("took %s as the header (--header no overrules)", r.row(row.Line))
		return first, true, nil
	case words == 0 && !isRangeIndexHeader(head[first:]):
		return first, false, nil
	case values == 0:
		return first, true, nil
	case words == 0 || words > values || valuesAscend(row):
		r.note("took %s as the header, though it holds numbers (--header no overrules)", r.row(row.Line))
		return first, true, nil
	default:
		return 0, false, r.errorAt(row.Line, "this could be a header with numbers for names, or data with a stray word; "+
			"pass --header yes or --header no, with --skip N if the table starts lower down")
	}
}

// takeCommentedHeader returns the comment above the data if it has a name per
// column. That comment then no longer counts as skipped.
func (r *Reader) takeCommentedHeader(shape shape) (source.Record, bool) {
	text, ok := r.source.(*delimited.Source)
	if !ok || r.options.Header == "no" {
		return source.Record{}, false
	}
	row, ok := text.LeadingComment()
	if !ok || !shape.fits(row) || !shape.isHeader(row) || shape.width == 1 && strings.Contains(row.Cells[0].Text, " ") {
		return source.Record{}, false
	}
	text.UseLeadingComment()
	return row, true
}

func (r *Reader) nameColumns(data []source.Record, shape shape) {
	width := r.header.Extent()
	names := r.header.Texts()
	if !r.padded && shape.width == len(names)+1 && hasRowNames(data) {
		names, width = slices.Insert(names, 0, ""), width+1
	}
	for _, row := range data { // columns with data but no name
		if extent := row.Extent(); extent <= len(names) || r.padded {
			width = max(width, extent)
		}
	}
	r.columns = make([]string, width)
	copy(r.columns, names)
}

// hasRowNames recognises R's write.table, which names every column but the
// first, and there counts the rows.
func hasRowNames(data []source.Record) bool {
	for i, row := range data {
		if row.Cells[0].Text != strconv.Itoa(i+1) {
			return false
		}
	}
	return true
}

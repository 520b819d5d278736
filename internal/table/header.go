package table

import (
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// start finds the columns and moves to the first data row. A row that holds all
// the expected names is the header, whatever stands above it.
func (r *Reader) start(expected []string) error {
	if r.totalWords != nil {
		return r.errorf("the table has been read already")
	}
	r.totalWords = map[string]bool{}
	if r.book != nil {
		if err := r.startSheet(expected); err != nil {
			return err
		}
	}
	named, isNamed := r.source.(namedSource)
	limit := headRows
	if isNamed {
		limit = sampleRows
	}
	head := slices.Collect(r.lookAhead(limit))
	switch {
	case r.err != nil && !errors.Is(r.err, io.EOF):
		return r.err // now, or it would show as a column that is absent
	case isNamed && len(named.names()) > 0:
		r.columns = slices.Clone(named.names())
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
			return r.errorf("--columns gives %s, but the table has %s", count(len(given), "name"), count(len(r.columns), "column"))
		}
		r.columns, r.headerless = slices.Clone(given), false
	}
	return nil
}

func (r *Reader) findHeader(head []record, expected []string) error {
	shape := inferShape(head, r.padded)
	r.shape = shape
	first, hasHeader, err := r.firstRow(head, shape, expected)
	if err != nil {
		return err
	}
	if first > 0 {
		title, _ := head[0].first()
		r.note("skipped %s above the table, starting %.40q (--skip overrules)", count(first, r.rowWord), title)
	}
	for range first {
		_, _ = r.pop() // these are in hand, so it cannot fail
	}
	if hasHeader {
		r.header, _ = r.pop()
		r.nameColumns(head[first+1:], shape)
		return nil
	}
	r.ahead[0].blanksBefore = 0
	if header, ok := r.commentedHeader(shape); ok {
		r.note("took the column names from the comment on line %d (--header no overrules)", header.line)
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
func (r *Reader) firstRow(head []record, shape shape, expected []string) (first int, isHeader bool, err error) {
	switch {
	case r.options.Header == "yes", r.options.Header == "no":
		return 0, r.options.Header == "yes", nil
	case r.options.Skip > 0:
		if words, _ := shape.tally(head[0]); words > 0 && holdsNames(head[0], expected) {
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
		if _, ok := r.commentedHeader(shape); ok || recursBelow(row, head[first+1:]) {
			return first, false, nil
		}
		r.note("took %s as the header (--header no overrules)", r.row(row.line))
		return first, true, nil
	case words == 0 && !isRangeIndexHeader(head[first:]):
		return first, false, nil
	case values == 0:
		return first, true, nil
	case words == 0 || words > values || valuesAscend(row):
		r.note("took %s as the header, though it holds numbers (--header no overrules)", r.row(row.line))
		return first, true, nil
	default:
		return 0, false, r.errorAt(row.line, "this could be a header with numbers for names, or data with a stray word; "+
			"pass --header yes or --header no, with --skip N if the table starts lower down")
	}
}

// commentedHeader returns the comment above the data if it has a name per column.
func (r *Reader) commentedHeader(shape shape) (record, bool) {
	text, ok := r.source.(*delimitedSource)
	if !ok || text.lastComment.number == 0 || r.options.Header == "no" {
		return record{}, false
	}
	comment := text.lastComment
	comment.text = strings.TrimLeft(trim(comment.text), "#")
	rows, _ := trialRecords([]line{comment}, r.separator)
	if len(rows) != 1 || !shape.fits(rows[0]) || !shape.isHeader(rows[0]) || shape.width == 1 && strings.Contains(rows[0].cells[0].text, " ") {
		return record{}, false
	}
	if text.firstComment == comment.number {
		text.firstComment = 0
	}
	return rows[0], true
}

func (r *Reader) nameColumns(data []record, shape shape) {
	width := r.header.extent()
	names := r.header.texts()
	if !r.padded && shape.width == len(names)+1 && hasRowNames(data) {
		names, width = slices.Insert(names, 0, ""), width+1
	}
	for _, row := range data { // columns with data but no name
		if extent := row.extent(); extent <= len(names) || r.padded {
			width = max(width, extent)
		}
	}
	r.columns = make([]string, width)
	copy(r.columns, names)
}

// hasRowNames recognises R's write.table, which names every column but the
// first, and there counts the rows.
func hasRowNames(data []record) bool {
	for i, row := range data {
		if row.cells[0].text != strconv.Itoa(i+1) {
			return false
		}
	}
	return true
}

// columnName makes up a name for a column that has none.
func (r *Reader) columnName(j int) string {
	if r.columns[j] == "" {
		return "column" + strconv.Itoa(j+1)
	}
	return r.columns[j]
}

func (r *Reader) columnNames() []string {
	names := make([]string, len(r.columns))
	for j := range names {
		names[j] = r.columnName(j)
	}
	return names
}

// findColumn resolves the argument of a flag: a name, or else a position from 1.
func (r *Reader) findColumn(flag, column string) (int, error) {
	names := r.columnNames()
	found, err := schema.MatchNames([]string{column}, names)
	if err != nil {
		return 0, r.errorf("%s: %w, or give a position", flag, err)
	}
	position, err := strconv.Atoi(strings.TrimSpace(column))
	isPosition := err == nil && 1 <= position && position <= len(names)
	switch j := found[0]; {
	case j != schema.NotFound:
		if isPosition && position != j+1 {
			r.note("%s %s means the column of that name, at position %d", flag, column, j+1)
		}
		return j, nil
	case isPosition:
		return position - 1, nil
	case r.headerless:
		return 0, r.errorf("%s %.40q: the table has no header; give a position from 1 to %d", flag, column, len(names))
	default:
		return 0, r.errorf("%s %.40q: there is no such column; give one of %s, or a position from 1 to %d",
			flag, column, schema.QuoteList(names), len(names))
	}
}

func (r *Reader) findColumns(flag string, columns []string) ([]int, error) {
	found := make([]int, len(columns))
	for i, column := range columns {
		var err error
		if found[i], err = r.findColumn(flag, column); err != nil {
			return nil, err
		}
	}
	return found, nil
}

package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

var errEmpty = errors.New("the table is empty")

// start finds the columns and moves to the first data row. A row that holds all
// the expected names is the header, whatever stands above it.
func (r *Reader) start(expected []string) error {
	if r.started {
		return r.errorf("the table has been read already")
	}
	r.started = true
	if r.openChosen != nil {
		if err := r.openChosen(expected); err != nil {
			return err
		}
	}
	if r.options.Sheet != "" && !r.hasSheets {
		r.note("--sheet has no effect: this is not a workbook")
	}
	named, isNamed := r.source.(source.Named)
	limit := r.layout.Preamble + source.HeadRows
	if isNamed {
		limit = sampleRows
	}
	head := slices.Collect(r.lookAhead(limit))
	switch {
	case r.err != nil && !errors.Is(r.err, io.EOF):
		return r.err // now, or it would show as a column that is absent
	case isNamed && len(named.Names()) > 0:
		r.columns, r.headerRemedy = slices.Clone(named.Names()), pagesRemedy(head)
	case len(head) == 0:
		return r.errorf("%w", errEmpty)
	default:
		r.padded = r.padded && !isNamed // JSON arrays, unlike objects, must be whole
		if err := r.findHeader(head, expected); err != nil {
			return err
		}
	}
	if len(r.columns) == 0 {
		return r.errorf("%w", errEmpty)
	}
	if given := r.options.Columns; len(given) > 0 {
		if len(given) != len(r.columns) {
			return r.errorf("--columns gives %s, but the table has %s", source.Count(len(given), "name"), source.Count(len(r.columns), "column"))
		}
		r.columns, r.headerless = slices.Clone(given), false
	}
	return nil
}

// A heading says where among the first rows the table starts, and what names its columns.
type heading struct {
	above  int           // rows to pass over
	header source.Record // no cells if there is none
	isRow  bool          // the header is the next row, and not a comment or one of those above
}

func headerAt(head []source.Record, i int) heading { return heading{i, head[i], true} }

func (r *Reader) findHeader(head []source.Record, expected []string) error {
	body := slices.DeleteFunc(slices.Clone(head), func(row source.Record) bool { return row.Line < r.layout.FirstLine || row.Line > r.layout.LastLine })
	if len(body) == 0 {
		body = head
	}
	r.shape = inferShape(body, r.padded, r.knownCells())
	if r.targetNumber > r.shape.width {
		expected = []string{strconv.Itoa(r.targetNumber)}
	}
	h, err := r.chooseHeading(head, expected)
	if err != nil {
		return err
	}
	if h.above > 0 {
		title, _ := head[0].First()
		r.note("skipped %s above the table, starting %.40q (--skip overrules)", source.Count(h.above, r.origin.RowWord()), title)
	}
	r.header = h.header
	if !sniff.HoldsNames(h.header.Texts(), expected) {
		r.skipRemedy, r.headerRemedy = r.shape.findSkipRemedy(head[h.above:]), r.otherHeaderRemedy(head, expected)
	}
	data := head[h.above:]
	if h.isRow {
		data = data[1:]
	}
	for range len(head) - len(data) {
		_, _ = r.pop() // these are in hand, so it cannot fail
	}
	if !h.isRow && len(data) > 0 {
		r.ahead[0].BlanksBefore = 0
	}
	if len(h.header.Cells) > 0 {
		if !h.isRow {
			r.noteCommentedHeader()
		}
		r.nameColumns(data)
		return nil
	}
	if r.shape.width < len(r.trained.Inputs) && !r.padded { // the last cells are gaps, and no stray separators
		r.shape.width = sniff.CommonWidth(body)
	}
	r.columns, r.headerless = make([]string, r.shape.width), true
	if r.options.Header == "" && len(r.options.Columns) == 0 {
		r.note("found no header; columns go by position (--header yes overrules)")
	}
	return nil
}

func (r *Reader) chooseHeading(head []source.Record, expected []string) (heading, error) {
	s := r.shape
	switch {
	case r.options.Header == "yes":
		return headerAt(head, 0), nil
	case r.options.Header == "no":
		return heading{}, nil
	case r.options.Skip > 0:
		if sniff.HoldsNames(head[0].Texts(), expected) && !hasLevel(head) {
			return headerAt(head, 0), nil
		}
		if comment, ok := r.namedComment(expected); ok {
			return heading{header: comment}, nil
		}
		return r.judgeFirstRow(head, 0)
	}
	i := s.headerIndex(head, expected)
	if i >= 0 && sniff.HoldsNames(head[i].Texts(), expected) {
		if !slices.ContainsFunc(head[i].Cells, sniff.IsWord) {
			r.noteNumberedHeader(head[i])
		}
		return headerAt(head, i), nil
	}
	if h, ok := r.namedInPreamble(head, expected); ok {
		return h, nil
	}
	first := max(i, 0)
	for i < 0 && first < len(head)-1 && s.isTitle(head[first]) {
		first++
	}
	if body, ok := r.proseEnd(head, first); ok {
		return r.headingAbove(head, body), nil
	}
	if i >= 0 {
		return headerAt(head, i), nil
	}
	return r.judgeFirstRow(head, first)
}

// judgeFirstRow decides whether the row at which the table starts is a header.
func (r *Reader) judgeFirstRow(head []source.Record, first int) (heading, error) {
	row := head[first]
	comment, commented := r.lastComment()
	switch words, values := r.shape.tally(row); {
	case !r.shape.hasValues():
		if commented || !slices.ContainsFunc(row.Cells, sniff.IsWord) || slices.ContainsFunc(row.Cells, r.shape.isKnown) || hasLevel(head[first:]) {
			return heading{above: first, header: comment}, nil
		}
		r.note("took %s as the header (--header no overrules)", r.row(row.Line))
	case words > 0 && words == r.shape.recurringWords(head[first:]),
		words == 0 && !isRangeIndexHeader(head[first:]) && (r.trained.Headerless || !isAxis(head[first:])):
		return heading{above: first, header: comment}, nil
	case values == 0:
	case words == 0 || words > values || valuesAscend(row):
		r.noteNumberedHeader(row)
	default:
		remedy := "pass --header yes or --header no, with --skip N if the table starts lower down"
		if first > 0 || r.options.Skip > 0 {
			remedy = fmt.Sprintf("pass --skip %d with --header yes or --header no", row.Line-1)
		}
		return heading{}, r.errorAt(row.Line, "this could be a header with numbers for names, or data with a stray word; %s", cmp.Or(r.shape.findSkipRemedy(head).text, remedy))
	}
	return headerAt(head, first), nil
}

func (r *Reader) noteNumberedHeader(row source.Record) {
	r.note("took %s as the header, though it holds numbers (--header no overrules)", r.row(row.Line))
}

func (r *Reader) nameColumns(data []source.Record) {
	width := r.header.Extent()
	names := r.header.Texts()
	if r.hasRowNames = r.lacksRowNames(r.header, data); r.hasRowNames {
		r.note("the header is one cell short, so the first column is taken for the rows' names")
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

// lacksRowNames recognises R's write.table, which names every column but the first. A title, or a
// separator within a cell, also makes the rows wider, so their first cells must be like R's names.
func (r *Reader) lacksRowNames(header source.Record, data []source.Record) bool {
	if r.padded || r.shape.width != len(header.Cells)+1 || len(data) == 0 {
		return false
	}
	counts, quoted, worded := true, true, r.layout.Separator != delimited.Comma
	for i, row := range data {
		if len(row.Cells) < r.shape.width {
			return false
		}
		counts, quoted = counts && row.At(0).Text == strconv.Itoa(i+1), quoted && row.StartsQuoted
		worded = worded && !sniff.LooksLikeNumber(row.At(0))
	}
	isAsTrained := r.trained.TableColumns == r.shape.width && sniff.HoldsNames(header.Texts(), r.trained.Names()) &&
		!slices.ContainsFunc(r.trained.Columns(), func(c *schema.Column) bool {
			return c.Position == 1 || c.Position > 1 && header.At(c.Position-2).Text != c.Name
		})
	isNamed := counts || quoted && header.StartsQuoted || worded || r.layout.Separator == delimited.Tab || isAsTrained
	return isNamed && len(sniff.Distinct(columnOf(data, 0))) == len(data)
}

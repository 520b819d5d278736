package table

import (
	"fmt"

	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// widths are the extremes among the rows so far. A short row is whole if the
// columns that it lacks are empty throughout.
type widths struct {
	shortLine, shortCells int // of the row with the fewest cells, if it is short
	fullLine, fullExtent  int // of the row with a value furthest to the right
}

func (r *Reader) checkWidth(row source.Record) error {
	width, extent := len(r.columns), row.Extent()
	switch {
	case extent > width:
		return r.checkLongRow(row)
	case r.padded:
		return nil
	}
	w := &r.widths
	if extent > w.fullExtent {
		w.fullLine, w.fullExtent = row.Line, extent
	}
	if cells := len(row.Cells); cells < width && (w.shortLine == 0 || cells < w.shortCells) {
		w.shortLine, w.shortCells = row.Line, cells
	}
	// Between spaces an empty cell leaves no trace, so the one that is lacking could be any.
	if w.shortLine != 0 && (w.fullExtent > w.shortCells || r.layout.Separator == delimited.Spaces) {
		return r.shortRowError()
	}
	return nil
}

func (r *Reader) shortRowError() error {
	w := r.widths
	remedy := "give it a cell for each column, even an empty one, or remove it"
	switch {
	case r.preambleRemedy(w.shortLine) != "":
		remedy = r.preambleRemedy(w.shortLine)
	case r.layout.Separator == delimited.Spaces && len(r.header.Cells) > 0 && w.fullExtent <= w.shortCells && !r.hasWholeRowAhead():
		remedy = r.renameRemedy()
	case r.layout.Separator == delimited.Spaces:
		remedy = "write NA for each missing value, or remove the row"
	case w.fullExtent > w.shortCells:
		remedy = fmt.Sprintf("column %d has a value on %s, so %s", w.fullExtent, r.row(w.fullLine), remedy)
	}
	return r.errorAt(w.shortLine, "the row has %s, but the table has %s; %s", source.Count(w.shortCells, "cell"), source.Count(len(r.columns), "column"), remedy)
}

func (r *Reader) hasWholeRowAhead() bool {
	for row := range r.lookAhead(sampleRows) {
		if len(row.Cells) == len(r.columns) {
			return true
		}
	}
	return false
}

// renameRemedy is for a header that is not as wide as the rows.
func (r *Reader) renameRemedy() string {
	return fmt.Sprintf("if the header on line %d does not name each column once, pass --skip %[1]d and --columns with %s",
		r.header.Line, source.Count(r.shape.width, "name"))
}

func (r *Reader) checkLongRow(row source.Record) error {
	width := len(r.columns)
	if named, ok := r.source.(source.Named); ok && len(named.Names()) > width {
		r.noteFirst("late key", "ignored keys that the first %d rows lack, such as %.40q on %s",
			sampleRows, named.Names()[row.Extent()-1], r.row(row.Line))
		return nil
	}
	if r.padded {
		r.noteFirst("margin", "ignored cells to the right of the table, the first on %s", r.row(row.Line))
		return nil
	}
	remedy := "quote cells that hold the separator, or remove the extra ones"
	switch {
	case r.preambleRemedy(row.Line) != "":
		remedy = r.preambleRemedy(row.Line)
	case r.layout.Separator == 0:
		remedy = "give every row as many"
	case r.shape.width == row.Extent() && len(r.header.Cells) > 0:
		remedy = r.renameRemedy() + "; or " + remedy
	case r.shape.isValued(width-1) && !r.shape.isWord(width-1, row.At(width-1)) && sniff.IsWord(row.At(width)):
		remedy = fmt.Sprintf("remove remarks such as %.40q from the ends of rows", row.At(width))
	}
	return r.errorAt(row.Line, "the row has %s, but the table has %s; %s", source.Count(row.Extent(), "cell"), source.Count(width, "column"), remedy)
}

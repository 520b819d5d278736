package table

import (
	"iter"
)

// Reader is an open table. Pass it to [ReadTraining] or [NewQueries], once.
// It is not safe for concurrent use.
type Reader struct {
	origin  *origin
	options Options
	closers []func() error

	input     countingReader
	inputSize int64 // 0 unless input.bytes of it tells the progress

	source    source
	book      *workbook // if the source is to be one of its sheets
	separator separator // 0 unless the source is delimited text
	padded    bool      // the format leaves out empty cells at the end of a row

	ahead      []record // read from the source, but not yet passed on
	aheadBytes int
	err        error // follows the records in ahead
	scratch    []cell
	current    record // the data row last passed on

	columns    []string // names; "" where the header gives none
	header     record   // no cells if there is no header row
	headerless bool
	shape      shape
	rows       int             // passed on so far
	totalWords map[string]bool // labels like "Total" that are known to be data

	marks     markEvidence // from all columns
	marksRead bool         // marks includes the rows ahead
}

// fetch reads the next record that is not blank.
func (r *Reader) fetch(buffer []cell) (record, error) {
	for blanks := 0; r.err == nil; blanks++ {
		var row record
		row, r.err = r.source.read(buffer[:0])
		if r.err != nil {
			break
		}
		for j := range row.cells {
			if len(row.cells[j].text) > maxCellBytes {
				r.err = r.errorAt(row.line, "column %d: the cell is longer than the limit of %d KiB", j+1, maxCellBytes>>10)
				return record{}, r.err
			}
		}
		// Where the format marks out its rows, one of nulls is still a row.
		if _, explicit := r.source.(namedSource); explicit || row.extent() > 0 {
			row.blanksBefore += blanks
			return row, nil
		}
		buffer = row.cells
	}
	return record{}, r.err
}

// lookAhead yields up to limit records after the current one, without consuming
// them. It ends early at the memory bound, and at an error, which next reports
// when it gets that far.
func (r *Reader) lookAhead(limit int) iter.Seq[record] {
	return func(yield func(record) bool) {
		for i := range limit {
			if i == len(r.ahead) {
				if r.aheadBytes > lookAheadBytes {
					return
				}
				row, err := r.fetch(make([]cell, 0, len(r.columns)))
				if err != nil {
					return
				}
				r.ahead = append(r.ahead, row)
				r.aheadBytes += row.size()
			}
			if !yield(r.ahead[i]) {
				return
			}
		}
	}
}

func (r *Reader) pop() (record, error) {
	if len(r.ahead) == 0 {
		row, err := r.fetch(r.scratch)
		r.scratch = row.cells
		return row, err
	}
	row := r.ahead[0]
	r.ahead[0] = record{}
	r.ahead = r.ahead[1:]
	r.aheadBytes -= row.size()
	return row, nil
}

// next returns the next data row, or io.EOF. Its cells last until the next call.
func (r *Reader) next() (record, error) {
	for {
		if row, ok := r.blankAsMissing(); ok {
			return row, nil
		}
		row, err := r.pop()
		if err != nil {
			r.noteComments()
			return record{}, err
		}
		if row.blanksBefore > 0 {
			r.noteFirst("blank", "skipped blank rows, the first above %s", r.row(row.line))
		}
		if !r.options.AllRows && r.isNonDataRow(row) {
			continue
		}
		r.rows++
		r.current = row
		return row, r.checkWidth(row)
	}
}

// blankAsMissing handles a table of one column, where a blank row between two
// others is the only way to leave a value out. Skipping it would shift the rest.
func (r *Reader) blankAsMissing() (record, bool) {
	if len(r.columns) != 1 {
		return record{}, false
	}
	for row := range r.lookAhead(1) {
		if row.blanksBefore > 0 {
			r.ahead[0].blanksBefore--
			return record{line: row.line - row.blanksBefore}, true
		}
	}
	return record{}, false
}

func (r *Reader) noteComments() {
	if text, ok := r.source.(*delimitedSource); ok && text.FirstComment() != 0 {
		r.note("skipped comments that start with #, the first on line %d (--all-rows keeps them)", text.FirstComment())
	}
}

func (r *Reader) checkWidth(row record) error {
	width := len(r.columns)
	if len(row.cells) == width || row.extent() <= width && (r.padded || len(row.cells) > width) {
		return nil
	}
	if named, ok := r.source.(namedSource); ok && len(named.names()) > width {
		r.noteFirst("late key", "ignored keys that the first %d rows lack, such as %.40q on %s",
			sampleRows, named.names()[row.extent()-1], r.row(row.line))
		return nil
	}
	if r.padded {
		r.noteFirst("margin", "ignored cells to the right of the table, the first on %s", r.row(row.line))
		return nil
	}
	if len(row.cells) < width {
		return r.errorAt(row.line, "the row has %s, but the table has %s; complete or remove it",
			count(len(row.cells), "cell"), count(width, "column"))
	}
	return r.errorAt(row.line, "the row has %s, but the table has %s; quote cells that hold the separator, or remove the extra ones",
		count(row.extent(), "cell"), count(width, "column"))
}

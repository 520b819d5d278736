package table

import (
	"iter"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/delimited"
	"github.com/gpstream/gpstream/internal/table/source"
)

// Reader is an open table. Pass it to [ReadTraining] or [NewQueries], once.
// It is not safe for concurrent use.
type Reader struct {
	origin  *source.Origin
	options Options
	closers []func() error

	input     source.CountingReader
	inputSize int64 // 0 unless input.bytes of it tells the progress

	// trained is the model's schema when reading queries, and otherwise empty.
	trained schema.Schema
	// openChosen sets the source, once it is known which columns are expected.
	// They tell which table of a file is meant, and how to cut its lines.
	openChosen func(expected []string) error
	hasSheets  bool // the format may hold several tables

	source        source.Source
	layout        delimited.Layout // zero unless the source is delimited text
	padded        bool             // the format leaves out empty cells at the end of a row
	storesNumbers bool             // each column has a type, so digits in text were meant as text

	ahead      []source.Record // read from the source, but not yet passed on
	aheadBytes int
	err        error // follows the records in ahead
	scratch    []source.Cell
	current    source.Record // the data row last passed on

	started      bool
	columns      []string      // names; "" where the header gives none
	header       source.Record // no cells if there is no header row
	headerless   bool
	hasRowNames  bool // in a first column, which the header has no cell for
	targetNumber int  // --target, if it is a number: a position, or a name if it is too large for one
	shape        shape
	skipRemedy   skipRemedy
	headerRemedy string // for a name that is not found

	rows      int // passed on so far
	widths    widths
	summaries summaries
	closing   bool // the rest of the rows are summaries and footnotes

	typed    []*column         // those that have given a number or a time so far
	training []*trainingColumn // nil when reading queries
	asked    []*queryColumn    // nil in training
	weight   *weightColumn     // nil unless the rows are weighted

	marks     markEvidence // from all columns
	marksRead bool         // marks includes the rows ahead
	// contradictsTraining says that among those rows a column has another decimal mark than it was trained with.
	contradictsTraining bool
}

// fetch reads the next record that is not blank.
func (r *Reader) fetch(buffer []source.Cell) (source.Record, error) {
	for blanks := 0; r.err == nil; blanks++ {
		var row source.Record
		row, r.err = r.source.Read(buffer[:0])
		if r.err != nil {
			break
		}
		for j := range row.Cells {
			if len(row.Cells[j].Text) > source.MaxCellBytes {
				r.err = r.errorAt(row.Line, "column %d: the cell is longer than the limit of %d KiB", j+1, source.MaxCellBytes>>10)
				return source.Record{}, r.err
			}
		}
		// Where the format marks out its rows, one of nulls is still a row.
		if r.namesColumns() || row.Extent() > 0 {
			row.BlanksBefore += blanks
			return row, nil
		}
		buffer = row.Cells
	}
	return source.Record{}, r.err
}

// lookAhead yields up to limit records after the current one, without consuming
// them. It ends early at the memory bound, and at an error, which next reports
// when it gets that far.
func (r *Reader) lookAhead(limit int) iter.Seq[source.Record] {
	return func(yield func(source.Record) bool) {
		for i := range limit {
			if i == len(r.ahead) {
				if r.aheadBytes > lookAheadBytes {
					return
				}
				row, err := r.fetch(make([]source.Cell, 0, len(r.columns)))
				if err != nil {
					return
				}
				r.ahead = append(r.ahead, row)
				r.aheadBytes += row.Size()
			}
			if !yield(r.ahead[i]) {
				return
			}
		}
	}
}

func (r *Reader) pop() (source.Record, error) {
	if len(r.ahead) == 0 {
		row, err := r.fetch(r.scratch)
		r.scratch = row.Cells
		return row, err
	}
	row := r.ahead[0]
	r.ahead[0] = source.Record{}
	r.ahead = r.ahead[1:]
	r.aheadBytes -= row.Size()
	return row, nil
}

// next returns the next data row, or io.EOF. Its cells last until the next call.
func (r *Reader) next() (source.Record, error) {
	for {
		if row, ok := r.blankAsMissing(); ok {
			return row, nil
		}
		row, err := r.pop()
		if err != nil {
			r.noteComments()
			return source.Record{}, err
		}
		if row.BlanksBefore > 0 {
			r.noteFirst("blank", "skipped blank rows, the first above %s", r.row(row.Line))
		}
		if !r.options.AllRows && r.isNonDataRow(row) {
			continue
		}
		r.rows++
		r.scratch, r.current = r.current.Cells, row // so that the next row can be held against this one
		return row, r.checkWidth(row)
	}
}

// blankAsMissing handles a table of one column, where a blank row between two
// others is the only way to leave a value out. Skipping it would shift the rest.
func (r *Reader) blankAsMissing() (source.Record, bool) {
	if len(r.columns) != 1 {
		return source.Record{}, false
	}
	for row := range r.lookAhead(1) {
		if row.BlanksBefore > 0 {
			r.ahead[0].BlanksBefore--
			return source.Record{Line: row.Line - row.BlanksBefore}, true
		}
	}
	return source.Record{}, false
}

func (r *Reader) noteComments() {
	if text, ok := r.source.(*delimited.Source); ok && text.FirstComment() != 0 {
		r.note("skipped comments that start with #, the first on line %d (--all-rows keeps them)", text.FirstComment())
	}
}

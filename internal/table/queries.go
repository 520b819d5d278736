package table

import (
	"cmp"
	"errors"
	"io"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
	"github.com/gpstream/gpstream/pkg/field"
)

// QueryOptions say what to read besides the coded inputs.
type QueryOptions struct {
	Keep     []string // columns to carry to the output, by name or position from 1
	KeepFlag string   // that names them, if it is not --keep
	Target   bool     // fill Batch.Y and Batch.Weights; a row without a target, or of weight 0, is then incomplete
	Values   bool     // fill Batch.Values
	Learn    bool     // the rows are to be learnt, which the notes then say
}

// Batch is a run of rows. It shares nothing with other batches.
type Batch struct {
	// Complete has an entry for every row, false where a value is missing. X, Y,
	// Weights, NoiseSD and Values hold the complete rows only.
	Complete []bool
	X        []float64 // row-major, Schema.Width() wide
	Y        []float64 // the value, or the index of the class
	Weights  []float64 // above 0; nil unless the table has the model's weight column
	NoiseSD  []float64 // NaN for the usual error; nil unless the table has the model's column of known errors
	// Values are the inputs in training order and then any known error and time, free of the
	// table's spelling: coding them with Schema.Bind(Queries.Columns()) gives exactly X.
	Values [][]field.Value
	// Kept is the text of the kept columns for every row, row-major.
	Kept []string
	// Before counts the complete rows of the earlier batches.
	Before int
	// Bytes is about the memory that the batch holds.
	Bytes int
	// Last says that the table is known to end here.
	Last bool
}

// CompleteRows counts the rows that can be predicted.
func (b *Batch) CompleteRows() int {
	n := 0
	for _, complete := range b.Complete {
		if complete {
			n++
		}
	}
	return n
}

// Queries streams the rows of a table, coded for a model.
type Queries struct {
	reader  *Reader
	schema  *schema.Schema
	options QueryOptions
	coder   *schema.Coder
	width   int
	columns []queryColumn // the inputs, then the target if it is wanted
	sides   []queryColumn // of known errors and times
	kept    []int
	row     []field.Value // one per entry of columns
	values  []field.Value // holds those of the batch in the making
	given   int           // complete rows
	err     error
}

type queryColumn struct {
	column
	levels *schema.LevelIndex
}

// NewQueries matches the table's columns to the inputs of s.
func NewQueries(r *Reader, s *schema.Schema, o QueryOptions) (*Queries, error) {
	r.trained = *s
	if len(r.options.MissingWords) == 0 {
		r.options.MissingWords = s.MissingWords
	}
	var expected []string
	if !s.Headerless {
		expected = s.Names()
	}
	if err := r.start(expected); err != nil {
		return nil, err
	}
	found, findSide, err := r.matchColumns(s, o.Target)
	if err != nil {
		return nil, err
	}
	q := &Queries{reader: r, schema: s, options: o, width: s.Width(), row: make([]field.Value, len(found))}
	if err := q.takeSides(findSide); err != nil {
		return nil, err
	}
	if q.kept, err = r.findColumns(cmp.Or(o.KeepFlag, "--keep"), o.Keep); err != nil {
		return nil, err
	}
	if q.coder, err = s.Bind(nil); err != nil {
		return nil, err
	}
	for i, j := range found {
		trained := &s.Target
		if i < len(s.Inputs) {
			trained = &s.Inputs[i]
		}
		for _, level := range trained.Levels {
			r.summaries.addLevel(sniff.AsSummaryLabel(level))
		}
		q.columns = append(q.columns, queryColumn{r.newColumn(j, trained), schema.NewLevelIndex(trained.Levels)})
	}
	for i := range q.columns {
		r.asked = append(r.asked, &q.columns[i])
	}
	return q, nil
}

// Next returns up to maxRows rows, fewer if they are wide, and io.EOF when there
// are none left. After an error it returns the same error.
func (q *Queries) Next(maxRows int) (*Batch, error) {
	if q.err != nil {
		return nil, q.err
	}
	const floatBytes, valueBytes, stringBytes = 8, 32, 16
	rowBytes := floatBytes*q.width + stringBytes*len(q.kept)
	if q.options.Values {
		rowBytes += valueBytes * len(q.row)
	}
	maxRows = max(1, min(maxRows, batchBytes/rowBytes))
	b := &Batch{Before: q.given, Complete: make([]bool, 0, maxRows), X: make([]float64, 0, maxRows*q.width)}
	if q.options.Values {
		b.Values, q.values = make([][]field.Value, 0, maxRows), make([]field.Value, 0, maxRows*(len(q.schema.Inputs)+len(q.sides)))
	}
	for textBytes := 0; len(b.Complete) < maxRows && textBytes < batchBytes && q.err == nil; {
		var row source.Record
		row, q.err = q.reader.next()
		if q.err == nil {
			q.err = q.add(b, row)
			textBytes += q.keep(b, row)
		}
		b.Bytes = textBytes + rowBytes*len(b.Complete)
	}
	q.given += b.CompleteRows()
	if errors.Is(q.err, io.EOF) {
		q.err = cmp.Or(q.reader.checkSomeRowCounts(), q.err)
	}
	if errors.Is(q.err, io.EOF) {
		for _, warning := range q.coder.WarningsFor(q.verb("answered")) {
			q.reader.note("%s", warning)
		}
		q.reader.warnOfCodes(q.reader.typed)
		if b.Last = true; len(b.Complete) > 0 {
			return b, nil
		}
	}
	if q.err != nil {
		return nil, q.err
	}
	return b, nil
}

// keep adds the row's kept cells, and returns how much text the batch now holds
// for the row.
func (q *Queries) keep(b *Batch, row source.Record) (textBytes int) {
	for _, j := range q.kept {
		text := strings.Clone(row.At(j).String()) // lets go of the rest of the line
		b.Kept = append(b.Kept, text)
		textBytes += len(text)
	}
	if q.options.Values {
		for _, v := range q.row {
			if v.Kind() == field.KindText {
				textBytes += len(v.String())
			}
		}
	}
	return textBytes
}

func (q *Queries) add(b *Batch, row source.Record) (err error) {
	if q.reader.passesOver(row) {
		for i := range q.columns {
			q.columns[i].addToSum(row)
		}
		for i := range q.sides {
			q.sides[i].addToSum(row)
		}
		b.Complete = append(b.Complete, false)
		return nil
	}
	var gap *queryColumn
	for i := range q.columns {
		c := &q.columns[i]
		if q.row[i], err = c.read(row.Line, row.At(c.index)); err != nil {
			return err
		}
		switch {
		case q.row[i].Kind() != field.KindMissing:
		case len(c.trained.Fill) == 0:
			gap = cmp.Or(gap, c)
		case q.schema.KeepsGaps:
			q.reader.noteFirst("filled", "rows with missing values are %s without them; the first is on %s, in %s", q.verb("predicted"), q.reader.row(row.Line), c)
		default:
			q.reader.noteFirst("filled", "filled missing values with the training mean, the first on %s in %s", q.reader.row(row.Line), c)
		}
	}
	b.Complete = append(b.Complete, gap == nil)
	if gap != nil {
		fate := "get no prediction"
		if q.options.Learn {
			fate = "are not learnt"
		}
		q.reader.noteFirst("incomplete", "rows with a missing value %s; the first is on %s, in %s", fate, q.reader.row(row.Line), gap)
		return nil
	}
	inputs := q.row[:len(q.schema.Inputs)]
	start := len(b.X)
	b.X = b.X[:start+q.width]
	if err := q.coder.Code(b.X[start:], inputs); err != nil {
		return q.reader.errorAt(row.Line, "%w", err)
	}
	if q.options.Values {
		end := len(q.values) + len(inputs) + len(q.sides)
		b.Values = append(b.Values, append(q.values[len(q.values):len(q.values):end], inputs...))
		q.values = q.values[:end]
	}
	if err := q.addSides(b, row); err != nil {
		return err
	}
	if c := q.reader.weight; c != nil {
		w, err := c.read(row)
		if err != nil {
			return err
		}
		b.Weights = append(b.Weights, w)
	}
	if q.options.Target {
		y, err := q.columns[len(inputs)].target(row.Line, q.row[len(inputs)])
		b.Y = append(b.Y, y)
		return err
	}
	return nil
}

// read returns value in the spelling that the schema's coder takes.
func (c *queryColumn) read(line int, value source.Cell) (field.Value, error) {
	kind := c.trained.Kind
	if kind == schema.Categorical && !value.Empty() {
		// A trained level wins over a word for missing, if it is spelt the same: NA may be Namibia, but is not Na.
		if i := c.levels.Find(field.Text(value.String())); i != schema.NotFound && (c.trained.Levels[i] == value.String() || !c.isGap(value, kind)) {
			return field.Text(c.trained.Levels[i]), nil
		}
	}
	if c.isGap(value, kind) {
		return field.Value{}, nil
	}
	switch kind {
	case schema.Numeric:
		v, err := c.number(line, value)
		return field.Number(v), err
	case schema.Time:
		m, err := c.moment(line, value)
		return field.Text(m.String()), err
	case schema.Boolean:
		return c.boolean(line, value)
	default:
		return field.Text(strings.Clone(value.String())), nil
	}
}

func (c *queryColumn) boolean(line int, value source.Cell) (field.Value, error) {
	if truth, ok := schema.ParseBool(value.Text); ok {
		return field.Bool(truth), nil
	}
	if v, ok := numeral.ParsePlain(value.String(), true); ok && (v == 0 || v == 1) {
		return field.Bool(v == 1), nil
	}
	return field.Value{}, c.mismatchError(line, value, "true, false, yes, no, 1 or 0")
}

func (c *queryColumn) target(line int, v field.Value) (float64, error) {
	if c.trained.Kind != schema.Categorical {
		return v.Float(), nil
	}
	class := c.levels.Find(v)
	if class == schema.NotFound {
		return 0, c.errorAt(line, "the label %.40q was not seen in training; the classes are %s; mend or remove the row",
			v, schema.QuoteList(c.trained.Levels))
	}
	return float64(class), nil
}

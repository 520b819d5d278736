package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// Writer writes predictions as CSV, one row for every row of the table. It
// shares no state with its Queries, so the two may run in different goroutines.
type Writer struct {
	out     *bufio.Writer
	kept    int
	outputs []prediction.Output
	results int // columns after the kept ones
	rows    int
	line    []byte
}

// NewWriter writes the header for the answers to a request.
func NewWriter(w io.Writer, q *Queries, request prediction.Request) (*Writer, error) {
	if err := prediction.CheckFor(q.schema.Shape(), request); err != nil {
		return nil, err
	}
	outputs := prediction.Outputs(q.schema.Shape(), request)
	var results []string
	for _, o := range outputs {
		results = append(results, o.Columns...)
	}
	var header []byte
	for _, j := range q.kept {
		name := q.reader.columnName(j)
		if slices.Contains(results, name) {
			q.reader.note("the kept column %.40q is written as %.46q, since a result has its name", name, "input_"+name)
			name = "input_" + name
		}
		header = append(appendText(header, name), ',')
	}
	for _, name := range results {
		header = append(appendText(header, name), ',')
	}
	header[len(header)-1] = '\n'
	writer := &Writer{out: bufio.NewWriterSize(w, source.BufferBytes), kept: len(q.kept), outputs: outputs, results: len(results)}
	_, err := writer.out.Write(header)
	return writer, err
}

// Write adds the rows of b. An incomplete row gets empty results.
func (w *Writer) Write(b *Batch, p *prediction.Prediction) error {
	if err := w.check(b, p); err != nil {
		return err
	}
	answered := 0
	for i, complete := range b.Complete {
		w.rows++
		w.line = w.line[:0]
		for _, text := range b.Kept[i*w.kept : (i+1)*w.kept] {
			w.line = append(appendText(w.line, text), ',')
		}
		if complete {
			if err := w.appendResults(p, answered); err != nil {
				return err
			}
			answered++
		} else {
			w.line = append(w.line, strings.Repeat(",", w.results)...)
		}
		w.line[len(w.line)-1] = '\n'
		if _, err := w.out.Write(w.line); err != nil {
			return err
		}
	}
	return nil
}

// Flush writes out what is buffered.
func (w *Writer) Flush() error { return w.out.Flush() }

func (w *Writer) check(b *Batch, p *prediction.Prediction) error {
	if len(b.Kept) != w.kept*len(b.Complete) {
		return errors.New("the batch is not from the writer's table")
	}
	return prediction.Check(p, w.outputs, b.CompleteRows())
}

func (w *Writer) appendResults(p *prediction.Prediction, i int) error {
	for k := range w.outputs {
		o := &w.outputs[k]
		if o.Texts != nil {
			w.line = append(appendText(w.line, (*o.Texts(p))[i]), ',')
		}
		for _, v := range o.Row(p, i) {
			if o.ToCell != nil {
				v = o.ToCell(v)
			}
			if math.IsNaN(v) || math.IsInf(v, 0) {
				return fmt.Errorf("the prediction for row %d is not finite; check that row for extreme values", w.rows)
			}
			w.line = append(source.AppendFloat(w.line, v), ',')
		}
	}
	return nil
}

// appendText writes one CSV cell. Semicolons and tabs are quoted too, because
// spreadsheets in some countries split at them.
func appendText(dst []byte, text string) []byte {
	if looksLikeFormula(text) {
		text = "'" + text
	}
	if !strings.ContainsAny(text, ",;\t\"\r\n") && !strings.HasPrefix(text, "#") {
		return append(dst, text...)
	}
	dst = append(dst, '"')
	dst = append(dst, strings.ReplaceAll(text, `"`, `""`)...)
	return append(dst, '"')
}

// looksLikeFormula reports whether a spreadsheet would evaluate text. A signed
// number or a bare sign is safe, and is left as it is.
func looksLikeFormula(text string) bool {
	text = source.Trim(text)
	if text == "" {
		return false
	}
	if text[0] == '+' || text[0] == '-' {
		return strings.Trim(text, "+-") != "" && !sniff.LooksLikeNumber(source.Cell{Text: text})
	}
	return text[0] == '=' || text[0] == '@'
}

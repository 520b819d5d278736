package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/field"
)

type pipeColumn struct {
	Name   string   `json:"name"`
	Texts  []string `json:"texts"`            // if not nil, the column's numbers are places in it
	Labels bool     `json:"labels,omitempty"` // it holds labels, even if they look like numbers
}

// openLabelled opens a table that has the target, and returns the head by which to read it and its weights.
func (m heldModel) openLabelled(request *pipeRequest, note func(string)) (*table.Reader, *model.Head, error) {
	r, err := request.openQueries(&m.Head.Schema, m.tables, note)
	if err != nil {
		return nil, nil, err
	}
	h, err := request.weightedHead(m.Head)
	return r, h, err
}

// openQueries is openTable for a model, which takes truth values where it was trained on 0 and 1.
func (r *pipeRequest) openQueries(s *schema.Schema, flags cli.TableFlags, note func(string)) (*table.Reader, error) {
	names := make([]string, len(r.Columns))
	for j, c := range r.Columns {
		names[j] = c.Name
	}
	trained := append(slices.Clip(s.Inputs), s.Target)
	found, _ := schema.MatchNames(append(s.Names(), s.Target.Name), names) // the reader tells of any fault
	for i, j := range found {
		if c := trained[i]; j != schema.NotFound && (c.Kind == schema.Numeric || slices.Equal(c.Levels, []string{"0", "1"})) {
			r.Columns[j].Texts = truthsAsDigits(r.Columns[j].Texts)
		}
	}
	return r.openTable(flags, note)
}

// truthsAsDigits leaves the texts as they are unless all are truth values or gaps.
func truthsAsDigits(texts []string) []string {
	digits := slices.Clone(texts)
	for i, text := range texts {
		switch text {
		case "false":
			digits[i] = "0"
		case "true":
			digits[i] = "1"
		case "":
		default:
			return texts
		}
	}
	return digits
}

// openTable reads the body as little-endian float64, a column after another.
func (r *pipeRequest) openTable(flags cli.TableFlags, note func(string)) (*table.Reader, error) {
	if r.Rows < 0 || r.Rows > len(r.body) || len(r.body) != 8*r.Rows*len(r.Columns) {
		return nil, fmt.Errorf("the request has %d bytes for %d rows of %d columns; give 8 for each cell", len(r.body), r.Rows, len(r.Columns))
	}
	frame := table.Frame{Rows: r.Rows, At: r.cell}
	for j, c := range r.Columns {
		if err := r.checkPlaces(j); err != nil {
			return nil, err
		}
		frame.Columns, frame.Labels = append(frame.Columns, c.Name), append(frame.Labels, c.Labels)
	}
	return table.OpenFrame(frame, flags.ReaderOptions(note))
}

func (r *pipeRequest) checkPlaces(column int) error {
	c := r.Columns[column]
	if c.Texts == nil {
		return nil
	}
	for row := range r.Rows {
		if v := r.number(row, column); v < 0 || v >= float64(len(c.Texts)) || v > math.Floor(v) {
			return fmt.Errorf("row %d, column %.40q: %g is not a place among its %d texts", row+1, c.Name, v, len(c.Texts))
		}
	}
	return nil
}

func (r *pipeRequest) number(row, column int) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(r.body[8*(column*r.Rows+row):]))
}

func (r *pipeRequest) cell(row, column int) field.Value {
	v, texts := r.number(row, column), r.Columns[column].Texts
	if texts == nil || math.IsNaN(v) {
		return field.Number(v)
	}
	return field.Text(texts[int(v)])
}

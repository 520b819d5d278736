package main

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/field"
)

// readForService reads a table as predict or update would, and gives it back as a service takes it, which interprets no text.
func readForService(request *pipeRequest, reply *pipeReply) error {
	var s schema.Schema
	err := json.Unmarshal(request.Schema, &s)
	if err == nil {
		err = s.Validate()
	}
	if err != nil {
		return fmt.Errorf(`"schema" cannot be used (%w); give what GET /v2/models/NAME/schema returns, or upgrade gpstream`, err)
	}
	flags := &trainingFlags{}
	if len(request.Flags) > 0 { // making the parser takes longer than reading a few rows
		if flags, err = request.trainingFlags(); err != nil {
			return err
		}
	}
	r, err := request.openQueries(&s, flags.TableFlags, func(note string) {
		if !strings.Contains(note, "not seen in training") { // the service will say so
			reply.note(note)
		}
	})
	if err != nil {
		return err
	}
	q, err := table.NewQueries(r, &s, table.QueryOptions{Values: true, Target: request.Learn, Learn: request.Learn})
	if err != nil {
		return err
	}
	var read plainTable
	for {
		batch, err := q.Next(min(q.MostRows(), 1<<14))
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if i := slices.Index(batch.Complete, false); i >= 0 && !request.Learn { // leaving it out would shift the answers
			return fmt.Errorf("row %d: %w for one of the inputs, and the model takes no gaps; fill it in", batch.Before+i+1, schema.ErrMissing)
		}
		read.addBatch(batch, q.Columns(), &s)
	}
	if len(read) == 0 {
		return errors.New("the table has no row that can be used; give each row its inputs and a target")
	}
	for _, c := range read {
		reply.Columns, reply.body = append(reply.Columns, c.pipeColumn), append(reply.body, c.cells...)
	}
	return nil
}

// plainTable gathers values a column at a time, as the pipe carries them.
type plainTable []*plainColumn

type plainColumn struct {
	pipeColumn
	places map[string]int // of Texts
	cells  []byte
}

func (t *plainTable) addBatch(b *table.Batch, names []string, s *schema.Schema) {
	targets := b.Targets(s)
	for i, row := range b.Values {
		for j, v := range row {
			t.column(j, names[j]).add(v)
		}
		if b.Y != nil {
			t.column(len(row), s.Target.Name).add(targets[i])
		}
		if b.Weights != nil {
			t.column(len(row)+1, s.RowWeight.Name).add(field.Number(b.Weights[i]))
		}
	}
}

// column starts column j if the table has yet to reach it.
func (t *plainTable) column(j int, name string) *plainColumn {
	if j == len(*t) {
		*t = append(*t, &plainColumn{pipeColumn: pipeColumn{Name: name}, places: map[string]int{}})
	}
	return (*t)[j]
}

func (c *plainColumn) add(v field.Value) {
	number := v.Float()
	switch v.Kind() {
	case field.KindMissing:
		number = math.NaN()
	case field.KindText:
		place, known := c.places[v.String()]
		if !known {
			place = len(c.Texts)
			c.places[v.String()], c.Texts = place, append(c.Texts, v.String())
		}
		number = float64(place)
	default:
	}
	c.cells = binary.LittleEndian.AppendUint64(c.cells, math.Float64bits(number))
}

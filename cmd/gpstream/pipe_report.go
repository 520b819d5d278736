package main

import (
	"bytes"
	"context"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/eval/report"
	"github.com/gpstream/gpstream/internal/table"
)

func (held heldModels) report(ctx context.Context, request *pipeRequest, reply *pipeReply) error {
	m, err := held.find(request.Model)
	if err != nil {
		return err
	}
	var notes []string
	r, h, err := m.openLabelled(request, func(text string) {
		reply.note(text)
		notes = append(notes, text)
	})
	if err != nil {
		return err
	}
	q, err := table.NewQueries(r, &h.Schema, table.QueryOptions{Target: true})
	if err != nil {
		return err
	}
	test, weights, err := readTest(q, reply.note)
	if err != nil {
		return err
	}
	page, err := report.Build(ctx, m.Model, test, report.Options{
		ModelName: "the model of " + h.Schema.Target.Name, TableName: "a table", Weights: weights, Notes: notes,
		Memory: engine.DefaultMemory, Operations: report.DefaultOperations, Progress: reply.progress,
	})
	if err != nil {
		return err
	}
	var html bytes.Buffer
	err = page.Write(&html)
	reply.body = html.Bytes()
	return err
}

package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/internal/table/feed"
)

// modelAndTable are the arguments of the commands that run a model file on a table.
type modelAndTable struct {
	Model  string    `arg:"" help:"A file from gpstream train."`
	Table  []string  `arg:"" help:"A table with the model's inputs; - for standard input."`
	Memory cli.Bytes `default:"4GiB" placeholder:"SIZE" help:"For cached factorisations (default: ${default})."`
	cli.TableFlags
}

// withModel loads the whole model, and opens the table for it.
func (f modelAndTable) withModel(note func(string), use func(*model.Model, *table.Queries) error) error {
	m, err := model.Load(f.Model)
	if err != nil {
		return err
	}
	return f.withQueries(m.Head, table.QueryOptions{Target: true}, note, func(q *table.Queries) error { return use(m, q) })
}

// withFile is withModel for a command that only predicts, and so may not need every shard.
func (f modelAndTable) withFile(o table.QueryOptions, use func(*model.File, *table.Queries) error) error {
	m, err := model.Open(f.Model)
	if err != nil {
		return err
	}
	defer m.Close()
	return f.withQueries(m.Head, o, cli.Note, func(q *table.Queries) error { return use(m, q) })
}

func (f modelAndTable) withQueries(h *model.Head, o table.QueryOptions, note func(string), use func(*table.Queries) error) error {
	r, err := f.Open(f.Table, note)
	if err != nil {
		return err
	}
	defer r.Close()
	q, err := table.NewQueries(r, &h.Schema, o)
	if err != nil {
		return err
	}
	return use(q)
}

// predictions calls use for each batch of a table, with the model's answers.
type predictions func(use func(*table.Batch, *engine.Prediction) error) error

// predictions refuses a bad rule at once, and leaves the work to what it returns.
func (f modelAndTable) predictions(ctx context.Context, m *model.File, q *table.Queries, flags cli.RuleFlags, request prediction.Request) (predictions, error) {
	predictor := engine.NewPredictorOf(m.Head, m.Shard, int64(f.Memory))
	rule, err := flags.Options()
	if err == nil {
		_, err = predictor.BatchRows(rule, request)
	}
	answerer := feed.Answerer{Head: m.Head, Predictor: predictor, Rule: rule, Request: request, Note: cli.Note, ThenExit: true}
	return func(use func(*table.Batch, *engine.Prediction) error) error {
		var progress cli.Progress
		defer progress.Close()
		rows := 0
		progress.Show("predicting rows", rows, -1)
		return answerer.Each(ctx, q, func(batch *table.Batch, p *engine.Prediction) error {
			progress.Close() // the results may go to the same terminal
			if err := use(batch, p); err != nil {
				return err
			}
			rows += len(batch.Complete)
			progress.Show("predicting rows", rows, -1)
			return nil
		})
	}, err
}

// mostTestRows is how much of a table compare and report hold in memory.
const mostTestRows = 100_000

// readTest returns the coded inputs, the targets and any weights of the first complete rows.
func readTest(q *table.Queries, note func(string)) (test model.Rows, weights []float64, err error) {
	for {
		batch, err := q.Next(max(1, mostTestRows-len(test.Y)))
		switch {
		case errors.Is(err, io.EOF) && len(test.Y) == 0:
			return test, weights, score.ErrNoRows
		case errors.Is(err, io.EOF):
			return test, weights, nil
		case err != nil:
			return test, weights, err
		case len(test.Y) == mostTestRows:
			note(fmt.Sprintf("using only the first %d complete rows", mostTestRows))
			return test, weights, nil
		}
		test.X, test.Y = append(test.X, batch.X...), append(test.Y, batch.Y...)
		weights = append(weights, batch.Weights...)
	}
}

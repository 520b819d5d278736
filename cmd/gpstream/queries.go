package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/internal/table"
)

// modelAndTable are the arguments of the commands that run a model file on a table.
type modelAndTable struct {
	Model  string    `arg:"" help:"A file from gpstream train."`
	Table  string    `arg:"" help:"A table with the model's inputs; - for standard input."`
	Memory cli.Bytes `default:"4GiB" placeholder:"SIZE" help:"For cached factorisations (default: ${default})."`
	cli.TableFlags
}

// withQueries loads the model and opens the table for it.
func (f modelAndTable) withQueries(o table.QueryOptions, use func(*model.Model, *table.Queries) error) error {
	m, err := model.Load(f.Model)
	if err != nil {
		return err
	}
	r, err := f.Open(f.Table, cli.Note)
	if err != nil {
		return err
	}
	defer r.Close()
	q, err := table.NewQueries(r, &m.Head.Schema, o)
	if err != nil {
		return err
	}
	return use(m, q)
}

// predictions calls use for each batch of a table, with the model's answers.
type predictions func(use func(*table.Batch, *engine.Prediction) error) error

// predictions refuses a bad rule at once, and leaves the work to what it returns.
func (f modelAndTable) predictions(ctx context.Context, m *model.Model, q *table.Queries, flags cli.RuleFlags, request prediction.Request) (predictions, error) {
	predictor := engine.NewPredictor(m, int64(f.Memory))
	rule, err := flags.Options()
	if err != nil {
		return nil, err
	}
	batchRows, err := predictor.BatchRows(rule, request)
	// Reading, predicting and writing overlap.
	answers := func(yield func(answered, error) bool) {
		for batch, err := range parallel.Ahead(batches(q, batchRows)) {
			a := answered{batch: batch}
			if err == nil {
				a.prediction, err = predictor.PredictWith(ctx, batch.X, rule, request)
			}
			if !yield(a, err) || err != nil {
				return
			}
		}
	}
	return func(use func(*table.Batch, *engine.Prediction) error) error {
		var progress cli.Progress
		defer progress.Close()
		rows, far := 0, 0
		progress.Show("predicting rows", rows, -1)
		for a, err := range parallel.Ahead(answers) {
			if err != nil {
				return err
			}
			progress.Close() // the results may go to the same terminal
			if err := use(a.batch, a.prediction); err != nil {
				return err
			}
			rows, far = rows+len(a.batch.Complete), far+a.prediction.Far
			progress.Show("predicting rows", rows, -1)
		}
		progress.Close()
		if far > 0 {
			cli.Note(prediction.FarNote(far, rows))
		}
		return nil
	}, err
}

type answered struct {
	batch      *table.Batch
	prediction *engine.Prediction
}

// batches ends after the table's last row, or with an error.
func batches(q *table.Queries, rows int) iter.Seq2[*table.Batch, error] {
	return func(yield func(*table.Batch, error) bool) {
		for {
			batch, err := q.Next(rows)
			if errors.Is(err, io.EOF) || !yield(batch, err) || err != nil {
				return
			}
		}
	}
}

// mostTestRows is how much of a table compare and report hold in memory.
const mostTestRows = 100_000

// readTest returns the coded inputs and the targets of the first complete rows.
func readTest(q *table.Queries) (test model.Rows, err error) {
	for {
		batch, err := q.Next(max(1, mostTestRows-len(test.Y)))
		switch {
		case errors.Is(err, io.EOF) && len(test.Y) == 0:
			return test, score.ErrNoRows
		case errors.Is(err, io.EOF):
			return test, nil
		case err != nil:
			return test, err
		case len(test.Y) == mostTestRows:
			cli.Note(fmt.Sprintf("using only the first %d complete rows", mostTestRows))
			return test, nil
		}
		test.X, test.Y = append(test.X, batch.X...), append(test.Y, batch.Y...)
	}
}

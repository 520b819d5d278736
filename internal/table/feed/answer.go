package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Answerer predicts the rows of a table.
type Answerer struct {
	Head      *model.Head
	Predictor *engine.Predictor
	Rule      combine.Options
	Request   prediction.Request
	Note      func(string) // is told at the end how many rows were far from the training data

	// ThenExit suits a command that exits afterwards, and not a library. Batches are read, predicted and used at once,
	// so after an error the table may be read a little longer. And the predictor keeps nothing from the last batch.
	ThenExit bool
}

type answered struct {
	batch      *table.Batch
	prediction *engine.Prediction
}

// Each calls use for each batch of the table, with the answers to its complete rows.
func (a Answerer) Each(ctx context.Context, q *table.Queries, use func(*table.Batch, *engine.Prediction) error) error {
	batchRows, err := a.Predictor.BatchRows(a.Rule, a.Request)
	if err != nil {
		return err
	}
	var answers iter.Seq2[answered, error]
	if read := batches(q, min(batchRows, q.MostRows())); a.ThenExit {
		answers = parallel.Ahead(a.answers(ctx, parallel.Ahead(read)))
	} else {
		answers = a.answers(ctx, read)
	}
	rows, far := 0, 0
	for next, err := range answers {
		if err != nil {
			return err
		}
		if err := use(next.batch, next.prediction); err != nil {
			return err
		}
		rows, far = rows+len(next.batch.Complete), far+next.prediction.Far
	}
	if far > 0 {
		a.Note(prediction.FarNote(far, rows))
	}
	return nil
}

// batches ends after the table's last row, or with an error.
func batches(q *table.Queries, rows int) iter.Seq2[*table.Batch, error] {
	return func(yield func(*table.Batch, error) bool) {
		for {
			batch, err := q.Next(rows)
			if errors.Is(err, io.EOF) || !yield(batch, BadData(err)) || err != nil {
				return
			}
		}
	}
}

func (a Answerer) answers(ctx context.Context, read iter.Seq2[*table.Batch, error]) iter.Seq2[answered, error] {
	return func(yield func(answered, error) bool) {
		for batch, err := range read {
			next := answered{batch: batch}
			if err == nil && batch.Last && a.ThenExit {
				a.Predictor.ExpectLast(batch.X, a.Rule, a.Request)
			}
			if err == nil {
				next.prediction, err = a.Predictor.PredictMeasured(ctx, batch.X, batch.NoiseSD, a.Rule, prediction.After(a.Request, batch.Before))
			}
			if !yield(next, err) || err != nil {
				return
			}
		}
	}
}

// All answers the whole table. A row that cannot be answered is an error, since leaving it out would shift the rest.
func (a Answerer) All(ctx context.Context, r *table.Reader) (*prediction.Prediction, error) {
	q, err := table.NewQueries(r, &a.Head.Schema, table.QueryOptions{})
	if err != nil {
		return nil, BadData(err)
	}
	var all prediction.Prediction
	err = a.Each(ctx, q, func(b *table.Batch, p *engine.Prediction) error {
		if i := slices.Index(b.Complete, false); i >= 0 {
			return BadData(fmt.Errorf("row %d: %w for one of the inputs, and the model takes no gaps; fill it in, or train with --missing keep",
				prediction.Rows(&all)+i+1, schema.ErrMissing))
		}
		prediction.Append(&all, &p.Prediction)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &all, nil
}

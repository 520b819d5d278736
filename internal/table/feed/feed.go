// Package feed passes a table's rows to the core: to train on, to add to a model, or to
// answer. The commands, pkg/committee and the Python package all go through it, and so agree.
package feed

import (
	"context"
	"errors"
	"io"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/table"
)

// ErrBadData marks a fault in the rows, as against one in the model or the options.
var ErrBadData = errors.New("the data cannot be used")

// BadData returns err, if there is one, with the same words and matching [ErrBadData].
func BadData(err error) error {
	if err == nil {
		return nil
	}
	return badData{err}
}

type badData struct{ error }

func (e badData) Unwrap() []error { return []error{e.error, ErrBadData} }

// Training reads a whole table into memory, for training.
func Training(r *table.Reader, o table.TrainingOptions) (train.Data, error) {
	t, err := table.ReadTraining(r, o)
	if err != nil {
		return train.Data{}, BadData(err)
	}
	return dataOf(t, t.Block), nil
}

func dataOf(t *table.Training, b table.Block) train.Data {
	return train.Data{
		Schema: t.Schema, X: b.X, Y: b.Y, NoiseSD: b.NoiseSD, Weights: b.Weights, Groups: b.Groups, GroupsAreTimes: t.GroupsAreTimes, Numbers: b.Numbers,
	}
}

// Trainable is a table of any size that has been read. Its reader must stay open until it is trained on.
type Trainable struct {
	*table.Training
	options recipe.Options
}

// ReadFor reads a table as the options need it: into memory for exact experts, and for summaries to a temporary file unless it is small.
func ReadFor(r *table.Reader, columns table.TrainingOptions, o recipe.Options) (Trainable, error) {
	switch {
	case o.Inducing > 0:
		columns.MostHeld = train.SampleRows
	case o.Inducing != recipe.NoInducing:
		columns.MostHeld = table.MaxTrainingRows
	}
	t, err := table.ReadTraining(r, columns)
	return Trainable{t, o}, BadData(err)
}

// Train fits the model.
func (t Trainable) Train(ctx context.Context, runner train.Runner) (*model.Model, error) {
	if t.Blocks == nil {
		return runner.Train(ctx, dataOf(t.Training, t.Block), t.options)
	}
	return runner.Summarise(ctx, train.Stream{Schema: t.Schema, Rows: t.Rows, Blocks: func(yield func(*train.Data, error) bool) {
		for b, err := range t.Blocks {
			if !yield(new(dataOf(t.Training, b)), err) {
				return
			}
		}
	}}, t.options)
}

// NewRows reads a whole table as rows to add to a model.
func NewRows(r *table.Reader, h *model.Head) (labelled.Rows, error) {
	if err := h.CheckLearns(); err != nil {
		return labelled.Rows{}, err
	}
	rows, err := readLabelled(r, h)
	return rows, BadData(err)
}

func readLabelled(r *table.Reader, h *model.Head) (labelled.Rows, error) {
	q, err := table.NewQueries(r, &h.Schema, table.QueryOptions{Target: true, Values: true, Learn: true})
	if err != nil {
		return labelled.Rows{}, err
	}
	var runs []labelled.Rows
	for {
		batch, err := q.Next(1 << 14)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return labelled.Rows{}, err
		}
		run, err := labelled.FromFields(&h.Schema, q.Columns(), batch.Values, batch.Targets(&h.Schema))
		if err != nil {
			return labelled.Rows{}, err
		}
		run.Weights = batch.Weights
		runs = append(runs, run)
	}
	all := labelled.Concat(runs...)
	if all.Len() == 0 {
		return all, errors.New("the table has no row with a target")
	}
	return all, h.CheckTargets(all.Targets)
}

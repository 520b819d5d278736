package committee

import (
	"context"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/internal/table/feed"
	"github.com/gpstream/gpstream/pkg/field"
)

// Update returns a regression model that has the rows x and their targets y besides m's own. It
// fits nothing again but the calibration, so it is many times quicker than [Train]. If window is
// above 0, only so many of the latest rows are kept. m stays as it is.
func (m *Model) Update(ctx context.Context, x [][]float64, y []float64, window int) (*Model, error) {
	rows := make([][]field.Value, len(x))
	for i, row := range x {
		rows[i] = field.Numbers(row...)
	}
	return m.UpdateFields(ctx, nil, rows, field.Numbers(y...), window)
}

// UpdateFields is [Model.Update] for rows as [Model.PredictFields] takes them, and for classifiers, whose targets are labels.
func (m *Model) UpdateFields(ctx context.Context, columns []string, rows [][]field.Value, targets []field.Value, window int) (*Model, error) {
	more, err := labelled.Fields{Columns: columns, Rows: rows, Targets: targets}.Code(&m.data.Head.Schema, m.data.Head.CheckTargets)
	if err != nil {
		return nil, feed.BadData(err)
	}
	return m.update(ctx, more, window)
}

// UpdateTable is [Model.Update] for a table that has the model's inputs and its target.
func (m *Model) UpdateTable(ctx context.Context, t Table, window int) (*Model, error) {
	r, err := t.open(table.Options{Note: t.Note})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	more, err := feed.NewRows(r, m.data.Head)
	if err != nil {
		return nil, err
	}
	return m.update(ctx, more, window)
}

// Refit trains again on the rows of a model that has been updated, with its first options. It returns a
// model of the same rows with the old fit or the new, whichever does better on the latest. m stays as it is.
func (m *Model) Refit(ctx context.Context) (*Model, error) {
	refitted, _, err := train.Runner{}.Refit(ctx, m.data, labelled.Rows{}, 0)
	return m.succeededBy(refitted, err)
}

func (m *Model) update(ctx context.Context, more labelled.Rows, window int) (*Model, error) {
	return m.succeededBy(train.Runner{}.Update(ctx, m.data, more, window))
}

// succeededBy is wrap for a model that goes on asking what m does.
func (m *Model) succeededBy(next *model.Model, err error) (*Model, error) {
	updated, err := wrap(next, err)
	if err == nil {
		updated.request = m.request
	}
	return updated, err
}

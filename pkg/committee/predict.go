package committee

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/internal/table/feed"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
)

// Prediction has an entry for each row, in the target's units: Mean, Variance
// and LatentVariance for regression, or Label and Probability for a classifier.
// The other outputs come from [Model.Asking].
type Prediction prediction.Prediction

// Predict answers rows of numbers, in training order. The zero rule is the
// model's default. A row's answer does not depend on the rows asked with it, but
// large batches are several times faster per row.
func (m *Model) Predict(ctx context.Context, x [][]float64, rule combine.Options) (*Prediction, error) {
	inputs := m.data.Head.Schema.Inputs
	if slices.ContainsFunc(inputs, func(c schema.Column) bool { return c.Kind != schema.Numeric }) {
		return nil, errors.New("the model has inputs that are not numbers; use PredictFields")
	}
	coded, err := flatten(x, len(inputs))
	if err != nil {
		return nil, feed.BadData(err)
	}
	return m.predict(ctx, coded, nil, rule)
}

// PredictFields is [Model.Predict] for rows that may hold labels, truth values
// and times too. The columns are matched to the model's by name; nil stands for
// the training order. If that of [Trainer.NoiseSD] is among them, each row has its own known error.
func (m *Model) PredictFields(ctx context.Context, columns []string, rows [][]field.Value, rule combine.Options) (*Prediction, error) {
	coder, err := m.data.Head.Schema.Bind(columns)
	if err != nil {
		return nil, feed.BadData(err)
	}
	width := m.data.Head.Schema.Width()
	coded := make([]float64, len(rows)*width)
	for i, row := range rows {
		if err := coder.Code(coded[i*width:][:width], row); err != nil {
			return nil, feed.BadData(fmt.Errorf("row %d: %w", i+1, err))
		}
	}
	noiseSD, err := m.data.Head.Schema.SideValues(m.data.Head.Schema.NoiseSD, columns, rows)
	if err != nil {
		return nil, feed.BadData(err)
	}
	p, err := m.predict(ctx, coded, noiseSD, rule)
	if err == nil {
		p.Warnings = append(coder.Warnings(), p.Warnings...)
	}
	return p, err
}

// PredictTable is [Model.Predict] for a table, whose columns are matched to the model's by name.
// Its notes are the prediction's warnings too.
func (m *Model) PredictTable(ctx context.Context, t Table, rule combine.Options) (*Prediction, error) {
	var warnings []string
	note := func(text string) {
		warnings = append(warnings, text)
		t.note(text)
	}
	r, err := t.open(table.Options{Note: note})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	p, err := feed.Answerer{Head: m.data.Head, Predictor: m.predictor, Rule: rule, Request: *m.request, Note: note}.All(ctx, r)
	if err != nil {
		return nil, err
	}
	p.Warnings = warnings
	return (*Prediction)(p), nil
}

func (m *Model) predict(ctx context.Context, coded, noiseSD []float64, rule combine.Options) (*Prediction, error) {
	if err := m.data.Head.Schema.CheckCoded(coded); err != nil {
		return nil, feed.BadData(err)
	}
	found, err := m.predictor.PredictMeasured(ctx, coded, noiseSD, rule, *m.request)
	if err != nil {
		return nil, err
	}
	if found.Far > 0 {
		found.Warnings = []string{prediction.FarWarning}
	}
	return (*Prediction)(&found.Prediction), nil
}

package committee

import (
	"context"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/internal/table/feed"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Scores say how well a model does on rows that it has not seen.
type Scores struct {
	Rows int
	NLPD float64 // mean negative log predictive density; lower is better

	RMSE     float64 // regression: in the target's units
	Coverage float64 // regression: the share of the rows within their 95% interval
	Accuracy float64 // classification
}

// HeldBack returns the scores of the rows that training held back. Rows is 0 if it held back none.
func (m *Model) HeldBack() Scores {
	s := m.data.Head.Summary
	return Scores{Rows: s.HeldBack, NLPD: s.NLPD, RMSE: s.RMSE, Coverage: s.Coverage, Accuracy: s.Accuracy}
}

// Evaluation is what gpstream eval reports.
type Evaluation struct {
	Scores

	MAE  float64 // regression: the mean absolute error
	R2   float64 // regression: 1 − SMSE
	CRPS float64 // regression: a mean absolute error that also charges for the wrong spread
	SMSE float64 // regression: mean squared error over the variance of these targets
	MSLL float64 // regression: NLPD less that of a Gaussian fitted to the training targets

	CalibrationError float64 // classification: the mean gap between confidence and accuracy
	AUC              float64 // two classes: the area under the ROC curve; 0 unless the rows have both
	Confusion        [][]int // classification: [true][predicted], in the order of [Model.Classes]
}

// Evaluate scores the model on a table that has its inputs and its target. It leaves out
// rows with no target, or with a gap that the model does not take. A file is streamed.
// If the table has the column of [Trainer.RowWeight], all but Rows and Confusion are weighted by it.
func (m *Model) Evaluate(ctx context.Context, t Table, rule combine.Options) (Evaluation, error) {
	r, err := t.open(table.Options{Note: t.Note})
	if err != nil {
		return Evaluation{}, err
	}
	defer r.Close()
	h := m.data.Head
	q, err := table.NewQueries(r, &h.Schema, table.QueryOptions{Target: true})
	if err != nil {
		return Evaluation{}, feed.BadData(err)
	}
	tally, answerer := score.NewTally(h), feed.Answerer{Head: h, Predictor: m.predictor, Rule: rule, Request: score.Request(h), Note: t.note}
	err = answerer.Each(ctx, q, func(b *table.Batch, p *engine.Prediction) error {
		tally.AddWeighted(b.Y, b.Weights, &p.Prediction)
		return nil
	})
	if err != nil {
		return Evaluation{}, err
	}
	quality, err := tally.Result()
	if err != nil {
		return Evaluation{}, feed.BadData(err)
	}
	return evaluationOf(quality), nil
}

func evaluationOf(q score.Quality) Evaluation {
	if c := q.Classification; c != nil {
		e := Evaluation{Scores: Scores{Rows: c.Rows, NLPD: c.NLPD, Accuracy: c.Accuracy}, CalibrationError: c.CalibrationError, Confusion: c.Confusion}
		if c.AUC != nil {
			e.AUC = *c.AUC
		}
		return e
	}
	r := q.Regression
	return Evaluation{Scores: Scores{Rows: r.Rows, NLPD: r.NLPD, RMSE: r.RMSE, Coverage: r.Coverage}, MAE: r.MAE, R2: r.R2, CRPS: r.CRPS, SMSE: r.SMSE, MSLL: r.MSLL}
}

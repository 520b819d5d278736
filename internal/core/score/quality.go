package score

import (
	"encoding/json"
	"errors"
	"math"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
)

// ErrNoRows reports that there is nothing to score.
var ErrNoRows = errors.New("there is no complete row to score; the table needs every input and the target")

// Quality is one of the two kinds of score; the other is nil.
type Quality struct {
	Regression     *Regression
	Classification *Classification
}

// NLPD is that of the one that is set, or 0.
func (q Quality) NLPD() float64 {
	switch {
	case q.Classification != nil:
		return q.Classification.NLPD
	case q.Regression != nil:
		return q.Regression.NLPD
	}
	return 0
}

// MarshalJSON writes the one that is set.
func (q Quality) MarshalJSON() ([]byte, error) {
	if q.Classification != nil {
		return json.Marshal(q.Classification)
	}
	return json.Marshal(q.Regression)
}

// Tally scores a model's predictions, whichever kind they are.
type Tally struct {
	regression RegressionTally
	classes    *ClassTally
	rows       int
}

// NewTally returns an empty tally for the model.
func NewTally(h *model.Head) *Tally {
	if h.Classifier != nil {
		return &Tally{classes: NewClassTally(h.Schema.Classes())}
	}
	return &Tally{regression: RegressionTally{TrainingMean: h.Scaling.TargetCentres[0], TrainingSD: h.Scaling.TargetScale}}
}

// Add enters rows: their targets or class indexes, and the predictions.
func (t *Tally) Add(y []float64, p *prediction.Prediction) { t.AddWeighted(y, nil, p) }

// AddWeighted is [Tally.Add] for rows that do not count alike.
func (t *Tally) AddWeighted(y, weights []float64, p *prediction.Prediction) {
	t.rows += len(y)
	if t.classes != nil {
		t.classes.Add(y, weights, p.Probability)
	} else {
		t.regression.Add(y, weights, p)
	}
}

// Result returns the scores of the rows so far.
func (t *Tally) Result() (Quality, error) {
	if t.rows == 0 {
		return Quality{}, ErrNoRows
	}
	if t.classes != nil {
		c := t.classes.Result()
		return Quality{Classification: &c}, nil
	}
	r := t.regression.Result()
	if sum := r.RMSE + r.MSLL + r.SMSE; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return Quality{}, errors.New("the targets are too far from the training targets to score; check their units")
	}
	return Quality{Regression: &r}, nil
}

// Of scores one batch of predictions.
func Of(h *model.Head, y []float64, p *prediction.Prediction) (Quality, error) {
	return OfWeighted(h, y, nil, p)
}

// OfWeighted is [Of] for rows that do not count alike.
func OfWeighted(h *model.Head, y, weights []float64, p *prediction.Prediction) (Quality, error) {
	t := NewTally(h)
	t.AddWeighted(y, weights, p)
	return t.Result()
}

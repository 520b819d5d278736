package train

import (
	"context"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/internal/core/train/target"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Contest is how a draft's fit and a new one did on the latest rows, which neither had
// seen. Old and New are their losses, by which training compares its candidates.
type Contest struct {
	Rows     int
	Old, New float64
	margin   float64 // by which the new one must lead
}

// NewWins reports whether the new fit is the one to keep.
func (c Contest) NewWins() bool { return c.New < c.Old-c.margin }

// Refit is [Runner.Update] with the better of the model's fit and a new one. If the
// fit has seen every row, there is nothing to judge another by, and the contest has no rows.
func (r Runner) Refit(ctx context.Context, m *model.Model, more labelled.Rows, window int) (_ *model.Model, contest Contest, _ error) {
	d, err := draftWith(m, more, window)
	if err == nil && d.Head.History.Fresh > 0 {
		d, contest, err = r.Retrain(ctx, d)
	}
	if err != nil {
		return nil, contest, err
	}
	m, err = r.Rebuild(ctx, d)
	return m, contest, err
}

// Retrain trains on a draft's rows from the start, with the options that its model had,
// and with any levels that have since become common. It returns the draft with the better fit.
func (r Runner) Retrain(ctx context.Context, d Draft) (Draft, Contest, error) {
	const mostJudged, fewestJudged = 2000, 20
	n := d.Table.Len()
	// Half of the fresh rows are left to train on, since what has changed may show only in them.
	judged := max(1, min(max(n/10, fewestJudged), mostJudged, n/4, d.Head.History.Fresh/2))
	known, asked := d, d.Table.Latest(judged)
	known.Table, known.Head.History.Fresh = d.Table.Slice(0, n-judged), max(0, d.Head.History.Fresh-judged)

	trained, err := r.trainAgain(ctx, d, known.Table)
	if err != nil {
		return d, Contest{}, err
	}
	rebuilt, err := r.rebuild(ctx, known)
	if err != nil {
		return d, Contest{}, err
	}
	old, err := scoreOn(ctx, rebuilt, codedFor(rebuilt.Head, asked))
	if err != nil {
		return d, Contest{}, err
	}
	rival, err := scoreOn(ctx, trained, codedFor(trained.Head, asked))
	if err != nil {
		return d, Contest{}, err
	}
	contest := Contest{Rows: judged, Old: old.Loss, New: rival.Loss}
	if _, standardError := rival.Lead(old); d.sums.rows() > 0 { // which a new fit loses for good, so chance must not decide
		contest.margin = 3 * standardError
	}
	if contest.NewWins() {
		d = d.withFit(trained, judged)
	}
	d.Head.Summary.Trained = trained.Head.Errors() // what training reaches on these rows, whichever fit is kept
	return d.AfterTraining(), contest, nil
}

// trainAgain trains on some of a draft's rows.
func (r Runner) trainAgain(ctx context.Context, d Draft, rows labelled.Rows) (*model.Model, error) {
	return r.Train(ctx, dataOf(&d.Head, d.Table.WithNewLevels(d.Head.Schema, inputmap.FewestRows), rows), optionsOf(&d.Head))
}

// withFit returns the draft with the fit of a model that has seen all but so many of its latest rows.
func (d Draft) withFit(trained *model.Model, unseen int) Draft {
	past, recipe := d.Head.History, d.Head.Recipe
	groupInput := d.Head.GroupInput
	past.Fresh, past.Unscored, past.WidestScale = unseen, unseen, max(past.WidestScale, d.Head.Scaling.TargetScale)
	d.Head, d.sums = *trained.Head, inherited{isNewFit: true}
	if trained.Head.Summarises() {
		d.sums.from = trained
	}
	d.Head.History, d.Head.Recipe, d.Head.GroupInput = past, recipe, groupInput
	return d
}

// WithFitOf gives a draft the outcome of a training, which began on an earlier one that had been added so many rows.
func (d Draft) WithFitOf(trained Draft, added int) Draft {
	before := d.Head.History
	if d.Head = trained.Head; trained.sums.isNewFit {
		d.sums = trained.sums
	}
	past, since := &d.Head.History, before.Added-added
	past.Added, past.Fresh, past.Unscored, past.SummedUpTo = since, min(past.Fresh+since, d.Table.Len()), past.Unscored+since, before.SummedUpTo
	return d
}

// AfterTraining returns the draft with the count of rows since its last training started afresh.
func (d Draft) AfterTraining() Draft {
	d.Head.History.TrainedOn, d.Head.History.Added = d.Table.Len(), 0
	return d
}

func codedFor(h *model.Head, rows labelled.Rows) *Data {
	return &Data{Schema: h.Schema, X: rows.Code(&h.Schema), Y: rows.Targets, Weights: rows.Weights}
}

// scoreOn judges a finished model by rows that it lacks.
func scoreOn(ctx context.Context, m *model.Model, data *Data) (judge.Score, error) {
	h := m.Head
	p, err := engine.NewPredictor(m, assemble.Memory).PredictWith(ctx, data.X, combine.Options{}, score.Request(h))
	if err != nil {
		return judge.Score{}, err
	}
	units, weights, clusters := observe.Singly(data, nil, h.WeightUnit), make([]float64, len(data.Y)), make([]float64, len(data.Y))
	for i := range weights {
		weights[i], clusters[i] = units.Weight(int32(i)), float64(i)
	}
	return judge.Of(target.Of(h, data, nil).Losses(data.Y, &p.Prediction), weights, clusters), nil
}

package train

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/diagnose"
	"github.com/gpstream/gpstream/internal/core/train/folds"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/search"
	"github.com/gpstream/gpstream/internal/core/train/target"
)

// calibrate fits the problem's head to what its folds said, and enters the scores. It returns all the answers that it had.
func calibrate(ctx context.Context, p search.Problem, found search.Result) (heldback.Answers, error) {
	h, asked := p.Head, found.Held
	if h.Recipe.SVGP {
		h.Link = nil
		return asked, nil
	}
	p.Target.Calibrate(h, found.Held)
	// The errors of one forecast go together, so their mean says nothing of a bias.
	if h.Recipe.Calibrated() && !p.Folds.Forecast {
		// The mean of a part of the table is further from the truth than that of the whole. So the first fold's
		// fit also answers for the other parts. It has seen their targets, but its experts have not.
		more, err := askWith(ctx, found.FoldFits[0], found.CellSize, p.Units, p.Folds.Rest())
		if err != nil {
			return asked, err
		}
		asked = asked.With(more)
		p.Target.CalibrateNoise(h, found.Held, asked)
		balance(p, asked)
	}
	return asked, record(h, p.Target, found.Held)
}

// askWith asks every fold with one fit.
func askWith(ctx context.Context, fit *model.Head, cellSize int, units observe.Units, f folds.Folds) (heldback.Answers, error) {
	const mostSeen = 20_000 // a bias comes from the finish, and hardly depends on how dense the rows are
	asker := heldback.Asker{Layout: assemble.Layout(fit.Recipe), CellSize: cellSize, MostSeen: mostSeen, Rough: true}
	return asker.Folds(ctx, slices.Repeat([]*model.Head{fit}, f.Count), units, f)
}

func balance(p search.Problem, asked heldback.Answers) {
	p.Target.Balance(p.Head, asked, float64(asked.New.Len())/float64(p.Units.Tame().RowCount()))
}

// record enters in a calibrated head how it does on each kind of held-back answer that there is.
func record(h *model.Head, kind target.Kind, held heldback.Answers) (err error) {
	if held.Known != nil {
		if h.Summary.Known, err = scoresOf(h, kind, held.Known); err != nil {
			return err
		}
	}
	if held.New == nil {
		return nil
	}
	var variances []float64
	for _, b := range held.New {
		for _, r := range b.Rows {
			variances = append(variances, engine.RelativeVariance(r.Latent, b.Fit.Params.Signal))
		}
	}
	slices.Sort(variances)
	h.Extent.UsualVariance = stat.Quantile(0.95, stat.Empirical, variances, nil)
	h.Summary.Scores, err = scoresOf(h, kind, held.New)
	return err
}

func scoresOf(h *model.Head, kind target.Kind, batches heldback.Batches) (model.Scores, error) {
	tally := score.NewTally(h)
	for _, b := range batches {
		tally.AddWeighted(b.Targets, b.Weights, new(kind.Predict(h, b)))
	}
	q, err := tally.Result()
	switch {
	case err != nil:
		return model.Scores{}, err
	case q.Classification != nil:
		return model.Scores{HeldBack: q.Classification.Rows, Accuracy: q.Classification.Accuracy, NLPD: q.NLPD()}, nil
	}
	return model.Scores{HeldBack: q.Regression.Rows, RMSE: q.Regression.RMSE, NLPD: q.NLPD(), Coverage: q.Regression.Coverage}, nil
}

// build makes the model of all the problem's units, under its calibrated head. The warnings given come first.
func build(ctx context.Context, p search.Problem, found search.Result, asked heldback.Answers, table labelled.Rows, warnings ...model.Warning) (m *model.Model, err error) {
	p.Fitter.Progress("building the committee", 0, 1)
	p.Head.TypicalRows = p.Head.Survey(p.Units).TypicalRows()
	rows := p.Head.Encoding().Observe(p.Units, p.Head.Map)
	m = assemble.Layout(p.Head.Recipe).Committee(p.Head, rows, found.CellSize, false)
	if p.Head.Recipe.SVGP {
		err = p.Fitter.Sparse(ctx, m)
	} else {
		err = assemble.Group(ctx, m, rows)
	}
	if err != nil {
		return nil, err
	}
	m.Head.Summary.Relevance = diagnose.Relevance(p.Head, p.Units, rows)
	review := diagnose.Case{Head: m.Head, Units: p.Units, Held: asked.New, Jitter: found.Jitter, Finder: finderOf(p)}
	m.Head.Summary.Warnings = slices.Concat(warnings, review.Warnings(ctx))
	if err := ctx.Err(); err != nil { // which may have cut a diagnostic short
		return nil, err
	}
	m.SetTable(table)
	if err := m.Seal(); err != nil {
		return nil, err
	}
	return m, nil
}

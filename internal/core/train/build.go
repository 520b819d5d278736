package train

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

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
	h.Summary.Pooling.Gain = poolingGain(p, found)
	// The errors of one forecast go together, so their mean says nothing of a bias.
	if h.Recipe.Calibrated() && !p.Folds.Forecast {
		// The mean of a part of the table is further from the truth than that of the whole. So the first fold's
		// fit also answers for the other parts. It has seen their targets, but its experts have not.
		more, err := askWith(ctx, found.FoldFit, found.CellSize, p.Units, p.Folds.Rest())
		if err != nil {
			return asked, err
		}
		asked = asked.With(more)
		p.Target.CalibrateNoise(h, found.Held, asked)
		balance(p, asked)
	}
	return asked, record(h, p.Target, found.Held)
}

// poolingGain sets the held-back errors of a calibrated head's members against those of its leader alone.
func poolingGain(p search.Problem, found search.Result) float64 {
	if p.Head.Followers == nil || found.Held.New == nil {
		return 0
	}
	pooled, _ := errorOf(p, found.Held.New)
	p.Head = new(*p.Head)
	p.Target.Calibrate(p.Head, found.ByLeader)
	if alone, _ := errorOf(p, found.ByLeader.New); alone > 0 {
		return 1 - pooled/alone
	}
	return 0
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
			variances = append(variances, r.Relative)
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
func build(ctx context.Context, p search.Problem, found search.Result, asked heldback.Answers, table labelled.Rows, warnings ...model.Warning) (*model.Model, error) {
	p.Fitter.Progress("building the committee", 0, 1)
	p.Head.TypicalRows = p.Head.Survey(p.Units).TypicalRows()
	members := p.Head.Members()
	var shards []*model.Shard
	var relevance []float64
	for k, member := range members {
		layout := assemble.Layout(p.Head.Recipe).ForMember(k, len(members), p.Units.Len(), found.CellSize)
		own, err := buildMember(ctx, p, member.Head, layout, found.CellSize)
		if err != nil {
			return nil, err
		}
		members[k].Head, shards = own.Head, append(shards, own.Shards...)
		if shares := own.Head.Summary.Relevance; shares != nil {
			relevance = append(relevance, make([]float64, len(shares)-len(relevance))...)
			floats.AddScaled(relevance, p.Head.UsualShare(k), shares)
		}
	}
	m := &model.Model{Head: model.Pooled(members), Shards: shards}
	m.Head.Summary.Relevance = relevance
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

func buildMember(ctx context.Context, p search.Problem, h *model.Head, layout assemble.Layout, cellSize int) (*model.Model, error) {
	rows := h.Encoding().Observe(p.Units, h.Map)
	m := layout.Committee(h, rows, cellSize, false)
	m.Head.Summary.Relevance = diagnose.Relevance(h, p.Units, rows)
	if h.Recipe.SVGP {
		return m, p.Fitter.Sparse(ctx, m)
	}
	return m, assemble.Group(ctx, m, rows)
}

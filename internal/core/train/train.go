// Package train fits a committee to a coded table, as docs/method.md describes.
// One seed gives one model, whatever the number of cores or workers.
//
// It only puts the parts beneath it in order: package observe gathers the rows into units, folds says
// which are held back, search chooses a fit, target calibrates it, assemble cuts the cells, and diagnose warns.
package train

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/folds"
	"github.com/gpstream/gpstream/internal/core/train/outliers"
	"github.com/gpstream/gpstream/internal/core/train/plainfit"
	"github.com/gpstream/gpstream/internal/core/train/search"
	"github.com/gpstream/gpstream/internal/core/train/summaries"
	"github.com/gpstream/gpstream/internal/core/train/target"
)

// Data is a coded table.
type Data = observe.Table

// Runner is where training runs, in how much memory, and who watches it.
type Runner struct {
	Workers     plainfit.Workers                    // nil: this process
	Summers     summaries.Workers                   // likewise
	MostSampled int                                 // rows that a model with summaries is fitted to, and keeps; 0 for [SampleRows]
	Progress    func(stage string, done, total int) // may be nil; calls do not overlap
}

func (r Runner) fitter(o recipe.Options) plainfit.Fitter {
	f := plainfit.Fitter{Options: o, AsPublished: !o.Calibrated(), Workers: r.Workers, Progress: r.Progress}
	if f.Workers == nil {
		f.Workers = plainfit.ThisProcess()
	}
	if f.Progress == nil {
		f.Progress = func(string, int, int) {}
	}
	return f
}

// Train fits a committee in this process. It does not change or keep the data.
func Train(ctx context.Context, data Data, o recipe.Options) (*model.Model, error) {
	return Runner{}.Train(ctx, data, o)
}

// Train is [Train] on the runner's workers.
func (r Runner) Train(ctx context.Context, data Data, o recipe.Options) (*model.Model, error) {
	if o.Inducing > 0 {
		return r.Summarise(ctx, StreamOf(data), o)
	}
	p, err := r.pose(data, o)
	if err != nil {
		return nil, err
	}
	if p.Units.Outliers, err = doubtTargets(ctx, p); err != nil {
		return nil, err
	}
	found, err := search.Run(ctx, p)
	if err != nil {
		return nil, err
	}
	p.Head = found.Fit
	asked, err := calibrate(ctx, p, found)
	if err != nil {
		return nil, err
	}
	if !p.Head.Recipe.Calibrated() {
		p.Head.Finish = nil
	}
	table := keptTable(p.Head, p.Units.Table)
	return build(ctx, p, found, asked, table)
}

// pose refuses whatever cannot work, before the work rather than after.
func (r Runner) pose(data Data, o recipe.Options) (p search.Problem, err error) {
	if data.Schema, err = o.Named(data.Schema); err != nil {
		return p, err
	}
	if err := cmp.Or(recipe.Check(o), data.Check(), o.CheckTarget(&data.Schema)); err != nil {
		return p, err
	}
	if _, err := o.Periods(&data.Schema); err != nil {
		return p, err
	}
	if data.NoiseSD != nil && data.Schema.Classes() != nil {
		return p, recipe.Refuse(recipe.NoiseOption, "%.40q holds classes, and only a number has a measurement error", data.Schema.Target.Name)
	}
	if o.SVGP && r.Workers != nil {
		return p, recipe.ErrOneProcess
	}
	if o.SVGP {
		// Each expert must see every class. One that sees a few is sure of them
		// while its latent variances stay high, and no weighting finds it.
		o.RandomPartition = !o.KMeansPartition
	}
	h := &model.Head{
		Format: model.Format, Schema: data.Schema, Recipe: o, WeightUnit: data.WeightUnit(),
		Summary: model.Summary{Seed: o.Seed, TableRows: len(data.Y), HeldBackBy: holdBackOf(data)},
	}
	if data.Schema.Classes() != nil {
		h.Classifier = &model.Classifier{Kind: model.LeastSquares}
	}
	if h.Rule, err = o.DefaultRule(h.Classifier != nil); err != nil {
		return p, err
	}
	p = search.Problem{Head: h, Units: unitsOf(h, &data, o.Calibrated()), Fitter: r.fitter(o)}
	if p.Target, err = target.New(h, p.Units, search.Rough(p.Fitter)); err != nil {
		return p, err
	}
	if p.Folds, err = foldsOf(p.Units, o); err != nil {
		return p, recipe.Refuse(recipe.HoldBackOption, "%v", err)
	}
	return p, checkSize(h, p.Units.Len())
}

// unitsOf shuffles a table's rows by the model's seed. The papers take each row as it is, and others gather them.
func unitsOf(h *model.Head, data *Data, gathered bool) observe.Units {
	order := make([]int32, len(data.Y))
	for i, row := range rand.New(rand.NewPCG(h.Summary.Seed, 0)).Perm(len(order)) {
		order[i] = int32(row)
	}
	units := observe.Singly(data, order, h.WeightUnit)
	if !gathered {
		return units
	}
	return units.Gathered()
}

func holdBackOf(data Data) model.HoldBack {
	switch {
	case data.Groups == nil:
		return model.AtRandom
	case data.GroupsAreTimes:
		return model.LatestRows
	}
	return model.WholeGroups
}

func foldsOf(units observe.Units, o recipe.Options) (f folds.Folds, err error) {
	const fewestRows = 5 // the errors of fewer say less than a guess
	switch holdBack := holdBackOf(*units.Table); {
	case holdBack == model.LatestRows:
		return folds.Latest(units.Groups())
	case holdBack == model.WholeGroups:
		return folds.ByGroup(units.Groups())
	case units.RowCount() < fewestRows:
		return folds.None(units.Len()), nil
	}
	f = folds.Random(units.Len())
	if !o.Calibrated() { // then they only pick a kernel, or a classifier's link
		f.Count, f.Judges = 1, 1
	}
	return f, nil
}

// checkSize refuses cells that are too large for so many units, and a default rule that the model could not serve.
func checkSize(h *model.Head, units int) error {
	layout := assemble.Layout(h.Recipe)
	size := layout.CellSizeFor(units)
	if size > recipe.MaxCellSize {
		return fmt.Errorf("%d experts on %d rows have more than %d rows each; ask for at least %d",
			layout.Experts, units, recipe.MaxCellSize, (units+recipe.MaxCellSize-1)/recipe.MaxCellSize)
	}
	sketch := *h
	sketch.Cells = make([]model.Cell, layout.CellCount(units, size))
	sketch.Cells[0].Rows = units
	if layout.SVGP {
		if err := plainfit.CheckSparse(len(sketch.Cells), h.Classes()); err != nil {
			return err
		}
	}
	return engine.CheckRule(&sketch, h.Rule)
}

func finderOf(p search.Problem) outliers.Finder {
	return outliers.Finder{Plain: search.Plain(p.Head, p.Units), Target: p.Target, Rough: search.Rough(p.Fitter)}
}

// doubtTargets returns those that a robust fit gives little weight to. It cleans the whole table, before any fold is cut from it.
func doubtTargets(ctx context.Context, p search.Problem) (outliers.Found, error) {
	if !p.Head.Recipe.Robust {
		return nil, nil
	}
	return finderOf(p).Find(ctx, p.Units)
}

// Package train fits a committee to a coded table, as docs/method.md describes.
// One seed gives one model, whatever the number of cores or workers.
package train

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/mapfit"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/sparse"
)

const (
	defaultCellSize = 512
	// trainingMemory is the cache of a trial committee, which uses each expert once.
	trainingMemory = 32 << 20
)

// Runner is where training runs and who watches it, which has no bearing on the model.
type Runner struct {
	Workers  Workers                             // nil: this process
	Progress func(stage string, done, total int) // may be nil; calls do not overlap
}

func (r Runner) completed() Runner {
	if r.Workers == nil {
		r.Workers = thisProcess{}
	}
	if r.Progress == nil {
		r.Progress = func(string, int, int) {}
	}
	return r
}

// trainer holds what every stage of one training needs.
type trainer struct {
	Options
	Runner
	head *model.Head // the schema, the target's scale and the rule

	data      Data
	shuffled  []int // the rows
	order     []int // the first row of each unit, in the same order
	repeats   repeats
	doubted   []miss // the targets that a robust fit gives less weight
	folds     folds
	warnings  []model.Warning
	trialRows int // the most that a trial's committee knows

	constant bool // the target is
	finished bool // the model gets a finish, as it does unless the settings are a paper's
	bounds   Bounds
	targets  []*target
	ranges   []inputmap.Range
	plain    inputmap.Map
	basis    *mapfit.Basis // nil if no map is to be learnt
}

// Train fits a committee in this process. It does not change or keep the data.
func Train(ctx context.Context, data Data, o Options) (*model.Model, error) {
	return Runner{}.Train(ctx, data, o)
}

// Train is [Train] on the runner's workers.
func (r Runner) Train(ctx context.Context, data Data, o Options) (*model.Model, error) {
	t, err := newTrainer(data, o, r)
	if err != nil {
		return nil, err
	}
	if t.Robust && !t.constant && len(t.order) >= 2*mostFolds {
		if err := t.doubtWildTargets(ctx); err != nil {
			return nil, err
		}
	}
	if t.targets, err = t.chooseTargets(ctx); err != nil {
		return nil, err
	}
	best, err := t.choose(ctx)
	if err != nil {
		return nil, err
	}
	if best, err = t.calibrate(ctx, best); err != nil {
		return nil, err
	}
	final := best.fits[0]
	switch {
	case best.stages == nil:
		final.fit, err = t.fitAllRows(ctx, best.target, final.fit)
	case t.folds.costly:
		final, err = t.relearn(ctx, best.candidate, t.allPlaces(), len(t.folds.held))
	}
	if err != nil {
		return nil, err
	}
	t.basis, t.targets, best.learners = nil, nil, nil // as large as the table
	return t.build(ctx, best, final, t.keepTable())
}

// build makes the model of all the rows.
func (t *trainer) build(ctx context.Context, best trial, f mappedFit, table labelled.Rows) (m *model.Model, err error) {
	t.Progress("building the committee", 0, 1)
	rows := t.mapped(f.inputs, best.target, t.allPlaces())
	m = t.assemble(rows, f, best.target, best.cellSize, false)
	if t.SVGP {
		err = t.fitSparse(ctx, m)
	} else {
		record(m.Head, best)
		err = group(ctx, m, rows)
	}
	if err != nil {
		return nil, err
	}
	if m.Head.Summary.Relevance, err = t.relevance(rows, f, best.target); err != nil {
		return nil, err
	}
	wild, err := t.findWildTargets(ctx, best, f)
	if err != nil {
		return nil, err
	}
	t.review(m.Head, f.fit, wild)
	m.Head.Summary.Warnings = t.warnings
	m.SetTable(table)
	if err := m.Seal(); err != nil {
		return nil, err
	}
	return m, nil
}

// newTrainer refuses whatever cannot work, before the work rather than after.
func newTrainer(data Data, o Options, r Runner) (t *trainer, err error) {
	if data.Schema, err = o.named(data.Schema); err != nil {
		return nil, err
	}
	if err := cmp.Or(Check(o), data.check(), o.checkTarget(&data.Schema)); err != nil {
		return nil, err
	}
	if o.SVGP && r.Workers != nil {
		return nil, ErrOneProcess
	}
	if o.SVGP {
		// Each expert must see every class. One that sees a few is sure of them
		// while its latent variances stay high, and no weighting finds it.
		o.RandomPartition = !o.KMeansPartition
	}
	t = &trainer{
		Options: o, Runner: r.completed(), data: data, trialRows: len(data.Y),
		head:     &model.Head{Format: model.Format, Schema: data.Schema, Summary: model.Summary{Seed: o.Seed, TableRows: len(data.Y), HeldBackBy: data.holdBack()}},
		shuffled: rand.New(rand.NewPCG(o.Seed, 0)).Perm(len(data.Y)),
	}
	if data.Schema.Classes() != nil {
		t.head.Classifier = &model.Classifier{Kind: model.LeastSquares}
	}
	if t.head.Rule, err = o.defaultRule(t.head.Classifier != nil); err != nil {
		return nil, err
	}
	for _, prepare := range []func() error{t.scaleTarget, t.prepareRows, t.checkSize, t.checkTargets, t.prepareInputs} {
		if err := prepare(); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// papers reports whether the settings are a paper's. Then nothing is learnt or
// calibrated beyond what the papers do, unless it is asked for.
func (t *trainer) papers() bool {
	return t.FitExperts != 0 || t.Isotropic || t.RandomPartition || t.SVGP || !engine.Calibrated(t.head.Rule.Rule)
}

// checkSize refuses cells that are too large, and a default rule that the model could not serve.
func (t *trainer) checkSize() error {
	n := len(t.order)
	if t.cellSize(n) > MaxCellSize {
		return fmt.Errorf("%d experts on %d rows have more than %d rows each; ask for at least %d",
			t.Experts, n, MaxCellSize, (n+MaxCellSize-1)/MaxCellSize)
	}
	sketch := *t.head
	sketch.Cells = make([]model.Cell, t.cellCount(n, t.cellSize(n)))
	sketch.Cells[0].Rows = n
	if t.SVGP && len(sketch.Cells)*sparse.VariationalSize(inducingInputs, sketch.Outputs()) > mostSparseValues {
		return fmt.Errorf("svgp with %d experts and %d classes needs over 2 GiB of parameters; use least-squares, or larger cells",
			len(sketch.Cells), sketch.Outputs())
	}
	return engine.CheckRule(&sketch, t.head.Rule)
}

func (t *trainer) prepareRows() error {
	t.finished = !t.papers() || t.forcesMap() || t.shapesTarget() || t.Robust
	t.order = slices.Clone(t.shuffled)
	if t.finished && !t.constant {
		t.mergeRepeats()
	}
	return t.cutFolds()
}

// checkTargets refuses bounds and a transform that the targets do not allow.
func (t *trainer) checkTargets() (err error) {
	if t.head.Classifier != nil {
		return nil
	}
	if t.bounds, err = t.chooseBounds(); err != nil {
		return err
	}
	_, err = t.newTransform(t.firstScale())
	return err
}

func (t *trainer) prepareInputs() error {
	periods, err := t.periods(&t.head.Schema)
	if err != nil {
		return err
	}
	table := inputmap.Table{Schema: &t.head.Schema, X: t.data.X, Order: t.order, Periods: periods}
	t.plain, t.ranges, t.head.TypicalRows = table.Plain(), table.Ranges(), table.TypicalRows()
	automatic := t.Map == AutoMap && !t.papers() && len(t.order) >= fewestToChoose
	if t.constant || len(t.order) < fewestRows || !automatic && !t.forcesMap() {
		return nil
	}
	if groups := table.Groups(); len(groups) > 0 {
		t.basis = mapfit.NewBasis(groups, t.data.X, t.head.Schema.Width(), t.order)
	}
	return nil
}

// group learns DGEA's first groups, for a regression model of the rows.
func group(ctx context.Context, m *model.Model, rows model.Rows) (err error) {
	if m.Head.Classifier != nil {
		return nil
	}
	// The last rows, since the first are the communication set, which every expert knows.
	const sample = 192
	n := len(rows.Y)
	m.Head.Grouping, err = engine.NewPredictor(m, trainingMemory).FirstGrouping(ctx, rows.Slice(max(0, n-sample), n).X)
	return err
}

// Package train fits a committee to a coded table, as docs/architecture.md
// describes. One seed gives one model, whatever the number of cores or workers.
package train

import (
	"cmp"
	"context"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/sparse"
)

const (
	defaultCellSize = 512
	mostHeldBack    = 2000
	// trainingMemory is the cache of a trial committee, which uses each expert once.
	trainingMemory = 128 << 20
)

// Runner is where training runs and who watches it, which has no bearing on the model.
type Runner struct {
	Workers  Workers                             // nil: this process
	Progress func(stage string, done, total int) // may be nil; calls do not overlap
}

// trainer holds what every stage of one training needs.
type trainer struct {
	Options
	Runner
	head *model.Head // all but the hyperparameters and cells
	rows model.Rows  // scaled and shuffled, so that any run of them is a random sample
	held Data        // the first rows, as the table gave them
	pool model.Rows  // the others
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
	candidates, err := t.fitKernels(ctx)
	if err != nil {
		return nil, err
	}
	best, err := t.choose(ctx, candidates)
	if err != nil {
		return nil, err
	}
	if best.fit, err = t.fitAllRows(ctx, best.fit); err != nil {
		return nil, err
	}
	t.Progress("building the committee", 0, 1)
	m := t.assemble(t.rows, best.Params, best.cellSize)
	if t.SVGP {
		err = t.fitSparse(ctx, m)
	} else {
		t.record(m.Head, best)
		err = t.group(ctx, m)
	}
	if err != nil {
		return nil, err
	}
	if m.Head.Summary.Relevance, err = t.relevance(best.Params); err != nil {
		return nil, err
	}
	m.Head.Summary.Warnings = t.warnings(m.Head, best.fit)
	if err := m.Seal(); err != nil {
		return nil, err
	}
	return m, nil
}

func newTrainer(data Data, o Options, r Runner) (t *trainer, err error) {
	if data.Schema, err = o.named(data.Schema); err != nil {
		return nil, err
	}
	if err := cmp.Or(Check(o), data.check()); err != nil {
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
	t = &trainer{Options: o, Runner: r, head: &model.Head{Schema: data.Schema, Summary: model.Summary{Seed: o.Seed}}}
	if t.Workers == nil {
		t.Workers = thisProcess{}
	}
	if t.Progress == nil {
		t.Progress = func(string, int, int) {}
	}
	if data.Schema.Classes() != nil {
		t.head.Classifier = &model.Classifier{Kind: model.LeastSquares}
	} else if o.SVGP {
		return nil, fmt.Errorf("%.40q is a number, and %w", data.Schema.Target.Name, ErrNotClasses)
	}
	if err := t.prepare(data); err != nil {
		return nil, err
	}
	if n := len(data.Y); t.cellSize(n) > MaxCellSize {
		return nil, fmt.Errorf("%d experts on %d rows have more than %d rows each; ask for at least %d",
			o.Experts, n, MaxCellSize, (n+MaxCellSize-1)/MaxCellSize)
	}
	if t.head.Rule, err = o.defaultRule(t.head.Classifier != nil); err != nil {
		return nil, err
	}
	// Refuse a default rule that the model could not serve, before the work rather than after.
	sketch := *t.head
	size := t.cellSize(len(data.Y))
	sketch.Cells = make([]model.Cell, t.cellCount(len(data.Y), size))
	sketch.Cells[0].Rows = len(data.Y)
	if o.SVGP && len(sketch.Cells)*sparse.VariationalSize(inducingInputs, sketch.Outputs()) > mostSparseValues {
		return nil, fmt.Errorf("svgp with %d experts and %d classes needs over 2 GiB of parameters; use least-squares, or larger cells",
			len(sketch.Cells), sketch.Outputs())
	}
	return t, engine.CheckRule(&sketch, t.head.Rule)
}

// group learns DGEA's first groups, for a regression model.
func (t *trainer) group(ctx context.Context, m *model.Model) (err error) {
	if m.Head.Classifier != nil {
		return nil
	}
	// The last rows, since the first are the communication set, which every expert knows.
	const sample = 192
	n := len(t.rows.Y)
	m.Head.Grouping, err = engine.NewPredictor(m, trainingMemory).FirstGrouping(ctx, t.rows.Slice(max(0, n-sample), n).X)
	return err
}

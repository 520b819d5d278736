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

// trainer holds what every stage of one training needs.
type trainer struct {
	Options
	head *model.Head // all but the hyperparameters and cells
	rows model.Rows  // scaled and shuffled, so that any run of them is a random sample
	held Data        // the first rows, as the table gave them
	pool model.Rows  // the others
}

// Train fits a committee. It does not change or keep the data.
func Train(ctx context.Context, data Data, o Options) (*model.Model, error) {
	t, err := newTrainer(data, o)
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
	if t.Classifier == model.SVGP {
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
	if _, err := m.Encode(); err != nil { // sets the version
		return nil, err
	}
	return m, nil
}

func newTrainer(data Data, o Options) (*trainer, error) {
	if err := cmp.Or(o.Check(), data.check()); err != nil {
		return nil, err
	}
	if o.Classifier == model.SVGP {
		// Each expert must see every class. One that sees a few is sure of them
		// while its latent variances stay high, and no weighting finds it.
		o.Partition = cmp.Or(o.Partition, Random)
	}
	t := &trainer{Options: o, head: &model.Head{Schema: data.Schema, Summary: model.Summary{Seed: o.Seed}}}
	if t.Workers == nil {
		t.Workers = thisProcess{}
	}
	if t.Progress == nil {
		t.Progress = func(string, int, int) {}
	}
	if data.Schema.Classes() != nil {
		t.head.Classifier = &model.Classifier{Kind: cmp.Or(o.Classifier, model.LeastSquares)}
	} else if o.Classifier != "" {
		return nil, fmt.Errorf("a classifier was asked for, but %q is a number; add --task classification", data.Schema.Target.Name)
	}
	if err := t.prepare(data); err != nil {
		return nil, err
	}
	if n := len(data.Y); t.cellSize(n) > MaxCellSize {
		return nil, fmt.Errorf("%d experts on %d rows have more than %d rows each; ask for at least %d",
			o.Experts, n, MaxCellSize, (n+MaxCellSize-1)/MaxCellSize)
	}
	var err error
	if t.head.Rule, err = o.defaultRule(t.head.Classifier != nil); err != nil {
		return nil, err
	}
	// Refuse a default rule that the model could not serve, before the work rather than after.
	sketch := *t.head
	size := t.cellSize(len(data.Y))
	sketch.Cells = make([]model.Cell, t.cellCount(len(data.Y), size))
	sketch.Cells[0].Rows = len(data.Y)
	if o.Classifier == model.SVGP && len(sketch.Cells)*sparse.VariationalSize(inducingInputs, sketch.Outputs()) > mostSparseValues {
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

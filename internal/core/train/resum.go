package train

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/search"
	"github.com/gpstream/gpstream/internal/core/train/summaries"
	"github.com/gpstream/gpstream/internal/core/train/target"
)

// inherited is what a draft with summaries has besides its head and its table: the inducing inputs
// of a model, and the sums of the rows which that one's table lacks. So its table may change freely.
type inherited struct {
	from     *model.Model
	isNewFit bool // which the earlier sums do not suit, and so it has none
}

// rows counts those that are in the sums alone.
func (i inherited) rows() int {
	if i.from == nil || i.isNewFit {
		return 0
	}
	return i.from.Head.History.Summed
}

// addTo adds their sums to others.
func (i inherited) addTo(ctx context.Context, sums []float64, summer *summaries.Summer) error {
	if i.rows() == 0 {
		return nil
	}
	table, err := i.from.Table()
	if err != nil {
		return err
	}
	kept, err := summer.Sum(ctx, new(dataOf(i.from.Head, i.from.Head.Schema, table)), nil)
	if err == nil {
		floats.Add(sums, floats.SubTo(kept, summer.Own(), kept))
	}
	return err
}

// resum is [Runner.rebuild] for summaries. The cells and the base stay as they are, since the inherited sums depend on them.
func (r Runner) resum(ctx context.Context, d Draft) (*model.Model, error) {
	h := &d.Head
	h.History.Summed, h.Summary.TableRows = d.sums.rows(), d.sums.rows()+d.Table.Len()
	data := dataOf(h, h.Schema, d.Table)
	if err := data.Check(); err != nil {
		return nil, err
	}
	summer, err := summaries.NewSummer(d.sums.from)
	if err != nil {
		return nil, err
	}
	sums, err := summer.Sum(ctx, &data, nil)
	if err == nil {
		err = d.sums.addTo(ctx, sums, summer)
	}
	if err != nil {
		return nil, err
	}
	p := search.Problem{Head: h, Target: target.Of(h, &data, nil)}
	units := observe.Singly(&data, summaries.Sequence(0, len(data.Y)), h.WeightUnit)
	h.ChangeMembers(func(member *model.Head) { p.Target.Admit(member, units) })
	held, err := askSummaries(ctx, summer, h, sums, &data)
	if err != nil {
		return nil, err
	}
	unscored := held.New.Where(func(row int32) bool { return int(row) >= len(data.Y)-h.History.Unscored })
	h.Summary.Warnings = slices.Concat(d.offScaleWarning(), staleFit(p, heldback.Answers{New: unscored}))
	if err := calibrateSummaries(h, &data, held); err != nil {
		return nil, err
	}
	table := thinned(h, d.Table, r.sampleSize(&h.Schema))
	m := summer.With(h, sums)
	m.SetTable(table)
	return m, m.Seal()
}

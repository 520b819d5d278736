package trainer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
)

// A graft puts the rows that a name has learnt on the fit of a model, which is a user's
// file or one of the name's own versions. Publishing, rolling back and forgetting are all grafts.
type graft struct {
	store     *registry.Registry
	current   *catalog.Entry
	onto      *model.Model
	end       catalog.Base // of the log
	forgotten []catalog.Forgetting
	// rests starts the count of rows towards the next training afresh, so that a trainer does not undo the graft at once.
	rests bool
	// unnumbered is the revision up to which some of the lacked rows have none, since an earlier release took them in.
	unnumbered uint64
}

// newGraft is for a name that learns.
func newGraft(ctx context.Context, store *registry.Registry, current *catalog.Entry, onto *model.Model) (*graft, error) {
	last, err := store.Log(current.Name).Last(ctx)
	base, end := current.Learning.Base, last.Base()
	end.Lineage, end.Revision = base.Lineage, max(end.Revision, base.Revision)
	return &graft{store: store, current: current, onto: onto, end: end, forgotten: current.Past.Forgotten}, err
}

// isRelated reports whether the model has rows of the name's present lineage.
func (g *graft) isRelated() bool { return g.onto.Head.History.Lineage == g.end.Lineage }

// has is the revision up to which it has them.
func (g *graft) has() uint64 {
	if g.isRelated() {
		return min(g.onto.Head.History.Revision, g.end.Revision)
	}
	return g.current.Learning.Start
}

func (g *graft) isForgotten(revision uint64) bool {
	return slices.ContainsFunc(g.forgotten, func(f catalog.Forgetting) bool {
		return revision >= f.From && revision <= f.To && f.Lineage == g.end.Lineage
	})
}

// count is how many rows were learnt after one revision up to another, and not forgotten. It needs no rows, and so counts those that a window has dropped.
func (g *graft) count(after, upTo uint64) (rows uint64) {
	var gaps [][2]uint64
	for _, f := range g.forgotten {
		if f.Lineage == g.end.Lineage {
			gaps = append(gaps, [2]uint64{f.From, f.To}, [2]uint64{f.Revision, f.Revision})
		}
	}
	slices.SortFunc(gaps, func(a, b [2]uint64) int { return slices.Compare(a[:], b[:]) })
	for _, gap := range gaps {
		if gap[1] > after && gap[0] <= upTo {
			rows, after = rows+max(gap[0]-1, after)-after, gap[1]
		}
	}
	return rows + max(upTo, after) - after
}

var (
	errMixed        = errors.New("the rows that it learnt under an earlier release are mixed with rows from `gpstream update`")
	errOtherColumns = errors.New("the rows that it has learnt have other columns or classes")
)

var errSummed = errors.New("are only in its experts' sums, and cannot be taken out or moved to another fit")

func onlySummed(upTo uint64) error {
	return fmt.Errorf("some of the rows that it learnt up to revision %d %w", upTo, errSummed)
}

// lacked returns the name's learnt rows that the model does not have.
func (g *graft) lacked(ctx context.Context) (rows labelled.Rows, err error) {
	if !sameColumns(&g.current.Schema, &g.onto.Head.Schema) {
		return rows, errOtherColumns
	}
	served := g.onto
	if g.current.Version != served.Head.Version {
		if served, err = g.store.Model(ctx, registry.Ref{Model: g.current.Name, Release: g.current.Release}); err != nil {
			return rows, err
		}
	}
	all, err := draftAt(ctx, g.store, g.current, served, g.end.Revision)
	if err != nil {
		return rows, err
	}
	has, past := g.has(), all.Head.History
	if has < past.SummedUpTo {
		return rows, onlySummed(past.SummedUpTo)
	}
	differs, err := g.differences(all.Table)
	rows = all.Table.Where(func(i int) bool {
		revision := all.Table.Revision(i)
		return (revision > has || differs(i)) && !g.isForgotten(revision)
	})
	if err != nil || has >= past.Unnumbered {
		return rows, err
	}
	if past.MixedAt > has {
		return rows, errMixed
	}
	g.unnumbered = past.Unnumbered
	unnumbered := all.Table.Where(func(i int) bool { return all.Table.Revision(i) == 0 })
	return labelled.Concat(unnumbered.Latest(int(past.Unnumbered-has)), rows), nil
}

// differences returns a test of whether the model has another row at the revision of one of the name's.
// That is so if it was pulled before the broker's store was put back.
func (g *graft) differences(table labelled.Rows) (func(row int) bool, error) {
	if !g.isRelated() {
		return func(int) bool { return false }, nil
	}
	own, err := g.onto.Table()
	keys, others, byRevision := keysOf(table, &g.onto.Head.Schema), keysOf(own, &g.onto.Head.Schema), map[uint64][]uint64{}
	for i, key := range others {
		if revision := own.Revision(i); revision > 0 {
			byRevision[revision] = append(byRevision[revision], key)
		}
	}
	return func(row int) bool {
		found := byRevision[table.Revision(row)]
		return found != nil && !slices.Contains(found, keys[row])
	}, err
}

// keysOf hashes each row's numbers and its target. The number of a level differs from one table to another, so those are left out.
func keysOf(rows labelled.Rows, s *schema.Schema) []uint64 {
	keys, values := make([]uint64, rows.Len()), []float64(nil)
	for i, y := range rows.Targets {
		values = append(values[:0], y)
		for j, c := range s.Inputs {
			if c.Kind != schema.Categorical {
				values = append(values, rows.Values[i*len(s.Inputs)+j])
			}
		}
		keys[i] = observe.Key(values)
	}
	return keys
}

// taken returns the forgettings of rows that a model has taken in, and that it has not been rid of.
func taken(h *model.Head, forgotten []catalog.Forgetting) []catalog.Forgetting {
	return slices.DeleteFunc(slices.Clone(forgotten), func(f catalog.Forgetting) bool {
		return f.Lineage != h.History.Lineage || f.At <= h.History.ForgotAt || f.From > h.History.Revision
	})
}

// build returns the model with more rows, and without any that are forgotten. If it had taken
// some of those in, its fit, its calibration and its bounds may all bear their mark, so it is trained again. Summaries can mostly subtract them instead.
func (g *graft) build(ctx context.Context, more labelled.Rows, window int) (*model.Model, error) {
	draft, err := train.NewDraft(g.onto)
	if err != nil {
		return nil, err
	}
	unwanted := taken(g.onto.Head, g.forgotten)
	isClean := true
	for _, f := range unwanted {
		if upTo := g.onto.Head.History.SummedUpTo; f.From <= upTo {
			return nil, onlySummed(upTo)
		}
	}
	if len(unwanted) > 0 {
		draft, isClean = draft.Without(func(revision uint64) bool {
			return slices.ContainsFunc(unwanted, func(f catalog.Forgetting) bool { return revision >= f.From && revision <= f.To })
		})
	}
	draft = draft.At(g.end.Lineage, g.end.Revision).With(more, window)
	if len(g.forgotten) > 0 {
		draft.Head.History.ForgotAt = g.forgotten[len(g.forgotten)-1].At
	}
	past := &draft.Head.History
	past.Unnumbered = max(past.Unnumbered, g.unnumbered)
	if g.rests {
		draft = draft.AfterTraining()
	}
	if !isClean {
		if draft, err = (train.Runner{}).Afresh(ctx, draft); err != nil {
			return nil, err
		}
	}
	return train.Runner{}.Rebuild(ctx, draft)
}

// sameColumns reports whether labelled rows for one schema are for the other too. Levels may differ.
func sameColumns(a, b *schema.Schema) bool {
	same := func(c, d schema.Column) bool {
		return c.Name == d.Name && c.Kind == d.Kind && c.TimeOfDay == d.TimeOfDay
	}
	return slices.EqualFunc(a.Inputs, b.Inputs, same) && same(a.Target, b.Target) && slices.Equal(a.Classes(), b.Classes())
}

// fitOf names the fit of a model that was made from another version, or is empty if it has a new one.
func fitOf(made, from *model.Head, earlier catalog.Event) string {
	if slices.Equal(made.Params.Lengths, from.Params.Lengths) && made.Params.Signal == from.Params.Signal {
		return earlier.Fit
	}
	return ""
}

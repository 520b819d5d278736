package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
)

// SmallestWindow is the fewest rows that a user may ask a model to keep.
const SmallestWindow = 10

// Draft is a model between two versions: a fit, and the rows that it is to stand on.
type Draft struct {
	Head  model.Head // of the version that the fit comes from
	Table labelled.Rows
}

// NewDraft starts from a model, which it does not change.
func NewDraft(m *model.Model) (Draft, error) {
	if err := m.Head.CheckLearns(); err != nil {
		return Draft{}, err
	}
	table, err := m.Table()
	d := Draft{*m.Head, table}
	d.Head.History.TrainedOn = cmp.Or(d.Head.History.TrainedOn, table.Len())
	return d, err
}

// With returns the draft with more rows. If window is above 0, only so many of the latest are kept.
func (d Draft) With(more labelled.Rows, window int) Draft {
	if window > 0 {
		d.Table = d.Table.Latest(max(0, window-more.Len()))
	}
	d.Table = labelled.Concat(d.Table, more.Latest(cmp.Or(window, more.Len())))
	past := &d.Head.History
	past.Fresh, past.Added = min(past.Fresh+more.Len(), d.Table.Len()), past.Added+more.Len()
	past.Unscored += more.Len()
	return d
}

// Update returns a model of m's rows and more, as [Draft.With] and [Runner.Rebuild] make it.
func (r Runner) Update(ctx context.Context, m *model.Model, more labelled.Rows, window int) (*model.Model, error) {
	if window < 0 {
		return nil, fmt.Errorf("the window is %d; give the number of rows to keep", window)
	}
	d, err := NewDraft(m)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(more.Fit(&m.Head.Schema), m.Head.CheckTargets(more.Targets)); err != nil {
		return nil, err
	}
	d.Head.History.MixedAt = d.Head.History.Revision
	return r.Rebuild(ctx, d.With(more, window))
}

// Rebuild cuts a draft's rows into cells, under the map and the hyperparameters that it
// has. If those have not seen enough of the rows, it fits the finish again on them.
// If more than a few targets are off its scale, it first trains again.
func (r Runner) Rebuild(ctx context.Context, d Draft) (*model.Model, error) {
	const few, rowsForEach = 5, 1000
	if d.offScale() >= max(few, d.Table.Len()/rowsForEach) {
		trained, err := r.trainAgain(ctx, d, d.Table)
		if err != nil {
			return nil, err
		}
		d = d.withFit(trained, 0)
	}
	return r.rebuild(ctx, d)
}

// offScale counts the targets that the draft's transform has no value for, or that dwarf those that it was made for.
func (d Draft) offScale() (count int) {
	const farthest = 1000 // sds
	if d.Head.Classifier != nil {
		return 0
	}
	transform, scaling := d.Head.Transform(), d.Head.Scaling
	for _, y := range d.Table.Targets {
		isFar := transform.Scale != finish.Log && math.Abs(y-scaling.TargetCentres[0]) > farthest*scaling.TargetScale
		if isFar || transform.Scale != finish.Sqrt && !transform.Takes(y) {
			count++
		}
	}
	return count
}

func (r Runner) rebuild(ctx context.Context, d Draft) (*model.Model, error) {
	t, err := r.resume(d)
	if err != nil {
		return nil, err
	}
	if t.Robust && len(t.order) >= 2*mostFolds {
		if err := t.doubtWildTargets(ctx); err != nil {
			return nil, err
		}
	}
	h, f := &d.Head, mappedFit{d.Head.Map, fit{Params: d.Head.Params}}
	g := t.resumeTarget(h)
	best := trial{candidate: candidate{target: g}, cellSize: cellSizeOf(h), link: h.Link, usualVariance: h.Extent.UsualVariance}
	if h.Finish != nil {
		best.finish = new(*h.Finish)
		best.finish.Transform, best.finish.Low, best.finish.High = g.transform, t.bounds.Low, t.bounds.High
	}
	if count := d.offScale(); count > 0 {
		t.warn("%d of the targets are off the scale that training chose, and distort the fit; mend them, or if they are right, train again", count)
	}
	if best, err = t.recalibrate(ctx, best, f); err != nil {
		return nil, err
	}
	return t.build(ctx, best, f, d.Table)
}

// resume returns a trainer that has chosen as the draft's did.
func (r Runner) resume(d Draft) (*trainer, error) {
	h, n := d.Head, d.Table.Len()
	h.Format, h.Cells, h.Grouping, h.Summary.TableRows = model.Format, nil, nil, n
	t := &trainer{
		Options: optionsOf(&d.Head), Runner: r.completed(), head: &h, data: dataOf(&h, h.Schema, d.Table), trialRows: n,
		shuffled: rand.New(rand.NewPCG(h.Summary.Seed, 0)).Perm(n), bounds: boundsOf(&h),
	}
	t.Map, t.finished, t.order = NoMap, h.Finish != nil || !t.papers(), slices.Clone(t.shuffled)
	if h.Classifier != nil {
		h.Scaling.TargetCentres = classShares(t.data.Y, h.Outputs())
	}
	// Bounds that were only a guess give way to the rows.
	if slices.Min(t.data.Y) < t.bounds.Low {
		t.bounds.Low = math.Inf(-1)
	}
	if slices.Max(t.data.Y) > t.bounds.High {
		t.bounds.High = math.Inf(1)
	}
	if t.finished {
		t.mergeRepeats()
	}
	t.folds = t.freshRows()
	return t, cmp.Or(t.data.check(), t.prepareInputs())
}

// isFresh reports whether all the rows at a place are among the latest so many.
func (t *trainer) isFresh(place, latest int) bool {
	row, first := t.order[place], len(t.data.Y)-latest
	return row >= first && !slices.ContainsFunc(t.repeats.others[row], func(other int) bool { return other < first })
}

// resumeTarget shows the targets to the experts as a model did, with its trend carried over to the inputs' new ranges.
func (t *trainer) resumeTarget(h *model.Head) *target {
	if h.Classifier != nil {
		return t.newTarget(h.Transform(), nil)
	}
	transform, extent := h.Transform(), h.Extent
	extent.Ranges = slices.Clone(t.ranges)
	for _, old := range h.Extent.Ranges {
		k := slices.IndexFunc(extent.Ranges, func(r inputmap.Range) bool { return r.Input == old.Input })
		switch {
		case old.Slope == 0:
		case k < 0: // the input no longer changes
			extent.Ranges = append(extent.Ranges, old)
		default:
			extent.Ranges[k].Slope = old.Slope * extent.Ranges[k].Reach / old.Reach
			transform.Centre += transform.Spread * old.Slope * old.Position(extent.Ranges[k].Middle)
		}
	}
	if transform.Scale == finish.Log {
		transform.Top = max(transform.Top, t.topFor(transform, extent))
	}
	g := t.newTarget(transform, extent.Gaps)
	g.extent = extent
	planner, width := engine.NewPlanner(h), h.Schema.Width()
	for place, row := range t.order {
		x := t.data.X[row*width:][:width]
		g.y[place] = min(max(g.y[place]-extent.At(x).Trend, -model.FarthestTarget), model.FarthestTarget)
		if noise := planner.UnknownNoise(x); noise > 0 && t.isFresh(place, h.History.Fresh) {
			if g.noise == nil {
				g.noise = make([]float64, len(g.y))
			}
			g.noise[place] += noise
		}
	}
	return g
}

// topFor is the top that training would give a log scale for today's targets.
func (t *trainer) topFor(transform finish.Transform, extent inputmap.Extent) float64 {
	highest := transform.Centre + transform.Spread*transform.Forward(slices.Max(t.tameTargets()))
	spread := transform.Spread * math.Sqrt(1+extent.TrendVariance)
	top := topAbove(highest, spread)
	if extent.Trended() != nil {
		top += growthRoom(spread)
	}
	return min(top, finish.HighestTop)
}

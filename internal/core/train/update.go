package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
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
	return r.Rebuild(ctx, d.With(more, window))
}

// Rebuild cuts a draft's rows into cells, under the map and the hyperparameters that it
// has. If those have not seen enough of the rows, it fits the finish again on them.
func (r Runner) Rebuild(ctx context.Context, d Draft) (*model.Model, error) {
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
	if len(t.folds.held) > 0 {
		if best, err = t.try(ctx, candidate{target: g, fits: slices.Repeat([]mappedFit{f}, len(t.folds.held))}, best.cellSize); err != nil {
			return nil, err
		}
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

// freshRows deals the latest rows that the fit has not seen into folds. There are none if
// those would calibrate worse than training did, or could not stand for new groups or forecasts.
func (t *trainer) freshRows() folds {
	const wanted, enough, mostRowsInAll = 2000, 1000, 200_000
	n, none := len(t.order), folds{of: slices.Repeat([]int8{noFold}, len(t.order))}
	latest := min(t.head.History.Fresh, mostFolds*mostHeld, len(t.data.Y)*mostFolds/7)
	if latest == 0 || !t.finished || t.head.Summary.HeldBackBy != model.AtRandom {
		return none
	}
	count, dealt := min(mostFolds, (wanted*mostFolds+latest-1)/latest, max(1, mostRowsInAll/n)), 0
	f := newFolds(n, count, func(place int) int {
		if !t.isFresh(place, latest) {
			return noFold
		}
		dealt++
		return dealt % mostFolds
	})
	f.judges = count
	if f.judged() < min(enough, max(20, n/5)) {
		return none
	}
	return f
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

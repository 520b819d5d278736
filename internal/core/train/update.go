package train

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train/search"
	"github.com/gpstream/gpstream/internal/core/train/target"
)

// SmallestWindow is the fewest rows that a user may ask a model to keep.
const SmallestWindow = 10

// Draft is a model between two versions: a fit, and the rows that it is to stand on.
type Draft struct {
	Head  model.Head // of the version that the fit comes from
	Table labelled.Rows
	sums  inherited
}

// NewDraft starts from a model, which it does not change.
func NewDraft(m *model.Model) (Draft, error) {
	if err := m.Head.CheckLearns(); err != nil {
		return Draft{}, err
	}
	table, err := m.Table()
	d := Draft{Head: *m.Head, Table: table}
	if m.Head.Summarises() {
		d.sums.from = m
	}
	d.Head.History.TrainedOn = cmp.Or(d.Head.History.TrainedOn, table.Len())
	return d, err
}

// With returns the draft with more rows. If window is above 0, only so many of the latest are kept.
func (d Draft) With(more labelled.Rows, window int) Draft {
	if !d.isDated() || d.Head.GroupInput > 0 { // then the table has no place for their times
		more.Groups = nil
	}
	d.Table = labelled.Concat(d.Table, more)
	past := &d.Head.History
	past.Fresh, past.Added = min(past.Fresh+more.Len(), d.Table.Len()), past.Added+more.Len()
	past.Unscored += more.Len()
	return d.within(window)
}

// Update returns a model of m's rows and more, as [Draft.With] and [Runner.Rebuild] make it.
func (r Runner) Update(ctx context.Context, m *model.Model, more labelled.Rows, window int) (*model.Model, error) {
	d, err := draftWith(m, more, window)
	if err != nil {
		return nil, err
	}
	return r.Rebuild(ctx, d)
}

func draftWith(m *model.Model, more labelled.Rows, window int) (Draft, error) {
	if window < 0 {
		return Draft{}, fmt.Errorf("the window is %d; give the number of rows to keep", window)
	}
	d, err := NewDraft(m)
	if err != nil {
		return d, err
	}
	if err := cmp.Or(m.Head.CheckWindow(window), more.Fit(&m.Head.Schema), m.Head.CheckTargets(more.Targets)); err != nil {
		return d, err
	}
	if more.Len() > 0 {
		d.Head.History.MixedAt = d.Head.History.Unnumbered
	}
	return d.With(more, window), nil
}

// Rebuild cuts a draft's rows into cells, under the map and the hyperparameters that it
// has. If those have not seen enough of the rows, it fits the finish again on them.
// If more than a few targets are off its scale, it first trains again, unless that would lose rows.
func (r Runner) Rebuild(ctx context.Context, d Draft) (*model.Model, error) {
	const few, rowsForEach = 5, 1000
	if d.offScale() >= max(few, d.Table.Len()/rowsForEach) && d.sums.rows() == 0 {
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

func (d Draft) offScaleWarning() []model.Warning {
	count := d.offScale()
	if count == 0 {
		return nil
	}
	text := fmt.Sprintf("%d of the targets are off the scale that training chose, and distort the fit; mend them, or if they are right, train again", count)
	return []model.Warning{{Text: text, Cause: model.StaleFit}}
}

func (r Runner) rebuild(ctx context.Context, d Draft) (_ *model.Model, err error) {
	if d.Head.Summarises() {
		return r.resum(ctx, d)
	}
	h := &d.Head
	h.Recipe, h.Summary.TableRows = optionsOf(h), d.Table.Len()
	if h.HasBase() { // which can learn a level without a training
		const fewestRows = 2 // a level of one may only name its row
		wider := d.Table.WithNewLevels(h.Schema, fewestRows)
		h.ChangeMembers(func(member *model.Head) { widen(member, wider) })
	}
	data := dataOf(h, h.Schema, d.Table)
	if err := data.Check(); err != nil {
		return nil, err
	}
	p := search.Problem{Head: h, Units: unitsOf(h, &data, h.Recipe.Calibrated()), Fitter: r.fitter(h.Recipe)}
	if h.TypicalRows != nil {
		h.TypicalRows = h.Survey(p.Units).TypicalRows()
	}
	p.Target = target.Of(h, &data, search.Rough(p.Fitter))
	if p.Units.Outliers, err = doubtTargets(ctx, p); err != nil {
		return nil, err
	}
	p.Units.Misplaced = engine.NewPlanner(h).Misplaced(&data, len(data.Y)-min(h.History.Fresh, len(data.Y)))
	warnings := d.offScaleWarning()
	h.ChangeMembers(func(member *model.Head) {
		usualError := member.RowNoise
		p.Target.Resume(member, p.Units)
		if member.Schema.NoiseSD != nil { // the calibration was fitted with it, and one rough new row could multiply it
			member.RowNoise = usualError
		}
	})
	h.Format = model.Format
	asked, more, err := recalibrate(ctx, p)
	if err != nil {
		return nil, err
	}
	return build(ctx, p, search.Result{CellSize: h.CellSize()}, asked, d.Table, append(warnings, more...)...)
}

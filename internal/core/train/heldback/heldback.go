// Package heldback asks a committee about units that it has not seen.
//
// Each row gives two kinds of error. Held back with its whole unit, it shows the error at new
// inputs. Set against the rest of its unit, if there is any, it shows that at inputs which the model has.
package heldback

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/folds"
)

// Answers are what some committees said, by the kind of error.
type Answers struct{ New, Known Batches }

// Batches have one for each committee that had rows to answer.
type Batches []Batch

// Batch is what one committee said. Its weights are the table's, beside a usual row's.
type Batch struct {
	finish.HeldBack
	Fit       *model.Head
	TableRows []int32
	// Clusters name, for each row, those whose errors go together with its own: its unit, or its group.
	Clusters []float64
}

// Asker builds trial committees.
type Asker struct {
	Layout   assemble.Layout
	CellSize int
	MostSeen int  // units in a committee; 0 for no limit
	Rough    bool // cells will do
	EveryRow bool // is answered, however large its unit
}

// Folds asks each of some folds in turn, with a fit for each.
func (a Asker) Folds(ctx context.Context, fits []*model.Head, units observe.Units, f folds.Folds) (all Answers, _ error) {
	for k, fit := range fits {
		next, err := a.Ask(ctx, fit, units.Pick(f.Known(k)), units.Pick(f.Held(k)).Tame())
		if err != nil {
			return all, err
		}
		all = all.With(next)
	}
	return all, nil
}

// Ask returns what a fit's members say together of the held units, each as a committee of the known ones.
func (a Asker) Ask(ctx context.Context, fit *model.Head, known, held observe.Units) (Answers, error) {
	var each []Answers
	var weights []float64
	for _, m := range fit.Members() {
		said, err := a.askMember(ctx, m.Head, known, held)
		if err != nil {
			return Answers{}, err
		}
		each, weights = append(each, said), append(weights, m.Weight)
	}
	return Pool(each, weights), nil
}

func (a Asker) askMember(ctx context.Context, fit *model.Head, known, held observe.Units) (Answers, error) {
	if held.Len() == 0 {
		return Answers{}, nil
	}
	if a.MostSeen > 0 {
		known = known.First(a.MostSeen)
	}
	rows := fit.Encoding().Observe(known, fit.Map)
	m := a.Layout.Committee(fit, rows, a.CellSize, a.Rough)
	if engine.Grouped(fit.Rule.Rule) {
		if err := assemble.Group(ctx, m, rows); err != nil {
			return Answers{}, err
		}
	}
	said, err := engine.NewPredictor(m, assemble.Memory).Unfinished(ctx, held.Coded())
	if err != nil {
		return Answers{}, err
	}
	return a.byRow(fit, held, said), nil
}

// Of returns what a model says of some rows that it lacks, each of which is a unit.
func Of(ctx context.Context, m *model.Model, held observe.Units) (Answers, error) {
	said, err := engine.NewPredictor(m, assemble.Memory).Unfinished(ctx, held.Coded())
	if err != nil {
		return Answers{}, err
	}
	return Asker{}.byRow(new(*m.Head), held, said), nil
}

// byRow takes the answers for units to those for their rows. Of large units it takes a sample, which stands for the rest.
func (a Asker) byRow(fit *model.Head, held observe.Units, said []finish.Row) Answers {
	const mostRepeats = 6000
	sampled := 1.0
	if repeats := held.RowCount() - held.Len(); repeats > mostRepeats && !a.EveryRow {
		sampled = mostRepeats / float64(repeats)
	}
	atNew := Batch{Fit: fit, HeldBack: finish.HeldBack{Transform: fit.Transform(), Shares: fit.Scaling.TargetCentres}}
	atKnown, encoding, table, outputs := atNew, fit.Encoding(), held.Table, fit.Outputs()
	for i := range held.Len() {
		rows, answer := held.Rows(i), said[i*outputs:][:outputs]
		taken, cluster := 1+int(sampled*float64(len(rows)-1)), float64(rows[0])
		if table.Groups != nil && !table.GroupsAreTimes {
			cluster = table.Groups[rows[0]]
		}
		rests := restOfUnit(encoding, held, rows, taken)
		for k, row := range rows[:taken] {
			weight := held.Weight(row) * float64(len(rows)) / float64(taken)
			atNew.add(answer, table.Y[row], row, weight, cluster)
			if len(rows) > 1 {
				own := slices.Clone(answer)
				engine.AsKnown(fit, own, engine.WithPrior(rests[k], encoding.PriorMean(held.Inputs(i))))
				atKnown.add(own, table.Y[row], row, weight, cluster)
			}
		}
	}
	return Answers{Batches(nil).with(atNew), Batches(nil).with(atKnown)}
}

// restOfUnit returns, for each of a unit's first so many rows, all its others.
func restOfUnit(e *observe.Encoding, units observe.Units, rows []int32, count int) []observe.Observation {
	if len(rows) == 1 {
		return nil
	}
	rests := make([]observe.Observation, count)
	var after, before, row observe.Observation
	for k := len(rows) - 1; k >= 0; k-- {
		if k < count {
			e.Repeats.Add(&rests[k], after)
		}
		row = e.Row(row.Mean, units, rows[k])
		e.Repeats.Add(&after, row)
	}
	for k := range rests {
		e.Repeats.Add(&rests[k], before)
		row = e.Row(row.Mean, units, rows[k])
		e.Repeats.Add(&before, row)
	}
	return rests
}

func (b *Batch) add(answer []finish.Row, target float64, row int32, weight, cluster float64) {
	b.Rows, b.Targets, b.Weights = append(b.Rows, answer...), append(b.Targets, target), append(b.Weights, weight)
	b.TableRows, b.Clusters = append(b.TableRows, row), append(b.Clusters, cluster)
}

// With returns both lots of answers.
func (a Answers) With(more Answers) Answers {
	return Answers{slices.Concat(a.New, more.New), slices.Concat(a.Known, more.Known)}
}

// Where returns the answers for those of the table's rows that are wanted.
func (bs Batches) Where(wanted func(row int32) bool) (kept Batches) {
	for _, b := range bs {
		some, outputs := Batch{Fit: b.Fit, HeldBack: finish.HeldBack{Transform: b.Transform, Shares: b.Shares}}, b.Fit.Outputs()
		for i, row := range b.TableRows {
			if wanted(row) {
				some.add(b.Rows[i*outputs:][:outputs], b.Targets[i], row, b.Weights[i], b.Clusters[i])
			}
		}
		kept = kept.with(some)
	}
	return kept
}

func (bs Batches) with(b Batch) Batches {
	if len(b.Targets) == 0 {
		return bs
	}
	return append(bs, b)
}

// Len is the number of rows.
func (bs Batches) Len() (rows int) {
	for _, b := range bs {
		rows += len(b.Targets)
	}
	return rows
}

// Independent returns the batches with weights that add up to the number of independent errors, (Σw)²/Σw² (Kish, 1965).
// At new inputs those are whole clusters. At known ones, what a cluster has in common is already taken out.
func (bs Batches) Independent() (held []finish.HeldBack) {
	var total, squares float64
	sums := map[float64]float64{}
	for _, b := range bs {
		for i, w := range b.Weights {
			before := 0.0
			if !b.Rows[0].Known {
				before, sums[b.Clusters[i]] = sums[b.Clusters[i]], sums[b.Clusters[i]]+w
			}
			total, squares = total+w, squares+w*(w+2*before)
		}
	}
	for _, b := range bs {
		b.Weights = floats.ScaleTo(make([]float64, len(b.Weights)), total/squares, b.Weights)
		held = append(held, b.HeldBack)
	}
	return held
}

package train

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/folds"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/search"
)

// askFresh holds back the units of the latest rows that the fit has not seen, and returns the answers for those rows.
func askFresh(ctx context.Context, p search.Problem) (heldback.Answers, error) {
	const mostUnitsInAll = 200_000 // of the folds' committees
	h, units := p.Head, p.Units
	if h.History.Fresh == 0 || !h.Recipe.Calibrated() {
		return heldback.Answers{}, nil
	}
	first := int32(len(units.Table.Y) - min(h.History.Fresh, mostFresh))
	isFresh := func(row int32) bool { return row >= first }
	f := folds.Among(units.Len(), func(i int) bool { return slices.ContainsFunc(units.Rows(i), isFresh) })
	p.Fitter.Progress("scoring the new rows", 0, 1)
	asker := heldback.Asker{Layout: assemble.Layout(h.Recipe), CellSize: h.CellSize(), Rough: true}
	fits := slices.Repeat([]*model.Head{new(*h)}, min(f.Count, max(1, mostUnitsInAll/units.Len())))
	for k := 0; k < len(fits) && h.HasBase(); k++ { // which has seen every row
		fits[k] = new(*h)
		known := units.Pick(f.Known(k))
		fits[k].ChangeMembers(func(member *model.Head) { p.Target.Resume(member, known) })
	}
	asked, err := asker.Folds(ctx, fits, units, f)

	// A fresh row of an old unit is not at new inputs.
	inOldUnit := map[int32]bool{}
	for i := range units.Len() {
		if rows := units.Rows(i); !isFresh(slices.Min(rows)) {
			for _, row := range rows {
				if isFresh(row) {
					inOldUnit[row] = true
				}
			}
		}
	}
	asked.New = asked.New.Where(func(row int32) bool { return isFresh(row) && !inOldUnit[row] })
	asked.Known = asked.Known.Where(isFresh)
	return asked, err
}

// recalibrate fits the head again if the fresh answers of either kind are enough to do so as well as
// training did, or if they show that it is wrong. It returns the fresh answers at new inputs.
func recalibrate(ctx context.Context, p search.Problem) (_ heldback.Answers, warnings []model.Warning, _ error) {
	fresh, err := askFresh(ctx, p)
	if err != nil {
		return fresh, nil, err
	}
	warnings = staleFit(p, fresh)
	if p.Head.Summary.HeldBackBy != model.AtRandom { // random rows can show that a fit is bad, but cannot stand for new groups or forecasts
		return heldback.Answers{}, warnings, nil
	}
	const fewest = 8
	enough := enoughFresh(len(p.Units.Table.Y))
	for _, kind := range []*heldback.Batches{&fresh.New, &fresh.Known} {
		rows := kind.Len()
		if misses := missesOf(p, *kind); rows >= fewest && tooManyMisses(misses, rows) {
			text := fmt.Sprintf("the fit does not suit the new rows: %d of %d were outside their 95%% intervals, so those were widened; train again", misses, rows)
			warnings = []model.Warning{{Text: text, Cause: model.StaleFit}}
		} else if rows < enough {
			*kind = nil
		}
	}
	if fresh.New == nil && fresh.Known == nil {
		return fresh, warnings, nil
	}

	// The fresh rows may all lie in one corner. A bias, and the errors within units, hardly depend on what the fit has seen, so those go by the whole table.
	h, parts := p.Head, folds.Random(p.Units.Len())
	fit := new(*h)
	some, err := askWith(ctx, fit, h.CellSize(), p.Units, parts)
	if err != nil {
		return fresh, nil, err
	}
	rest, err := askWith(ctx, fit, h.CellSize(), p.Units, parts.Rest())
	if err != nil {
		return fresh, nil, err
	}
	isPlaced := func(row int32) bool { return p.Units.Misplaced[row] == 0 }
	all := some.With(rest)
	all.New, all.Known, h.History.Unscored = all.New.Where(isPlaced), all.Known.Where(isPlaced), 0
	p.Target.Calibrate(h, heldback.Answers{New: fresh.New, Known: some.Known})
	p.Target.CalibrateNoise(h, fresh, all)
	balance(p, all)
	return fresh, warnings, record(h, p.Target, fresh)
}

// missesOf counts the targets outside their 95% intervals. It is 0 without a finish.
func missesOf(p search.Problem, batches heldback.Batches) (misses int) {
	if p.Head.Finish == nil {
		return 0
	}
	for _, b := range batches {
		said := p.Target.Predict(p.Head, b)
		for i, y := range b.Targets {
			if y < said.Lower[i] || y > said.Upper[i] {
				misses++
			}
		}
	}
	return misses
}

// tooManyMisses reports whether so many would be rare even for intervals that miss twice as often as they should.
func tooManyMisses(misses, rows int) bool {
	return misses > 0 && distuv.Binomial{N: float64(rows), P: 0.1}.Survival(float64(misses-1)) < falseAlarms
}

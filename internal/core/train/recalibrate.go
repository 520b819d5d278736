package train

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
)

// freshRows deals the latest rows that the fit has not seen into folds. There are none if
// those are too few to say anything, or could not stand for new groups or forecasts.
func (t *trainer) freshRows() folds {
	const wanted, fewest, mostRowsInAll = 2000, 8, 200_000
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
	if f.judged() < fewest {
		return none
	}
	return f
}

// recalibrate fits the finish to the fresh rows, if they are enough to do so as well
// as training did, or if they show that the old one is wrong.
func (t *trainer) recalibrate(ctx context.Context, old trial, f mappedFit) (trial, error) {
	enough := t.folds.judged() >= min(1000, max(20, len(t.order)/5))
	if t.folds.judged() == 0 || !enough && old.finish == nil {
		return old, nil
	}
	c := candidate{target: old.target, fits: slices.Repeat([]mappedFit{f}, len(t.folds.held))}
	t.Progress("scoring the new rows", 0, 1)
	answers, err := t.answerFolds(ctx, c, old.cellSize)
	if err != nil {
		return trial{}, err
	}
	switch misses := t.missesUnder(old.finish, answers); {
	case tooManyMisses(misses, len(answers.held)):
		t.warn("the fit does not suit the new rows: %d of %d were outside their 95%% intervals, so those were widened; train again on the whole table", misses, len(answers.held))
	case !enough:
		return old, nil
	}
	t.head.History.Unscored = 0
	return t.judge(c, old.cellSize, answers)
}

// missesUnder counts the held-back targets outside their 95% intervals. It is 0 without a finish.
func (t *trainer) missesUnder(f *finish.Finish, a heldAnswers) (misses int) {
	if f == nil {
		return 0
	}
	p := f.Predict(a.rows, prediction.Request{Level: 0.95})
	for i, y := range t.rawTargets(a.held) {
		if y < p.Lower[i] || y > p.Upper[i] {
			misses++
		}
	}
	return misses
}

// tooManyMisses reports whether so many would be rare even for intervals that miss twice as often as they should.
func tooManyMisses(misses, rows int) bool {
	return misses > 0 && distuv.Binomial{N: float64(rows), P: 0.1}.Survival(float64(misses-1)) < 0.005
}

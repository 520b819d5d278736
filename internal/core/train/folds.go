package train

import (
	"slices"
)

const (
	mostHeld  = 3000 // rows of one fold that are scored
	mostFolds = 5
	noFold    = -1
)

// folds deal the rows into parts that are held back in turn.
type folds struct {
	of   []int8    // for each place, its fold or noFold
	held [][]int32 // for each fold, the places that are scored
	// judges is how many of the first folds choices are made on. All serve the calibration.
	judges int
	// costly says that a fold takes too much from a map, which must then be learnt again from every row.
	costly bool
	// forecast says that the folds go back in time, and that each is predicted from earlier rows alone.
	forecast bool
}

// judged is the number of rows that choices are made on.
func (f *folds) judged() (n int) {
	for _, held := range f.held[:f.judges] {
		n += len(held)
	}
	return n
}

// newFolds asks for the fold of each of n places.
func newFolds(n, count int, foldOf func(place int) int) folds {
	f := folds{of: slices.Repeat([]int8{noFold}, n), held: make([][]int32, count), judges: 1, costly: count > 1}
	for place := range n {
		if k := foldOf(place); k >= 0 && k < count {
			f.of[place] = int8(k)
			if len(f.held[k]) < mostHeld {
				f.held[k] = append(f.held[k], int32(place))
			}
		}
	}
	return f
}

// firstRows holds back the first of n places, once.
func firstRows(n, held int) folds {
	return newFolds(n, 1, func(place int) int {
		if place < held {
			return 0
		}
		return noFold
	})
}

func (t *trainer) cutFolds() (err error) {
	switch n := len(t.order); {
	case t.data.Groups != nil && t.data.GroupsAreTimes:
		t.folds, err = t.latestRows()
	case t.data.Groups != nil:
		t.folds, err = t.wholeGroups()
	case !t.finished:
		t.folds = firstRows(n, min(2000, n/10)) // as the papers' figures were made
	default:
		t.folds = randomRows(n)
	}
	return err
}

// randomRows holds back a seventh of a large table. A small one would leave too
// few rows to choose or calibrate by, so up to five parts of it take turns.
func randomRows(n int) folds {
	const enoughToCalibrate, enoughToJudge = 1200, 350
	switch {
	case n <= fewestRows:
		return firstRows(n, 0)
	case n/7 >= enoughToCalibrate:
		return firstRows(n, min(mostHeld, n/7))
	}
	count := min(mostFolds, max(2, (enoughToCalibrate*mostFolds+n-1)/n))
	f := newFolds(n, count, func(place int) int { return place * mostFolds / n })
	for f.judges < count && f.judged() < enoughToJudge {
		f.judges++
	}
	return f
}

// wholeGroups cross-validates over the groups, since a few of them would say little.
func (t *trainer) wholeGroups() (folds, error) {
	const enoughToCalibrate, enoughToJudge = 300, 40 // groups
	number := map[float64]int{}
	groupOf := make([]int, len(t.order))
	for place, row := range t.order {
		g, seen := number[t.data.Groups[row]]
		if !seen {
			g = len(number)
			number[t.data.Groups[row]] = g
		}
		groupOf[place] = g
	}
	groups := len(number)
	if groups < 3 {
		return folds{}, refuse(HoldBackOption, "the column has %d groups, and it takes 3 to hold some back; choose another", groups)
	}
	parts := min(mostFolds, groups)
	needed := func(enough int) int { return min(parts, (enough*parts+groups-1)/groups) }
	f := newFolds(len(t.order), needed(enoughToCalibrate), func(place int) int { return groupOf[place] % parts })
	f.judges, f.costly = min(needed(enoughToJudge), 3), true
	return f, nil
}

// latestRows holds back the latest tenths of the rows, in turn. The errors of one
// forecast all go together, so it takes several to tell how large they are.
func (t *trainer) latestRows() (folds, error) {
	const parts = 10
	times := make([]float64, len(t.order))
	for place, row := range t.order {
		times[place] = t.data.Groups[row]
	}
	sorted := slices.Sorted(slices.Values(times))
	var starts []float64 // of the folds, the latest first; equal times stay together
	for k := range 4 {
		start := sorted[len(sorted)*(parts-1-k)/parts]
		if earlier, _ := slices.BinarySearch(sorted, start); earlier >= fewestRows && !slices.Contains(starts, start) {
			starts = append(starts, start)
		}
	}
	if starts == nil {
		return folds{}, refuse(HoldBackOption, "too few rows come before the latest time to hold that back; choose another column")
	}
	f := newFolds(len(times), len(starts), func(place int) int {
		return slices.IndexFunc(starts, func(start float64) bool { return times[place] >= start })
	})
	f.judges, f.costly, f.forecast = min(2, len(starts)), true, true
	return f, nil
}

// pool returns the places outside a fold, as many as trials use for now.
func (t *trainer) pool(fold int) []int32 {
	pool := make([]int32, 0, min(len(t.order), t.trialRows))
	for place, k := range t.folds.of {
		later := t.folds.forecast && k != noFold && int(k) < fold
		if int(k) != fold && !later && len(pool) < t.trialRows {
			pool = append(pool, int32(place))
		}
	}
	return pool
}

// allPlaces returns every place, in order.
func (t *trainer) allPlaces() []int32 { return places(0, len(t.order)) }

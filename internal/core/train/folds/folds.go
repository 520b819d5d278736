// Package folds says which of a table's units are held back in turn, and which may be seen meanwhile.
// It takes the units to be in random order, and knows nothing of their targets.
package folds

import (
	"errors"
	"fmt"
	"slices"
)

const (
	mostHeld = 3000 // units of one fold that are scored
	// A fold is a fifth of a small table and a seventh of a large one, or less if that is mostHeld.
	fewestParts, usualParts = 5, 7
	never                   = -1 // the part of a unit that is not held back
)

// Folds deal units into parts. Fold k holds back part k.
type Folds struct {
	// Count is how many of the parts are held back to calibrate on. Choices are made on the first Judges of those.
	Count, Judges int
	// Costly says that a fold takes too much from a fit, which must then be made again from every unit.
	Costly bool
	// Forecast says that the folds go back in time, and that each is predicted from earlier units alone.
	Forecast bool

	partOf   []int32
	mostHeld int
}

// enough is how many units, or groups, it takes to calibrate on, and to choose by.
type enough struct{ calibrate, judge int }

// deal takes each unit's group, numbered from 0 in random order, or never.
func deal(groupOf []int32, groups int, want enough) Folds {
	parts := min(groups, max(fewestParts, min(usualParts, groups/want.calibrate), groups/mostHeld))
	needed := func(count int) int { return min(parts, (count*parts+groups-1)/groups) }
	for i, group := range groupOf {
		if group != never {
			groupOf[i] = group % int32(parts)
		}
	}
	return Folds{Count: needed(want.calibrate), Judges: needed(want.judge), Costly: parts < usualParts, partOf: groupOf, mostHeld: mostHeld}
}

// None is one fold that holds nothing back.
func None(units int) Folds {
	return Folds{Count: 1, Judges: 1, partOf: slices.Repeat([]int32{never}, units)}
}

// Random holds back a part of a large table. In a small one that would be too few to choose or calibrate by, so parts take turns.
func Random(units int) Folds {
	if units < 2 {
		return None(units)
	}
	return Among(units, func(int) bool { return true })
}

// Among is [Random] for the units that are eligible. The others are always seen.
func Among(units int, eligible func(unit int) bool) Folds {
	groupOf, groups := slices.Repeat([]int32{never}, units), 0
	for i := range groupOf {
		if eligible(i) {
			groupOf[i], groups = int32(groups), groups+1
		}
	}
	if groups == 0 || units < 2 {
		return None(units)
	}
	return deal(groupOf, groups, enough{calibrate: 1200, judge: 350})
}

// ByGroup holds back whole groups, given each unit's.
func ByGroup(groups []float64) (Folds, error) {
	number, groupOf := map[float64]int32{}, make([]int32, len(groups))
	for i, group := range groups {
		if _, seen := number[group]; !seen {
			number[group] = int32(len(number))
		}
		groupOf[i] = number[group]
	}
	if len(number) < 3 {
		return Folds{}, fmt.Errorf("the column has %d groups, and it takes 3 to hold some back; choose another", len(number))
	}
	return deal(groupOf, len(number), enough{calibrate: 300, judge: 25}), nil
}

// Latest holds back the latest tenths of the units in turn, given each one's time. The errors of one
// forecast all go together, so it takes several to tell how large they are.
func Latest(times []float64) (Folds, error) {
	const parts, forecasts, judges, fewestEarlier = 10, 4, 2, 4
	sorted := slices.Sorted(slices.Values(times))
	var starts []float64 // of the folds, the latest first; equal times stay together
	for k := range forecasts {
		start := sorted[len(sorted)*(parts-1-k)/parts]
		if earlier, _ := slices.BinarySearch(sorted, start); earlier >= fewestEarlier && !slices.Contains(starts, start) {
			starts = append(starts, start)
		}
	}
	if starts == nil {
		return Folds{}, errors.New("too few rows come before the latest time to hold that back; choose another column")
	}
	f := Folds{Count: len(starts), Judges: min(judges, len(starts)), Costly: true, Forecast: true, mostHeld: mostHeld}
	for _, time := range times {
		f.partOf = append(f.partOf, int32(slices.IndexFunc(starts, func(start float64) bool { return time >= start })))
	}
	return f, nil
}

// Every holds back each of so many parts of the units, whole.
func Every(units, parts int) Folds {
	f := Folds{Count: min(parts, units), partOf: make([]int32, units), mostHeld: units}
	for i := range f.partOf {
		f.partOf[i] = int32(i % parts)
	}
	return f
}

// Rest holds back the parts that f does not, in two halves, so that between them they answer for a table of some size.
func (f Folds) Rest() Folds {
	const halves, mostInAHalf = 2, 5000
	rest := Folds{partOf: slices.Repeat([]int32{never}, len(f.partOf)), mostHeld: mostInAHalf}
	for i, part := range f.partOf {
		if later := int(part) - f.Count; later >= 0 {
			rest.partOf[i], rest.Count = int32(later%halves), max(rest.Count, later%halves+1)
		}
	}
	return rest
}

// Held returns the units that fold k scores.
func (f Folds) Held(k int) (held []int32) {
	for i, part := range f.partOf {
		if int(part) == k && len(held) < f.mostHeld {
			held = append(held, int32(i))
		}
	}
	return held
}

// Known returns the units that fold k may see.
func (f Folds) Known(k int) []int32 {
	known := make([]int32, 0, len(f.partOf))
	for i, part := range f.partOf {
		isLater := f.Forecast && part != never && int(part) < k
		if int(part) != k && !isLater {
			known = append(known, int32(i))
		}
	}
	return known
}

// Judged is the number of units that choices are made on.
func (f Folds) Judged() (units int) {
	for k := range f.Judges {
		units += len(f.Held(k))
	}
	return units
}

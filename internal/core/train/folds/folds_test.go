package folds_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/core/train/folds"
)

func shuffledValues(units, distinct int) (values []float64) {
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(units) {
		values = append(values, float64(i%distinct))
	}
	return values
}

func valuesAt(values []float64, units []int32) (picked []float64) {
	for _, i := range units {
		picked = append(picked, values[i])
	}
	return picked
}

func TestAForecastSeesOnlyThePast(t *testing.T) {
	times := shuffledValues(300, 100)
	f, err := folds.Latest(times)
	if err != nil || f.Count != 4 {
		t.Fatal(f.Count, err)
	}
	for k := range f.Count {
		known, held := valuesAt(times, f.Known(k)), valuesAt(times, f.Held(k))
		if start := float64(90 - 10*k); slices.Max(known) != start-1 || slices.Min(held) != start || len(held) != 30 || len(known) != 3*int(start) {
			t.Errorf("fold %d knows %d units up to %g, and holds %d from %g", k, len(known), slices.Max(known), len(held), slices.Min(held))
		}
	}
	if _, err := folds.Latest(make([]float64, 50)); err == nil {
		t.Error("one time was split")
	}
}

func TestAGroupIsHeldBackWhole(t *testing.T) {
	groups := shuffledValues(400, 40)
	f, err := folds.ByGroup(groups)
	if err != nil || f.Count != 5 {
		t.Fatal(f.Count, err)
	}
	for k := range f.Count {
		known, held := valuesAt(groups, f.Known(k)), valuesAt(groups, f.Held(k))
		if len(held) != 80 || len(known) != 320 || slices.ContainsFunc(held, func(g float64) bool { return slices.Contains(known, g) }) {
			t.Errorf("fold %d holds %v, and knows %v", k, held, known)
		}
	}
	if _, err := folds.ByGroup(shuffledValues(50, 2)); err == nil {
		t.Error("two groups were split")
	}
}

func TestTheFoldsAndTheirRestAnswerForEveryUnitOnce(t *testing.T) {
	for _, units := range []int{2, 3, 7, 150, 1201, 3000, 8399, 8400, 11_000} {
		f, times := folds.Random(units), make([]int, units)
		for _, some := range []folds.Folds{f, f.Rest()} {
			for k := range some.Count {
				held, known := some.Held(k), some.Known(k)
				for _, i := range held {
					times[i]++
					if _, seen := slices.BinarySearch(known, i); seen || len(held)+len(known) != units {
						t.Fatalf("%d units: fold %d holds %d, and knows %d", units, k, len(held), len(known))
					}
				}
			}
		}
		if slices.Min(times) != 1 || slices.Max(times) != 1 || f.Judges < 1 || f.Judges > f.Count {
			t.Errorf("%d units are held from %d to %d times, by %d judges of %d", units, slices.Min(times), slices.Max(times), f.Judges, f.Count)
		}
	}
}

func TestOnlyEligibleUnitsAreHeld(t *testing.T) {
	f := folds.Among(100, func(i int) bool { return i >= 90 })
	for k := range f.Count {
		if held := f.Held(k); len(held) != 2 || held[0] < 90 || len(f.Known(k)) != 98 {
			t.Errorf("fold %d holds %v", k, held)
		}
	}
}

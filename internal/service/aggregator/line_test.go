package aggregator

import (
	"slices"
	"testing"
	"time"
)

// A server that takes one request at a time is offered ten times what it can do, on a made-up clock.
// However wrong the nominal cost, it must stay busy, and soon keep the waits near the limit.
func TestALineLearnsItsRateAndBoundsTheWait(t *testing.T) {
	const maxWait, takes = 2 * time.Second, 50 * time.Millisecond
	for _, nominal := range []float64{0.005, 0.05, 0.5} {
		l, start := newLine(), time.Unix(0, 0)
		var ends []time.Time
		var answered int
		var longest time.Duration
		for now := start; now.Sub(start) < time.Minute; now = now.Add(takes / 10) {
			for ; len(ends) > 0 && !ends[0].After(now); ends = ends[1:] {
				l.leave(ends[0], nominal, true)
				answered++
			}
			if !l.join(now, nominal, maxWait) {
				continue
			}
			begins := slices.MaxFunc(append([]time.Time{now}, ends...), time.Time.Compare)
			ends, longest = append(ends, begins.Add(takes)), max(longest, begins.Sub(now))
		}
		if answered < int(time.Minute/takes)-1 || longest < maxWait*9/10 || longest > 2*maxWait {
			t.Errorf("at a nominal %v s, %d were answered, and the longest wait was %v", nominal, answered, longest)
		}
	}
}

func TestAnEmptyLineTakesAnyWorkAndLearnsNothingFromAFailure(t *testing.T) {
	l, now := newLine(), time.Unix(0, 0)
	if !l.join(now, 1e6, time.Second) || l.join(now, 1e-6, time.Second) {
		t.Fatal("a costly request must be taken, and shut out the next")
	}
	l.leave(now.Add(time.Hour), 1e6, false)
	if !l.join(now, 0.9, time.Second) || !l.join(now, 0.2, time.Second) || l.join(now, 0.1, time.Second) {
		t.Error("the line no longer takes work at its nominal rate")
	}
}

func TestNoNameFillsTheRoom(t *testing.T) {
	r := newRoom()
	for _, c := range []struct {
		name string
		want int
	}{{"a", 1536}, {"b", 384}, {"c", 96}} { // three quarters of what is left
		got := 0
		for r.enter(c.name, requestBytes) {
			got++
		}
		if got != c.want {
			t.Errorf("%s got %d places, want %d", c.name, got, c.want)
		}
	}
}

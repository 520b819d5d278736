package client

import (
	"testing"
	"time"
)

// A service that takes one query at a time keeps each for as long as those before it take.
// Since news of a delay comes late, the window swings about the 6 queries of 100 ms that make up the target, and about 4 slow ones.
func TestAWindowSettlesAtTheDelayThatItMayCause(t *testing.T) {
	for takes, want := range map[time.Duration][2]int{time.Millisecond: {48, 48}, 100 * time.Millisecond: {2, 12}, time.Minute: {2, 8}} {
		w := newWindow()
		var delays []time.Duration
		for step := range 500 {
			for w.tryEnter() {
				delays = append(delays, time.Duration(len(delays)+1)*takes)
			}
			if step > 400 && (len(delays) < want[0] || len(delays) > want[1]) {
				t.Fatalf("with queries of %v, %d are under way; want from %d to %d", takes, len(delays), want[0], want[1])
			}
			w.leave(delays[0])
			delays = delays[1:]
		}
	}
}

// This service takes all that waits in one batch, which costs a second and 20 ms for each query.
func TestAWindowFillsBatchesThatHaveAFixedCost(t *testing.T) {
	const fixed, each = time.Second, 20 * time.Millisecond
	w := newWindow()
	var now, onQueries time.Duration
	var waiting []time.Duration // when each was sent
	send := func() {
		for w.tryEnter() {
			waiting = append(waiting, now)
		}
	}
	send()
	batch := waiting[:1] // the first starts at once
	waiting = waiting[1:]
	for range 200 {
		work := time.Duration(len(batch)) * each
		now, onQueries = now+fixed+work, onQueries+work
		next := waiting // it starts before the answers have reached the sender
		waiting = nil
		for _, sent := range batch {
			w.leave(now - sent)
			send()
		}
		batch = next
	}
	// Two batches share the 48 that may be under way, so the most is 0.48 s of 1.48.
	if share := float64(onQueries) / float64(now); share < 0.3 {
		t.Errorf("the service spends %.2f of its time on queries", share)
	}
}

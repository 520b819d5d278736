package client

import (
	"testing"
	"time"
)

// A service that takes one query at a time keeps each for as long as those before it take.
// Since news of a delay comes late, the window swings about the 6 queries of 100 ms that make up the target.
func TestAWindowSettlesAtTheDelayThatItMayCause(t *testing.T) {
	for takes, want := range map[time.Duration][2]int{time.Millisecond: {48, 48}, 100 * time.Millisecond: {2, 12}, time.Minute: {2, 3}} {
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

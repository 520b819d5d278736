package aggregator

import (
	"math"
	"sync"
	"time"

	"github.com/gpstream/gpstream/internal/core/engine"
)

// A line is the requests of one name that wait for each other. By Little's law, a newcomer waits
// for the work in hand over the rate at which work gets done. Work is in nominal seconds, and the rate is measured,
// so it follows the number of experts, their speed, and whatever else they have to do.
type line struct {
	mu       sync.Mutex
	requests int
	inHand   float64   // work
	since    time.Time // of the last departure, or the end of the last idle spell

	approaching int     // bytes of messages that are not yet planned
	workPerByte float64 // of the last that was

	// Lately, so much work was done in so many seconds with requests in hand.
	done, busy float64
}

const (
	// lineMemory is the busy time in which a line's past comes to count 1/e.
	lineMemory = 4 * time.Second
	// A new line takes work at its nominal rate, with the weight of so many seconds.
	priorSeconds = 0.02
)

func newLine() *line { return &line{done: priorSeconds, busy: priorSeconds} }

// nominalSeconds is about what a plan takes on one core.
func nominalSeconds(plan *engine.Plan) float64 {
	const messaging = 100e-6
	return messaging + plan.Operations()/operationsPerSecond
}

// approach is join for a message that is not yet decoded, which is the costly part of refusing it. It guesses the work from
// the size. Once the work is known, or known to be none, the caller must say so with planned. Only the first time counts.
func (l *line) approach(bytes int, maxWait time.Duration) (planned func(work float64), ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.exceeds(l.inHand+float64(l.approaching)*l.workPerByte, maxWait) {
		return nil, false
	}
	l.approaching += bytes
	return func(work float64) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if work > 0 && bytes > 0 {
			l.workPerByte = work / float64(bytes)
		}
		l.approaching, bytes = l.approaching-bytes, 0
	}, true
}

func (l *line) exceeds(work float64, wait time.Duration) bool {
	return work*l.busy > wait.Seconds()*l.done
}

// join reports false if the work would wait longer than maxWait. Its own size does not count.
func (l *line) join(now time.Time, work float64, maxWait time.Duration) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.exceeds(l.inHand, maxWait) {
		return false
	}
	if l.requests == 0 {
		l.since = now
	}
	l.requests, l.inHand = l.requests+1, l.inHand+work
	return true
}

// leave follows join. Work that failed or was cut short says nothing of the rate.
func (l *line) leave(now time.Time, work float64, finished bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.requests, l.inHand = l.requests-1, l.inHand-work; l.requests == 0 {
		l.inHand = 0 // without what rounding has left
	}
	if finished {
		elapsed := max(now.Sub(l.since).Seconds(), 0)
		kept := math.Exp(-elapsed / lineMemory.Seconds())
		l.done, l.busy = kept*l.done+work, kept*l.busy+elapsed
	}
	l.since = now
}

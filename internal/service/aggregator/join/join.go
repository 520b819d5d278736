// Package join decides when a query has heard enough from its shards.
//
// A Join is a pure state machine: time is passed in, and the work that follows
// is returned. It does no I/O and reads no clock, so equal calls give equal
// effects and tests never sleep.
//
// It tells slow from dead by signs of life, not by how long work takes. An
// expert that holds a task keeps saying so, and only silence gets a task sent
// again.
package join

import (
	"slices"
	"time"
)

const (
	// firstSilence is how long a task may go unmentioned before it is sent
	// again. It doubles each time, lest a stalled machine be buried in copies.
	firstSilence = 1500 * time.Millisecond
	maxSilence   = 12 * time.Second

	// maxLosses ends a task that seems to kill every expert that takes it.
	maxLosses = 12

	// A task that was turned away is sent again after a pause that doubles.
	firstPause = 5 * time.Millisecond
	maxPause   = 500 * time.Millisecond
)

// Policy says how long a query may wait.
type Policy struct {
	// Patience is how long a task may go without a sign of life.
	Patience time.Duration
	// Deadline, unless zero, ends the wait and allows a partial outcome.
	Deadline time.Time
	// Shed gives a task up when its expert is busy, instead of waiting for room.
	Shed bool
}

// Signal is what was heard about a task.
type Signal uint8

// The signals.
const (
	Answered Signal = iota // its partial arrived
	Working                // an expert holds it
	Busy                   // an expert had no room for it
	Unserved               // no expert could take it, for now
	Rejected               // an expert says that it can never succeed
)

// Outcome is the state of the whole query.
type Outcome uint8

// The outcomes. All but Waiting are final.
const (
	Waiting  Outcome = iota
	Complete         // every task was answered
	Degraded         // some were, and the deadline allows that
	Failed
)

// Effects is the work left to the caller.
type Effects struct {
	Keep    bool      // this is the task's first answer: keep it
	Send    []int     // tasks to send now
	WakeAt  time.Time // when to call Advance, while Waiting
	Outcome Outcome
	Missing []int // when Degraded or Failed: the tasks without an answer
	Cause   int   // when Failed: the one of them to blame
}

type task struct {
	answered bool
	givenUp  bool
	sent     bool      // and not turned away since
	due      time.Time // when to send it, or send it again
	alive    time.Time // its last sign of life
	losses   int
	pause    time.Duration
}

func (t *task) open() bool { return !t.answered && !t.givenUp }

func (t *task) silence() time.Duration { return min(firstSilence<<t.losses, maxSilence) }

// Join follows the tasks of one query. It is not safe for concurrent use.
type Join struct {
	policy  Policy
	tasks   []task
	open    int
	wakeAt  time.Time // never later than anything that is due
	outcome Effects   // once it is final
}

// Open starts a query of the given number of tasks, and asks for all of them
// to be sent.
func Open(now time.Time, tasks int, policy Policy) (*Join, Effects) {
	j := &Join{policy: policy, tasks: make([]task, tasks), open: tasks}
	for i := range j.tasks {
		j.tasks[i] = task{due: now, alive: now}
	}
	return j, j.Advance(now)
}

// Add records a signal about a task. Signals that come twice, after the end,
// or for no such task change nothing.
func (j *Join) Add(now time.Time, index int, signal Signal) Effects {
	if j.outcome.Outcome != Waiting {
		return j.outcome
	}
	if index < 0 || index >= len(j.tasks) || !j.tasks[index].open() {
		return Effects{WakeAt: j.wakeAt}
	}
	t := &j.tasks[index]
	switch {
	case signal == Answered:
		t.answered = true
		j.open--
	case signal == Working:
		t.sent, t.alive, t.due = true, now, now.Add(t.silence())
	case signal == Rejected, signal == Busy && j.policy.Shed:
		j.giveUp(t)
	default:
		if signal == Busy {
			t.alive = now
		}
		t.pause = min(max(2*t.pause, firstPause), maxPause)
		t.sent, t.due = false, now.Add(t.pause)
	}
	if t.open() {
		j.wakeBy(t.due)
	}
	effects := j.settle(t.givenUp, false)
	effects.Keep = t.answered
	return effects
}

// Advance acts on whatever is due by now. Calling it early is harmless.
func (j *Join) Advance(now time.Time) Effects {
	if j.outcome.Outcome != Waiting {
		return j.outcome
	}
	j.wakeAt = j.policy.Deadline
	if !j.wakeAt.IsZero() && !now.Before(j.wakeAt) {
		return j.settle(false, true)
	}
	var send []int
	gaveUp := false
	for i := range j.tasks {
		t := &j.tasks[i]
		if !t.open() {
			continue
		}
		due, limit := !now.Before(t.due), t.alive.Add(j.policy.Patience)
		if due && t.sent {
			t.losses++
		}
		if !now.Before(limit) || t.losses > maxLosses {
			j.giveUp(t)
			gaveUp = true
			continue
		}
		if due {
			send = append(send, i)
			t.sent, t.due = true, now.Add(t.silence())
		}
		j.wakeBy(t.due)
		j.wakeBy(limit)
	}
	effects := j.settle(gaveUp, false)
	if effects.Outcome == Waiting {
		effects.Send = send
	}
	return effects
}

func (j *Join) giveUp(t *task) {
	t.givenUp = true
	j.open--
}

func (j *Join) wakeBy(when time.Time) {
	if j.wakeAt.IsZero() || when.Before(j.wakeAt) {
		j.wakeAt = when
	}
}

// settle ends the query if nothing that may still come could change its outcome.
func (j *Join) settle(gaveUp, expired bool) Effects {
	mustBeComplete := j.policy.Deadline.IsZero()
	doomed := gaveUp && mustBeComplete
	if j.open > 0 && !expired && !doomed {
		return Effects{WakeAt: j.wakeAt}
	}
	var missing []int
	for i := range j.tasks {
		if !j.tasks[i].answered {
			missing = append(missing, i)
		}
	}
	switch {
	case len(missing) == 0:
		j.outcome = Effects{Outcome: Complete}
	case !mustBeComplete && len(missing) < len(j.tasks):
		j.outcome = Effects{Outcome: Degraded, Missing: missing}
	default:
		blamed := max(0, slices.IndexFunc(missing, func(i int) bool { return j.tasks[i].givenUp }))
		j.outcome = Effects{Outcome: Failed, Missing: missing, Cause: missing[blamed]}
	}
	return j.outcome
}

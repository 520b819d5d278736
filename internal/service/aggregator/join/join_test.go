package join

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

var epoch = time.Unix(1000, 0)

func at(ms int) time.Time { return epoch.Add(time.Duration(ms) * time.Millisecond) }

const tick Signal = 255 // in a script: call Advance

type step struct {
	ms     int
	task   int
	signal Signal
	want   string
}

func describe(e Effects) string {
	text := [...]string{"waiting", "complete", "degraded", "failed"}[e.Outcome]
	if e.Keep {
		text = "keep, " + text
	}
	if e.Send != nil {
		text += fmt.Sprint(", send ", e.Send)
	}
	if e.Missing != nil {
		text += fmt.Sprint(" without ", e.Missing)
	}
	if e.Outcome == Failed {
		text += fmt.Sprint(" by ", e.Cause)
	}
	return text
}

func TestScripts(t *testing.T) {
	patient := Policy{Patience: 10 * time.Second}
	timed := Policy{Patience: 10 * time.Second, Deadline: at(200)}
	for name, c := range map[string]struct {
		policy Policy
		steps  []step
	}{
		"duplicates and strays": {patient, []step{
			{1, 1, Answered, "keep, waiting"}, {2, 1, Answered, "waiting"}, {2, 1, Rejected, "waiting"},
			{3, 7, Answered, "waiting"}, {4, 0, Answered, "keep, complete"}, {5, 0, Answered, "complete"},
		}},
		"only the silent task is sent again": {patient, []step{
			{1000, 0, Working, "waiting"}, {1500, 0, tick, "waiting, send [1]"},
			{2000, 0, Answered, "keep, waiting"}, {4499, 0, tick, "waiting"}, {4500, 0, tick, "waiting, send [1]"},
			{10000, 0, tick, "failed without [1] by 1"},
		}},
		"slow is not dead": {Policy{Patience: time.Second}, []step{
			{1, 0, Answered, "keep, waiting"}, {900, 1, Working, "waiting"}, {1800, 1, Working, "waiting"},
			{2700, 0, tick, "waiting"}, {2701, 1, Answered, "keep, complete"},
		}},
		"turned away, then taken": {patient, []step{
			{1, 0, Unserved, "waiting"}, {1, 1, Busy, "waiting"}, {6, 0, tick, "waiting, send [0 1]"},
			{7, 0, Answered, "keep, waiting"}, {7, 1, Answered, "keep, complete"},
		}},
		"shed when busy": {Policy{Patience: time.Second, Shed: true}, []step{{1, 1, Busy, "failed without [0 1] by 1"}}},
		"the deadline cuts one off": {timed, []step{
			{1, 0, Answered, "keep, waiting"}, {200, 0, tick, "degraded without [1]"}, {201, 1, Answered, "degraded without [1]"},
		}},
		"the deadline cuts all off":   {timed, []step{{200, 0, tick, "failed without [0 1] by 0"}}},
		"a deadline forgives a fault": {timed, []step{{1, 1, Rejected, "waiting"}, {2, 0, Answered, "keep, degraded without [1]"}}},
	} {
		t.Run(name, func(t *testing.T) {
			j, effects := Open(epoch, 2, c.policy)
			if got := describe(effects); got != "waiting, send [0 1]" {
				t.Fatalf("on opening: %s", got)
			}
			for _, s := range c.steps {
				if s.signal == tick {
					effects = j.Advance(at(s.ms))
				} else {
					effects = j.Add(at(s.ms), s.task, s.signal)
				}
				if got := describe(effects); got != s.want {
					t.Fatalf("at %d ms: got %q, want %q", s.ms, got, s.want)
				}
			}
		})
	}
}

type event struct {
	when   time.Time
	task   int
	signal Signal
}

// world is a network that loses, delays, repeats and reorders what experts say.
type world struct {
	random *rand.Rand
	dead   int // a task that no expert ever finishes, or -1
	events []event
}

func (w *world) send(now time.Time, task int) {
	say := func(after time.Duration, signal Signal) {
		jitter := time.Duration(w.random.IntN(300)) * time.Millisecond
		w.events = append(w.events, event{now.Add(after + jitter), task, signal})
	}
	switch luck := w.random.IntN(10); {
	case luck == 0: // lost
	case luck == 1:
		say(0, Unserved)
	case task == w.dead: // it takes the task, and dies
		say(0, Working)
	case luck == 2:
		say(0, Busy)
	case luck == 3: // slow, and for longer than the patience
		for second := range 100 {
			say(time.Duration(second)*time.Second, Working)
		}
		say(100*time.Second, Answered)
	case luck == 4: // late and silent, so that a copy overtakes it
		say(5*time.Second, Answered)
	default:
		for range 1 + w.random.IntN(3) {
			say(0, Answered)
		}
	}
	slices.SortStableFunc(w.events, func(a, b event) int { return a.when.Compare(b.when) })
}

// simulate runs one query to its end, checks it, and returns every effect.
func simulate(t *testing.T, seed uint64) []Effects {
	w := &world{random: rand.New(rand.NewPCG(seed, 0)), dead: -1}
	tasks, policy := 1+w.random.IntN(12), Policy{Patience: time.Minute}
	if seed%3 == 1 {
		policy.Deadline = at(1 + w.random.IntN(4000))
	}
	if seed%4 == 1 {
		w.dead = w.random.IntN(tasks)
	}

	now, kept := epoch, make([]int, tasks)
	j, effects := Open(now, tasks, policy)
	history := []Effects{effects}
	for effects.Outcome == Waiting {
		for _, task := range effects.Send {
			if kept[task] > 0 {
				t.Fatalf("seed %d: task %d was sent after its answer", seed, task)
			}
			w.send(now, task)
		}
		if effects.WakeAt.Before(now) || now.Sub(epoch) > time.Hour {
			t.Fatalf("seed %d: at %v it wants waking at %v", seed, now, effects.WakeAt)
		}
		if len(w.events) > 0 && w.events[0].when.Before(effects.WakeAt) {
			e := w.events[0]
			now, w.events = e.when, w.events[1:]
			if effects = j.Add(now, e.task, e.signal); effects.Keep {
				kept[e.task]++
			}
		} else {
			now = effects.WakeAt
			effects = j.Advance(now)
		}
		history = append(history, effects)
	}

	for task, times := range kept {
		if missing := slices.Contains(effects.Missing, task); times > 1 || missing != (times == 0) {
			t.Fatalf("seed %d: task %d was kept %d times, and the outcome is %s", seed, task, times, describe(effects))
		}
	}
	switch timed := !policy.Deadline.IsZero(); {
	case timed && now.After(policy.Deadline):
		t.Fatalf("seed %d: ended %v after the deadline", seed, now.Sub(policy.Deadline))
	case !timed && w.dead < 0 && effects.Outcome != Complete,
		!timed && w.dead >= 0 && (effects.Outcome != Failed || effects.Cause != w.dead):
		t.Fatalf("seed %d: %s, with dead task %d", seed, describe(effects), w.dead)
	}
	for _, late := range w.events {
		if got := j.Add(late.when, late.task, late.signal); got.Keep || got.Outcome != effects.Outcome {
			t.Fatalf("seed %d: a late signal gave %s", seed, describe(got))
		}
	}
	return history
}

func TestSimulation(t *testing.T) {
	outcomes := make(map[Outcome]int)
	for seed := range uint64(500) {
		history := simulate(t, seed)
		if !reflect.DeepEqual(history, simulate(t, seed)) {
			t.Fatalf("seed %d: equal calls gave different effects", seed)
		}
		outcomes[history[len(history)-1].Outcome]++
	}
	if outcomes[Complete] == 0 || outcomes[Degraded] == 0 || outcomes[Failed] == 0 {
		t.Errorf("the seeds do not reach every outcome: %v", outcomes)
	}
}

package expert

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// stalled is a queue whose shard 1 does not arrive until resume is called.
type stalled struct {
	*queue
	t         *testing.T
	planner   *engine.Planner
	evaluator *engine.Evaluator
	metrics   *prometheus.Registry
	replies   chan string
	resume    func()
}

func newStalled(t *testing.T) *stalled {
	data := train.Data{Schema: schema.Numbered(1)}
	for i := range 100 {
		data.X, data.Y = append(data.X, float64(i)), append(data.Y, math.Sin(float64(i)/9))
	}
	m, err := train.Train(t.Context(), data, recipe.Options{Kernel: gp.Matern32, Experts: 2, Shards: 2, Map: recipe.NoMap})
	if err != nil {
		t.Fatal(err)
	}
	resumed := make(chan struct{})
	source := func(ctx context.Context, shard int) (*model.Shard, error) {
		if shard == 1 {
			select {
			case <-resumed:
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		}
		return m.Shards[shard], nil
	}
	cache := engine.NewCache(engine.DefaultMemory)
	s := &stalled{
		t: t, planner: engine.NewPlanner(m.Head), evaluator: engine.NewEvaluator(m.Head, source, cache),
		metrics: prometheus.NewRegistry(), replies: make(chan string, 1<<16), resume: sync.OnceFunc(func() { close(resumed) }),
	}
	s.queue = newQueue(t.Context(), func(to string, r wire.Reply) { s.replies <- to + " " + string(r.Status) }, newMetrics(s.metrics, cache))
	t.Cleanup(func() { s.resume(); s.close() })
	return s
}

// offer adds a task that claims to be large enough to fill every core.
func (s *stalled) offer(name string, rule combine.Rule, shard, bytes int) bool {
	plan, err := s.planner.Plan([]float64{50}, combine.Options{Rule: rule}, prediction.Request{}, 0)
	if err != nil {
		s.t.Fatal(err)
	}
	return s.add(s.evaluator, job{task: plan.Tasks[shard], replyTo: name, bytes: bytes, asks: 1 << 16})
}

func (s *stalled) await(reply string) {
	for got := range s.replies {
		if got == reply {
			return
		}
	}
}

// noted lets a round of notes fall due, and returns their subjects.
func (s *stalled) noted() []string {
	var subjects []string
	for _, n := range s.dueNotes(time.Now().Add(noteEvery)) {
		subjects = append(subjects, n.replyTo)
	}
	slices.Sort(subjects)
	return subjects
}

// answer delivers an answer to a note about the nth task. None is a bounce.
func (s *stalled) answer(n uint64, interest wire.Interest) {
	message := &nats.Msg{Subject: wire.InterestSubject("E", n), Data: []byte(interest)}
	if interest == "" {
		message.Header = nats.Header{"Status": {"503"}}
	}
	s.handleInterest(message)
}

func TestASlowTaskIsReportedAliveAndHoldsUpNoOtherRule(t *testing.T) {
	s := newStalled(t)
	s.offer("slow", combine.GRBCM, 1, 0)
	s.offer("cheap", combine.PoE, 0, 0)
	s.await("cheap answered")
	if got := s.noted(); !slices.Equal(got, []string{"slow"}) {
		t.Errorf("the notes are for %v", got)
	}
	s.resume()
	s.await("slow answered")
}

func TestWaitingTasksAreEvaluatedTogetherAndOnce(t *testing.T) {
	s := newStalled(t)
	s.offer("first", combine.PoE, 1, 0)
	for i := range 100 {
		s.offer(fmt.Sprint(i%50), combine.PoE, i%2, 0)
	}
	s.resume()
	s.close()
	families, err := s.metrics.Gather()
	if err != nil {
		t.Fatal(err)
	}
	var batches uint64
	var tasks float64
	for _, family := range families {
		if family.GetName() == "gpstream_expert_batch_tasks" {
			histogram := family.GetMetric()[0].GetHistogram()
			batches, tasks = histogram.GetSampleCount(), histogram.GetSampleSum()
		}
	}
	if batches != 2 || tasks != 51 {
		t.Errorf("%v tasks in %d batches, want 51 in 2", tasks, batches)
	}
}

func TestAFullLaneRefusesTasksAndLeavesRoomForOthers(t *testing.T) {
	s := newStalled(t)
	taken := 0
	for ; s.offer(fmt.Sprint(taken), combine.PoE, 1, 1<<20); taken++ {
		if taken > laneBytes>>20 {
			t.Fatal("the lane has no limit")
		}
	}
	if !s.offer("other", combine.BCM, 0, 1<<20) {
		t.Error("one lane took all the room")
	}
	s.resume()
	s.await(fmt.Sprint(taken-1, " answered"))
	if !s.offer("later", combine.PoE, 1, 1<<20) {
		t.Error("the room was not given back")
	}
}

func TestAbandonedTasksStopAndGiveBackTheirRoom(t *testing.T) {
	s := newStalled(t)
	s.offer("running", combine.PoE, 1, 0)
	s.offer("wanted", combine.PoE, 0, 0)
	s.offer("waiting", combine.PoE, 1, laneBytes)
	s.answer(3, wire.Abandoned)
	if !s.offer("later", combine.PoE, 0, 0) {
		t.Error("the waiting task kept its room")
	}
	s.answer(1, wire.Abandoned)
	s.close() // which shard 1 would block for good
	close(s.replies)
	var got []string
	for reply := range s.replies {
		got = append(got, reply)
	}
	if !slices.Equal(got, []string{"wanted answered", "later answered"}) || s.bytes != 0 || len(s.lanes) != 0 {
		t.Errorf("the replies are %v, and %d bytes in %d lanes are left", got, s.bytes, len(s.lanes))
	}
}

func TestABatchGoesOnForTheTasksThatAreStillWanted(t *testing.T) {
	s := newStalled(t)
	s.offer("first", combine.PoE, 1, 0)
	s.offer("a", combine.PoE, 1, 0)
	s.offer("b", combine.PoE, 1, 0)
	a := s.held["a"]
	s.answer(1, wire.Abandoned)
	for started := false; !started; runtime.Gosched() {
		s.mu.Lock()
		started = a.batch != nil
		s.mu.Unlock()
	}
	s.answer(2, wire.Abandoned)
	select {
	case <-a.task.Abandoned:
	default:
		t.Error("the evaluator is not told")
	}
	s.offer("a", combine.PoE, 1, 0) // sent again, it is a new job
	s.answer(2, wire.Abandoned)
	s.resume()
	s.close()
	if got := []string{<-s.replies, <-s.replies}; !slices.Equal(got, []string{"b answered", "a answered"}) || len(s.replies) > 0 {
		t.Errorf("the replies are %v and %d more", got, len(s.replies))
	}
}

func TestATaskIsDroppedOnlyIfItsAggregatorStaysOutOfReach(t *testing.T) {
	for name, c := range map[string]struct {
		after   func(s *stalled, round int)
		dropped bool
	}{
		"it never answers notes": {func(*stalled, int) {}, false},
		"it answers each":        {func(s *stalled, _ int) { s.answer(1, wire.Wanted) }, false},
		"its process died":       {func(s *stalled, _ int) { s.answer(1, "") }, true},
		"its machine died": {func(s *stalled, round int) {
			if round == 0 {
				s.answer(1, wire.Wanted)
			}
		}, true},
		"it keeps reconnecting": {func(s *stalled, round int) {
			if round%maxMissed != 0 {
				s.answer(1, "")
			}
		}, false},
		"the expert is the one cut off": {func(s *stalled, round int) {
			if round == 0 {
				s.answer(1, wire.Wanted)
			}
			s.resetContacts()
		}, false},
	} {
		s := newStalled(t)
		s.offer("task", combine.PoE, 1, 0)
		for round := range 3 * maxMissed {
			s.noted()
			c.after(s, round)
		}
		if dropped := len(s.noted()) == 0; dropped != c.dropped {
			t.Errorf("%s: dropped is %v", name, dropped)
		}
	}
}

func TestADownloadOutlivesItsTasksButNotTheDaemon(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for cause, ends := range map[error]bool{engine.ErrAbandoned: false, context.Canceled: true} {
			ctx, cancel := context.WithCancelCause(t.Context())
			download, done := despiteAbandonment(ctx)
			cancel(cause)
			synctest.Wait()
			if (download.Err() != nil) != ends {
				t.Errorf("after %v the download has %v", cause, download.Err())
			}
			done()
		}
	})
}

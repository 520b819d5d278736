package expert

import (
	"context"
	"fmt"
	"math"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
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
	m, err := train.Train(t.Context(), data, train.Options{Kernel: gp.Matern32, Experts: 2, Shards: 2})
	if err != nil {
		t.Fatal(err)
	}
	resumed := make(chan struct{})
	source := func(_ context.Context, shard int) (*model.Shard, error) {
		if shard == 1 {
			<-resumed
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
	plan, err := s.planner.Plan([]float64{50}, combine.Options{Rule: rule}, 0)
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

func TestASlowTaskIsReportedAliveAndHoldsUpNoOtherRule(t *testing.T) {
	s := newStalled(t)
	s.offer("slow", combine.GRBCM, 1, 0)
	s.offer("cheap", combine.PoE, 0, 0)
	s.await("cheap answered")
	s.await("slow working")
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

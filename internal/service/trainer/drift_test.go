package trainer_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// trainings counts them in a trainer's log. One is under way until its version is published.
type trainings struct{ forDrift, underWay, ended atomic.Int32 }

func (c *trainings) Write(line []byte) (int, error) {
	switch text := string(line); {
	case strings.Contains(text, "training again"):
		c.underWay.Add(1)
		if strings.Contains(text, "drifted") {
			c.forDrift.Add(1)
		}
	case strings.Contains(text, "keeping the"):
		c.ended.Add(1)
	case strings.Contains(text, `"message":"published"`):
		c.underWay.Add(-c.ended.Swap(0))
	}
	return len(line), nil
}

func TestEachChangeIsTrainedForOnce(t *testing.T) {
	const window, batch = 800, 200
	s, counted, batches := newSite(t, window), new(trainings), uint64(0)
	s.StartTrainer(trainer.Config{Log: zerolog.New(counted)})
	// It lets the trainer keep up, as it would at any real pace.
	send := func(count int, raised float64) {
		for range count {
			batches++
			revision := s.Learn("m", pipetest.Examples(batches, batch, raised))
			s.AwaitView("the next version", func(v *registry.View) bool {
				return v.Models["m"].Learning.Base.Revision == revision && v.Answering("m")[0].Release == v.Models["m"].Release
			})
			s.Eventually(func() error {
				if n := counted.underWay.Load(); n > 0 {
					return fmt.Errorf("%d trainings are under way", n)
				}
				return nil
			})
			s.AwaitView("a training's version", func(v *registry.View) bool { return v.Answering("m")[0].Release == v.Models["m"].Release })
		}
	}
	for changes, count := range []int{4, 12, 8} {
		send(count, 3*float64(changes))
		if got := int(counted.forDrift.Load()); got != changes {
			t.Fatalf("after %d changes, it has trained %d times for drift", changes, got)
		}
	}
}

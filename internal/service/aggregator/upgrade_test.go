package aggregator_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

// publishTooNew points "m" at a head of format 99, as a later release would.
func publishTooNew(s *pipetest.Site, entryFormat int, previous catalog.Release) registry.Ref {
	ref := registry.Ref{Model: "m", Release: catalog.Release{Version: "9999999999999999", Shards: pipetest.Shards}}
	store, err := s.Registry.JetStream().ObjectStore(s.Ctx, "GP_PARTS")
	pipetest.Must(s.T, err)
	_, err = store.PutString(s.Ctx, "m/"+ref.Version+"/head", `{"format": 99}`)
	pipetest.Must(s.T, err)
	entry, err := json.Marshal(catalog.Entry{
		Format: entryFormat, Name: "m", Release: ref.Release, Previous: previous, Schema: pipetest.Regressor(s.T, 1).Head.Schema,
	})
	pipetest.Must(s.T, err)
	bucket, err := s.Registry.JetStream().KeyValue(s.Ctx, catalog.Bucket)
	pipetest.Must(s.T, err)
	_, err = bucket.Put(s.Ctx, "m", entry)
	pipetest.Must(s.T, err)
	return ref
}

func wantUpgrade(t *testing.T, said string) {
	t.Helper()
	if !strings.Contains(said, "format 99") || !strings.Contains(said, "upgrade") || strings.Contains(said, "damaged") || strings.Contains(said, "publish") {
		t.Errorf("got %q, want the advice to upgrade and no other", said)
	}
}

func TestAVersionThatIsTooNewLeavesThePreviousOneAnswering(t *testing.T) {
	for name, c := range map[string]struct {
		startLate   bool
		entryFormat int
	}{"running daemons": {false, 1}, "daemons that start later": {true, 1}, "a later entry too": {true, 2}} {
		t.Run(name, func(t *testing.T) {
			s, m := newSite(t), pipetest.Regressor(t, 1)
			start := func() {
				s.StartExpert(expert.Config{})
				s.StartAggregator(aggregator.Config{})
			}
			previous := s.Publish("m", m)
			if !c.startLate {
				start()
				pipetest.Must(t, s.Registry.AwaitReady(s.Ctx, previous, zerolog.Nop()))
			}
			ref := publishTooNew(s, c.entryFormat, previous.Release)
			if c.startLate {
				start()
			}
			s.AwaitView("both daemons' problems", func(v *registry.View) bool { return len(v.Problems("m")) == 2 })
			pipetest.Must(t, s.Registry.AwaitReady(s.Ctx, previous, zerolog.Nop()))

			query := pipetest.Query(1, 20)
			result, err := s.Client.Predict(s.Ctx, "m", query)
			pipetest.Must(t, err)
			pipetest.Must(t, m.Check(query, result))
			status, err := s.Registry.Status(s.Ctx, zerolog.Nop())
			pipetest.Must(t, err)
			problems := status.Models[0].Problems
			if !status.Models[0].Ready || len(problems) != 2 || !strings.Contains(problems[0], "expertd "+status.Experts[0].ID) {
				t.Errorf("the status is %+v", status)
			}
			wantUpgrade(t, fmt.Sprint(problems))
			wantUpgrade(t, fmt.Sprint(s.Registry.AwaitAdoption(s.Ctx, ref, zerolog.Nop())))
		})
	}
}

func TestWithNoPreviousVersionErrorsSayToUpgrade(t *testing.T) {
	s := newSite(t)
	publishTooNew(s, 1, catalog.Release{})
	s.StartAggregator(aggregator.Config{Patience: 100 * time.Millisecond})
	_, err := submit(s, "m", pipetest.Query(1, 1))
	wantRefusal(t, err, messages.Unavailable, "not loaded")
	wantUpgrade(t, fmt.Sprint(err))
	_, err = s.Client.Ready(s.Ctx, "m")
	wantUpgrade(t, fmt.Sprint(err))
}

func TestAnOldAggregatorLeavesTheQueueToOneThatCanAnswer(t *testing.T) {
	s := newSite(t)
	ref := publishTooNew(s, 1, catalog.Release{})
	newer := s.Registry.AnnounceAggregator(
		registry.Aggregator{Identity: registry.NewIdentity(), Using: []registry.Use{{Ref: ref, Active: true}}}, zerolog.Nop())
	defer newer.Close()
	s.AwaitView("the newer aggregator", func(v *registry.View) bool { return len(v.Aggregators) == 1 })
	s.StartAggregator(aggregator.Config{Patience: time.Millisecond})
	_, err := s.Client.Submit(s.Ctx, "m", pipetest.Query(1, 1))
	pipetest.Must(t, err)
	_, err = s.Client.Ready(s.Ctx, "m") // takes far longer than its patience
	wantUpgrade(t, fmt.Sprint(err))
	if backlog, err := s.Registry.Backlog(s.Ctx); backlog["m"] != 1 {
		t.Errorf("the backlog is %v, %v", backlog, err)
	}
}

func tooOld(ref registry.Ref) []registry.Problem {
	return []registry.Problem{registry.NewProblem(ref, fmt.Errorf("format 99; %w", model.ErrTooNew))}
}

func TestAnOldExpertHoldsAVersionBackUntilItIsReplaced(t *testing.T) {
	s, first, second := newSite(t), pipetest.Regressor(t, 1), pipetest.Regressor(t, 2)
	previous, ref := s.Publish("m", first), s.Publish("m", second)
	old := s.Registry.AnnounceExpert(registry.Expert{Identity: registry.NewIdentity(), Problems: tooOld(ref)}, zerolog.Nop())
	defer old.Close()
	s.AwaitView("the old expert", func(v *registry.View) bool { return len(v.Experts) == 1 })
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
	s.AwaitView("the fallback", func(v *registry.View) bool {
		return len(v.Experts) == 2 && slices.Equal(v.Answering("m"), []registry.Ref{previous})
	})
	// The old expert serves nothing at all, and for the previous version no upgrade would help.
	_, err := s.Client.Ready(s.Ctx, "m")
	wantRefusal(t, err, messages.Unavailable, "may still be loading")

	ctx, cancel := context.WithTimeout(s.Ctx, time.Second)
	defer cancel()
	err = s.Registry.AwaitAdoption(ctx, ref, zerolog.Nop())
	if _, ok := errors.AsType[*registry.TooOldError](err); !ok || ctx.Err() == nil {
		t.Errorf("got %v, with the wait at %v", err, ctx.Err())
	}
	old.Close()
	pipetest.Must(t, s.Registry.AwaitReady(s.Ctx, ref, zerolog.Nop()))
}

func TestAnOldAggregatorHoldsBackNoOther(t *testing.T) {
	s := newSite(t)
	s.Publish("m", pipetest.Regressor(t, 1))
	ref := s.Publish("m", pipetest.Regressor(t, 2))
	old := s.Registry.AnnounceAggregator(registry.Aggregator{Identity: registry.NewIdentity(), Problems: tooOld(ref)}, zerolog.Nop())
	defer old.Close()
	s.AwaitView("the old aggregator", func(v *registry.View) bool { return len(v.Aggregators) == 1 })
	s.StartAggregator(aggregator.Config{})
	view := s.AwaitView("a choice", func(v *registry.View) bool { return len(v.Answering("m")) > 0 })
	if got := view.Answering("m")[0]; got != ref {
		t.Errorf("it chose %v, not %v", got, ref)
	}
}

func TestATaskThatIsTooNewIsTriedAgainAndThenSaysToUpgrade(t *testing.T) {
	s, m := newSite(t), pipetest.Regressor(t, 1)
	s.StartExpert(expert.Config{Shards: []int{1, 2, 3, 4, 5}})
	s.StartAggregator(aggregator.Config{Patience: time.Second})
	ref := s.Publish("m", m)
	s.AwaitView("five shards", func(v *registry.View) bool { return len(v.Unserved(ref)) == 1 })
	// Each task for shard 0 reaches the expert as one of version 99.
	relay, err := s.Conn.Subscribe(wire.ShardSubject("m", ref.Version, 0), func(task *nats.Msg) {
		_ = s.Conn.PublishRequest(wire.ShardSubject("m", ref.Version, 1), task.Reply, []byte("\x81\xa7version\x63"))
	})
	pipetest.Must(t, err)
	query := pipetest.Query(1, 1)
	query.Options.Rule = combine.BCM
	_, err = submit(s, "m", query)
	wantRefusal(t, err, messages.Unavailable, "upgrade expertd")
	if tries, err := relay.Delivered(); tries < 2 {
		t.Errorf("the task was sent %d times, %v", tries, err)
	}
}

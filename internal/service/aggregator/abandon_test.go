package aggregator_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestAnAggregatorTellsExpertsWhetherItStillWaits(t *testing.T) {
	s := newSite(t)
	s.StartAggregator(aggregator.Config{})
	ref := s.Publish("m", pipetest.Regressor(t, 1))
	tasks, err := s.Conn.SubscribeSync(wire.ShardSubject("m", ref.Version, 0))
	pipetest.Must(t, err)
	answers, err := s.Conn.SubscribeSync(wire.InterestSubjects("E"))
	pipetest.Must(t, err)
	results, err := s.Conn.SubscribeSync(messages.ResultSubject("m", "other"))
	pipetest.Must(t, err)
	query := pipetest.Query(1, 1)
	query.Options.Rule = combine.BCM
	_, err = s.Client.Submit(s.Ctx, "m", query)
	pipetest.Must(t, err)
	task, err := tasks.NextMsgWithContext(s.Ctx)
	pipetest.Must(t, err)

	say := func(status wire.Status, replyTo string) {
		data, err := wire.Reply{Status: status}.Encode()
		pipetest.Must(t, err)
		pipetest.Must(t, s.Conn.PublishRequest(task.Reply, replyTo, data))
	}
	expect := func(number uint64, want wire.Interest) {
		t.Helper()
		got, err := answers.NextMsgWithContext(s.Ctx)
		pipetest.Must(t, err)
		if got.Subject != wire.InterestSubject("E", number) || wire.Interest(got.Data) != want {
			t.Fatalf("got %q on %s, want %s for %d", got.Data, got.Subject, want, number)
		}
	}
	say(wire.Working, results.Subject)
	say(wire.Working, wire.InterestSubject("E", 1))
	expect(1, wire.Wanted)
	if n, _, _ := results.Pending(); n > 0 {
		t.Error("a note made the aggregator write a result")
	}

	// Another shard fails the query, and the holder of this task hears at once.
	number, index, err := wire.ParsePartialSubject(task.Reply)
	pipetest.Must(t, err)
	id := s.AwaitView("the aggregator", func(v *registry.View) bool { return len(v.Aggregators) == 1 }).Aggregators[0].ID
	rejection, err := wire.Reply{Status: wire.Rejected}.Encode()
	pipetest.Must(t, err)
	pipetest.Must(t, s.Conn.Publish(wire.PartialSubject(id, number, index+1), rejection))
	expect(1, wire.Abandoned)
	say(wire.Working, wire.InterestSubject("E", 2))
	expect(2, wire.Abandoned)
}

// stallingSite has an expert whose NPAE tasks hang, since they need the rows of
// shard 0 and the store no longer answers.
func stallingSite(t *testing.T) (s *pipetest.Site, a pipetest.Daemon, metrics *prometheus.Registry) {
	s, metrics = newSite(t), prometheus.NewRegistry()
	s.StartExpert(expert.Config{Shards: []int{1, 2, 3, 4, 5}, Metrics: metrics})
	a = s.StartAggregator(aggregator.Config{})
	ref := s.Publish("m", pipetest.Regressor(t, 1))
	s.AwaitView("five shards", func(v *registry.View) bool { return len(v.Unserved(ref)) == 1 && len(v.Answering("m")) == 1 })
	store, err := s.Registry.JetStream().Stream(s.Ctx, "OBJ_GP_PARTS")
	pipetest.Must(t, err)
	config := store.CachedInfo().Config
	config.AllowDirect = false
	_, err = s.Registry.JetStream().UpdateStream(s.Ctx, config)
	pipetest.Must(t, err)
	_, err = s.Conn.SubscribeSync("$JS.API.DIRECT.GET.OBJ_GP_PARTS.>") // or the broker would say at once that nobody does
	pipetest.Must(t, err)
	return s, a, metrics
}

func abandonedTasks(t *testing.T, metrics *prometheus.Registry) float64 {
	families, err := metrics.Gather()
	pipetest.Must(t, err)
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			if family.GetName() == "gpstream_expert_tasks_total" && metric.GetLabel()[0].GetValue() == "abandoned" {
				return metric.GetCounter().GetValue()
			}
		}
	}
	return 0
}

func TestAnExpertDropsTasksThatNobodyWaitsFor(t *testing.T) {
	query := pipetest.Query(1, 50)
	query.Options = combine.Options{Rule: combine.NPAE, Top: 12}
	awaitDrop := func(s *pipetest.Site, metrics *prometheus.Registry) {
		s.Eventually(func() error {
			if abandonedTasks(t, metrics) == 0 {
				return fmt.Errorf("no task of %s is abandoned", s.T.Name())
			}
			return nil
		})
	}
	t.Parallel()
	t.Run("the deadline passed", func(t *testing.T) {
		s, _, metrics := stallingSite(t)
		query := query
		query.Deadline = 300 * time.Millisecond
		_, err := s.Client.Predict(s.Ctx, "m", query)
		wantRefusal(t, err, messages.Unavailable, "")
		awaitDrop(s, metrics)
	})
	t.Run("the aggregator died", func(t *testing.T) {
		s, a, metrics := stallingSite(t)
		answers, err := s.Conn.SubscribeSync(wire.InterestSubjects("*"))
		pipetest.Must(t, err)
		go s.Client.Predict(s.Ctx, "m", query) //nolint:errcheck // no answer can come
		_, err = answers.NextMsgWithContext(s.Ctx)
		pipetest.Must(t, err)
		pipetest.Must(t, answers.Unsubscribe())
		a.Conn.Close()
		awaitDrop(s, metrics)
	})
}

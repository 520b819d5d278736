package aggregator_test

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

func submit(s *pipetest.Site, model string, query messages.Query) (*messages.Result, error) {
	s.T.Helper()
	_, err := s.Client.Submit(s.Ctx, model, query)
	pipetest.Must(s.T, err)
	return s.Client.Result(s.Ctx, model, query.ID)
}

func TestAMissingShardDegradesOrFailsButIsNeverHidden(t *testing.T) {
	s, m := newSite(t), pipetest.Regressor(t, 1)
	s.StartExpert(expert.Config{Shards: []int{0, 1, 2, 3, 5}})
	s.StartAggregator(aggregator.Config{Patience: time.Second})
	ref := s.Publish("m", m)
	s.AwaitView("five shards", func(v *registry.View) bool { return slices.Equal(v.Unserved(ref), []int{4}) })
	s.Eventually(func() error {
		_, err := s.Client.Predict(s.Ctx, "m", messages.Query{})
		return unless(err, messages.BadQuery)
	})
	_, unready := s.Client.Ready(s.Ctx, "m")
	wantRefusal(t, unready, messages.Unavailable, "of the 6 shards")

	query := pipetest.Query(1, 20)
	query.Options.Rule = combine.GPoE
	_, err := submit(s, "m", query)
	wantRefusal(t, err, messages.Unavailable, "shard 4 of model m is not served; start expertd")

	query.Deadline = time.Second
	partial, err := s.Client.Predict(s.Ctx, "m", query)
	if err != nil || !partial.Degraded || !slices.Equal(partial.MissingShards, []int{4}) || len(partial.Mean) != 20 {
		t.Fatalf("got %+v, %v", partial, err)
	}

	s.StartExpert(expert.Config{}) // takes what the other leaves
	pipetest.Must(t, s.Registry.AwaitReady(s.Ctx, ref, zerolog.Nop()))
	query.Deadline = time.Minute
	complete, err := s.Client.Predict(s.Ctx, "m", query)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(query, complete))
	if pipetest.Near(partial.Mean, complete.Mean) {
		t.Error("the missing shard made no difference")
	}
}

// unless is nil if err has the code.
func unless(err error, code messages.Code) error {
	if refusal, ok := errors.AsType[*messages.Error](err); ok && refusal.Code == code {
		return nil
	}
	return fmt.Errorf("got %w, want %s", err, code)
}

func TestATaskThatIsLostGoesToAnotherReplica(t *testing.T) {
	s, m := newSite(t), pipetest.Regressor(t, 1)
	s.StartAggregator(aggregator.Config{})
	ref := s.Publish("m", m)
	// It takes tasks as an expert would, and dies with them.
	doomed, err := s.Conn.QueueSubscribeSync(wire.ShardSubject("m", ref.Version, 0), wire.ExpertGroup)
	pipetest.Must(t, err)
	query := pipetest.Query(1, 5)
	query.Options.Rule = combine.BCM
	_, err = s.Client.Submit(s.Ctx, "m", query)
	pipetest.Must(t, err)
	_, err = doomed.NextMsgWithContext(s.Ctx)
	pipetest.Must(t, err)
	pipetest.Must(t, doomed.Unsubscribe())

	s.StartExpert(expert.Config{})
	result, err := s.Client.Result(s.Ctx, "m", query.ID)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(query, result))
}

func TestAModelThatWaitsHoldsUpNoOther(t *testing.T) {
	s, m := newSite(t), pipetest.Regressor(t, 1)
	s.StartExpert(expert.Config{Models: []string{"served"}})
	s.StartAggregator(aggregator.Config{Models: []string{"served"}})
	all := s.StartAggregator(aggregator.Config{Patience: time.Hour})
	s.Publish("waiting", m)
	s.Serve("served", m)
	for i := range 100 {
		_, err := s.Client.Submit(s.Ctx, "waiting", pipetest.Query(uint64(i), 1))
		pipetest.Must(t, err)
	}
	query := pipetest.Query(100, 5)
	result, err := submit(s, "served", query)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(query, result))

	s.StartExpert(expert.Config{})
	if results := s.StoredResults(); len(results) != 101 {
		t.Errorf("%d results for 101 queries", len(results))
	}
	all.Stop()
}

func TestStrayQueriesAndIDsAreAnswered(t *testing.T) {
	s := serving(t, pipetest.Regressor(t, 1))
	live, err := s.Conn.SubscribeSync("gp.result.>")
	pipetest.Must(t, err)
	for _, c := range []struct {
		model, id string
		subject   string // a pattern
		code      messages.Code
	}{
		{"nope", `"a"`, `gp.result.nope.a`, messages.UnknownModel},
		{"m$x", `"a"`, `gp.result._.a`, messages.UnknownModel},
		{"m", `"a.b c"`, `gp.result.m.q*`, ""},
		{"m", `17`, `gp.result.m.q*`, ""},
		{"m", `"` + strings.Repeat("x", 5000) + `"`, `gp.result.m.q*`, ""},
	} {
		pipetest.Must(t, s.Conn.Publish(messages.QuerySubject(c.model), []byte(`{"id":`+c.id+`,"rows":[[0,0]]}`)))
		message, err := live.NextMsgWithContext(s.Ctx)
		pipetest.Must(t, err)
		result, err := messages.DecodeResult(message.Data)
		pipetest.Must(t, err)
		matches, _ := path.Match(c.subject, message.Subject)
		if !matches || !messages.ValidName(result.ID) || (result.Error == nil) != (c.code == "") || c.code != "" && result.Error.Code != c.code {
			t.Errorf("model %s, id %.20s: got %s on %s", c.model, c.id, message.Data, message.Subject)
		}
	}
	if results := s.StoredResults(); len(results["a"]) != 2 || len(results) != 4 {
		t.Errorf("stored: %v", results)
	}
	_, err = s.Client.Predict(s.Ctx, "nope", pipetest.Query(1, 1))
	wantRefusal(t, err, messages.UnknownModel, "nope")
}

func TestRepliesNeverGoToTheServicesOwnSubjects(t *testing.T) {
	s := serving(t, pipetest.Regressor(t, 1))
	for _, replyTo := range []string{messages.ResultSubject("m", "a"), messages.QuerySubject("m"), "$KV." + catalog.Bucket + ".m"} {
		for _, subject := range []string{messages.PredictSubject("m"), messages.ReadySubject("m")} {
			pipetest.Must(t, s.Conn.PublishRequest(subject, replyTo, []byte(`{"id":"a","rows":[[0,0]]}`)))
		}
	}
	query := pipetest.Query(1, 1000) // is answered long after those would have been
	_, err := submit(s, "m", query)
	pipetest.Must(t, err)
	_, err = s.Client.Describe(s.Ctx, "m")
	if results := s.StoredResults(); len(results) != 1 || err != nil {
		t.Errorf("%d results are stored, and the model's entry gives %v", len(results), err)
	}
}

func TestADamagedVersionLeavesTheLastGoodOneServing(t *testing.T) {
	for _, part := range []string{"head", "3"} {
		t.Run(part, func(t *testing.T) {
			s, good, next := newSite(t), pipetest.Regressor(t, 1), pipetest.Regressor(t, 2)
			s.Publish("m", good)
			ref := s.Publish("m", next)
			store, err := s.Registry.JetStream().ObjectStore(s.Ctx, "GP_PARTS")
			pipetest.Must(t, err)
			_, err = store.PutString(s.Ctx, "m/"+ref.Version+"/"+part, "not what was published")
			pipetest.Must(t, err)

			s.StartExpert(expert.Config{})
			s.StartAggregator(aggregator.Config{})
			query := pipetest.Query(1, 100)
			result, err := submit(s, "m", query)
			pipetest.Must(t, err)
			pipetest.Must(t, good.Check(query, result))
			status, err := s.Registry.Status(s.Ctx, zerolog.Nop())
			if err != nil || !strings.Contains(fmt.Sprint(status.Models[0].Problems), "is damaged") {
				t.Errorf("the status is %+v, %v", status, err)
			}

			s.Serve("m", next) // publishing again mends it
			result, err = s.Client.Predict(s.Ctx, "m", query)
			pipetest.Must(t, err)
			pipetest.Must(t, next.Check(query, result))
		})
	}
}

func TestDaemonsCanBeDiscovered(t *testing.T) {
	s := serving(t, pipetest.Regressor(t, 1))
	for service, subject := range map[string]string{"gpstream-aggregator": "gp.predict.*", "gpstream-expert": "gp.train."} {
		reply, err := s.Conn.RequestWithContext(s.Ctx, "$SRV.INFO."+service, nil)
		if err != nil || !strings.Contains(string(reply.Data), subject) {
			t.Errorf("%s: got %v, %v", service, reply, err)
		}
	}
}

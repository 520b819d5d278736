//go:build unix

package e2e

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestSecuredBrokerRefusesStrangers(t *testing.T) {
	t.Parallel()
	s := startSecured(t)
	s.attach()
	const refused = "refused the credentials"
	for name, c := range map[string]struct {
		flags []string
		says  string
	}{
		"no credentials":           {[]string{"--tlsca", s.authority.certFile}, refused},
		"another user's password":  {[]string{"--tlsca", s.authority.certFile, "--user", "operator", "--password", s.passwords[natsconn.Client]}, refused},
		"an authority of no trust": {[]string{"--tlsca", newAuthority(t).certFile, "--user", "operator", "--password", s.passwords[natsconn.Admin]}, "certificate"},
	} {
		if out := fail(t, "gpstream", append([]string{"status", "--server", s.url}, c.flags...)...); !strings.Contains(out, c.says) {
			t.Errorf("%s: got %q, want %q", name, out, c.says)
		}
	}
}

func TestSecuredBrokerDoesNotStartWithoutAPassword(t *testing.T) {
	t.Parallel()
	const variable = "GPSTREAM_OPERATOR_PASSWORD"
	_, env := newSecured(t)
	env = slices.DeleteFunc(env, func(v string) bool { return strings.HasPrefix(v, variable) })
	if err := checkBrokerConfig(t, env); err == nil || !strings.Contains(err.Error(), variable) {
		t.Errorf("the check gave %v", err)
	}
}

func TestSecuredBrokerKeepsEachRoleToItsSubjects(t *testing.T) {
	t.Parallel()
	s := startSecured(t)
	s.attach()
	var (
		partial     = wire.PartialSubject("a", 1, 0)
		task        = wire.ShardSubject("m", "v", 0)
		result      = messages.ResultSubject("m", "id")
		replacing   = []string{"$KV.GP_MODELS.m", "$O.GP_PARTS.C.x", "$O.GP_PARTS.M.x", "$JS.API.STREAM.PURGE.OBJ_GP_PARTS"}
		reshaping   = []string{"$JS.API.STREAM.UPDATE.KV_GP_MODELS", "$JS.API.STREAM.UPDATE.GP_RESULTS", "$JS.API.STREAM.CREATE.COPY", "$JS.API.STREAM.RESTORE.KV_GP_MODELS"}
		destroying  = []string{"$JS.API.STREAM.DELETE.KV_GP_MODELS", "$JS.API.STREAM.PURGE.GP_QUERIES", "$JS.API.STREAM.MSG.DELETE.GP_RESULTS"}
		takingQuery = []string{"$JS.API.CONSUMER.MSG.NEXT.GP_QUERIES.m", "$JS.ACK.GP_QUERIES.m.1.1.1.1.0", "$JS.API.STREAM.MSG.GET.GP_QUERIES"}
		// A consumer delivers wherever it is told to.
		delivering = []string{
			"$JS.API.CONSUMER.CREATE.GP_QUERIES", "$JS.API.CONSUMER.CREATE.GP_QUERIES.c.gp.query.m",
			"$JS.API.CONSUMER.DURABLE.CREATE.GP_QUERIES.c", "$JS.API.CONSUMER.CREATE.GP_RESULTS.c",
		}
	)
	for role, denied := range map[natsconn.Role]struct{ publish, subscribe []string }{
		natsconn.Client: {
			slices.Concat(replacing, reshaping, destroying, takingQuery, delivering, []string{
				partial, task, result, "gp.learn.m", "gp.log.m", "gp.train.e", "$KV.GP_EPOCHS.m.v", "$KV.GP_MEMBERS.expert.e", "_INBOX.x", "_R_.x", "$SRV.PING",
				"$JS.API.CONSUMER.CREATE.KV_GP_MODELS.c", "$JS.API.DIRECT.GET.OBJ_GP_PARTS.x", "$JS.API.STREAM.MSG.GET.OBJ_GP_PARTS",
			}),
			[]string{">", partial, task, "gp.query.m", "gp.learn.m", "gp.predict.m", "gp.train.e", "_GP.admin.>", "$O.GP_PARTS.>"},
		},
		labeller: {
			slices.Concat(replacing, reshaping, destroying, takingQuery, delivering, []string{partial, task, result, "gp.log.m", "$JS.API.STREAM.PURGE.GP_LOG"}),
			[]string{">", partial, task, "gp.learn.m", "gp.log.m"},
		},
		natsconn.Trainer: {
			slices.Concat(reshaping, destroying, takingQuery, delivering, []string{partial, task, result, "gp.log.m", "gp.learn.m"}),
			[]string{">", partial, task, result, "_GP.admin.>"},
		},
		natsconn.Expert: {
			slices.Concat(replacing, reshaping, destroying, takingQuery, delivering, []string{task, result, "gp.log.m", "$KV.GP_EPOCHS.m.v", "$KV.GP_MEMBERS.aggregator.a", "_R_.x"}),
			[]string{">", partial, result, "gp.query.m", "gp.predict.m", "_GP.admin.>", "_GP.aggregator.>"},
		},
		natsconn.Aggregator: {
			slices.Concat(replacing, reshaping, destroying, []string{partial, "gp.train.e", "$KV.GP_MEMBERS.expert.e"}),
			[]string{">", task, "gp.train.e", "_GP.admin.>", "_GP.expert.>"},
		},
		natsconn.Admin: {
			slices.Concat(destroying, takingQuery, delivering, []string{partial, task, result}),
			[]string{">", partial, task, result, "gp.query.m"},
		},
	} {
		conn := s.connect(role)
		// The broker reports a violation before it answers the flush.
		wantViolation := func(action, subject string) {
			pipetest.Must(t, conn.FlushWithContext(s.Ctx))
			if err := conn.LastError(); !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), fmt.Sprintf("%s to %q", action, subject)) {
				t.Errorf("%s: %s to %s was not denied; the last error is %v", role, action, subject, err)
			}
		}
		for _, subject := range denied.publish {
			pipetest.Must(t, conn.Publish(subject, []byte("{}")))
			wantViolation("Publish", subject)
		}
		for _, subject := range denied.subscribe {
			_, err := conn.SubscribeSync(subject)
			pipetest.Must(t, err)
			wantViolation("Subscription", subject)
		}
	}
}

// Client libraries ask for a bucket's configuration, and then get a key in one of two ways.
func TestSecuredBrokerLetsAClientReadAModelsEntry(t *testing.T) {
	t.Parallel()
	s := startSecured(t)
	s.attach()
	ref := s.Publish("m", pipetest.Regressor(t, 1))
	bucket, err := natsreq.JetStream(s.Conn, "gpstream").KeyValue(s.Ctx, "GP_MODELS")
	pipetest.Must(t, err)
	entry, err := bucket.Get(s.Ctx, "m")
	pipetest.Must(t, err)
	wantMatch(t, string(entry.Value()), ref.Version)
	reply, err := s.Conn.RequestWithContext(s.Ctx, "$JS.gpstream.API.STREAM.MSG.GET.KV_GP_MODELS", []byte(`{"last_by_subj": "$KV.GP_MODELS.m"}`))
	pipetest.Must(t, err)
	wantMatch(t, string(reply.Data), base64.StdEncoding.EncodeToString(entry.Value()[:9]))
}

// A reply is published with the rights of whoever answers, not of who asked.
func TestSecuredBrokerKeepsRepliesToClientsFromTheService(t *testing.T) {
	t.Parallel()
	s, m := startSecured(t), pipetest.Regressor(t, 1)
	s.attach()
	s.daemon(natsconn.Expert)
	s.daemon(natsconn.Aggregator, "--regroup-every", "0")
	ref := s.Serve("m", m)
	const query = `{"id": "own", "rows": [[0.5, 0.5]]}`
	s.request(messages.QuerySubject("m"), query)
	_, err := s.Client.Result(s.Ctx, "m", "own")
	pipetest.Must(t, err)

	partial, task := wire.PartialSubject("a", 1, 0), wire.ShardSubject("other", ref.Version, 0)
	aggregator, expert := s.connect(natsconn.Aggregator), s.connect(natsconn.Expert)
	partials, tasks := s.subscribe(aggregator, partial), s.subscribe(expert, task)
	live := s.subscribe(s.connect(natsconn.Client), messages.ResultSubject("m", "victim"))
	before := s.modelStores()

	for subject, body := range map[string]string{
		messages.QuerySubject("m"):                        query,
		messages.PredictSubject("m"):                      query,
		messages.ReadySubject("m"):                        "",
		"$JS.API.DIRECT.GET.KV_GP_MODELS.$KV.GP_MODELS.m": "",
		"$JS.API.DIRECT.GET.GP_RESULTS.gp.result.m.own":   "",
		"$JS.API.DIRECT.GET.GP_RESULTS":                   `{"seq": 1}`,
		"$JS.gpstream.API.STREAM.INFO.KV_GP_MODELS":       "",
		"$JS.gpstream.API.STREAM.MSG.GET.KV_GP_MODELS":    `{"seq": 1}`,
	} {
		for _, replyTo := range []string{
			partial, task, "$KV.GP_MODELS.m", "$KV.GP_EPOCHS.m." + ref.Version, "$O.GP_PARTS.M.x",
			"$JS.API.STREAM.DELETE.KV_GP_EPOCHS", "$JS.API.STREAM.PURGE.OBJ_GP_PARTS", live.Subject,
		} {
			pipetest.Must(t, s.Conn.PublishRequest(subject, replyTo, []byte(body)))
		}
		// The last reply does reach the clients' own account. That is a limit
		// which docs/deployment.md states, and here shows that replies were made.
		_, err := live.NextMsgWithContext(s.Ctx)
		pipetest.Must(t, err)
	}
	s.request(messages.QuerySubject("m"), `{"id": "last", "rows": [[0.5, 0.5]]}`)
	_, err = s.Client.Result(s.Ctx, "m", "last")
	pipetest.Must(t, err)

	for conn, subscription := range map[*nats.Conn]*nats.Subscription{aggregator: partials, expert: tasks} {
		pipetest.Must(t, conn.FlushWithContext(s.Ctx))
		if n, _, err := subscription.Pending(); n > 0 || err != nil {
			t.Errorf("%d replies reached %s: %v", n, subscription.Subject, err)
		}
	}
	if after := s.modelStores(); !maps.Equal(before, after) {
		t.Errorf("the stores went from %v to %v", before, after)
	}
	if _, err := natsreq.LastStored(s.Ctx, natsreq.JetStream(s.Conn, ""), messages.ResultStream, live.Subject); !errors.Is(err, natsreq.ErrNotStored) {
		t.Errorf("looking for a stored result on %s gave %v", live.Subject, err)
	}

	t.Run("a query cannot carry orders for the queue", func(t *testing.T) {
		for _, header := range []nats.Header{
			{"Nats-Rollup": {"all"}},
			{"Nats-Schedule": {"@every 1s"}, "Nats-Schedule-Target": {live.Subject}},
		} {
			ack, err := s.Conn.RequestMsgWithContext(s.Ctx, &nats.Msg{Subject: messages.QuerySubject("m"), Header: header, Data: []byte(query)})
			if err != nil || !bytes.Contains(ack.Data, []byte(`"error"`)) {
				t.Errorf("%v: got %v, %v", header, ack, err)
			}
		}
	})

	// This is why clients have an account of their own, and why
	// docs/deployment.md says to guard the daemons' passwords as the operator's.
	t.Run("within the service's account a reply does write", func(t *testing.T) {
		pipetest.Must(t, expert.PublishRequest("$JS.API.INFO", "$KV.GP_MODELS.other", nil))
		s.Eventually(func() error {
			if maps.Equal(before, s.modelStores()) {
				return errors.New("nothing was written")
			}
			return nil
		})
	})
}

func (s *secured) request(subject, body string) {
	_, err := s.Conn.RequestWithContext(s.Ctx, subject, []byte(body))
	pipetest.Must(s.t, err)
}

func (s *secured) subscribe(conn *nats.Conn, subject string) *nats.Subscription {
	subscription, err := conn.SubscribeSync(subject)
	pipetest.Must(s.t, err)
	pipetest.Must(s.t, conn.FlushWithContext(s.Ctx))
	pipetest.Must(s.t, conn.LastError())
	return subscription
}

// modelStores changes with any write to what makes up a model, or purge of it.
func (s *secured) modelStores() map[string][2]uint64 {
	states := make(map[string][2]uint64)
	for _, name := range []string{"KV_GP_MODELS", "OBJ_GP_PARTS", "KV_GP_EPOCHS"} {
		stream, err := s.Registry.JetStream().Stream(s.Ctx, name)
		pipetest.Must(s.t, err)
		state := stream.CachedInfo().State
		states[name] = [2]uint64{state.LastSeq, state.Msgs}
	}
	return states
}

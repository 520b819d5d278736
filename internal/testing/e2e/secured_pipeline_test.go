//go:build unix

package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestSecuredBrokerAllowsTheWholePipeline(t *testing.T) {
	t.Parallel()
	s, m, web := startSecured(t), pipetest.Regressor(t, 1), freeAddress(t)
	daemons := []*process{s.daemon(natsconn.Expert), s.daemon(natsconn.Aggregator, "--regroup-every", "50ms", "--http", web), s.daemon(natsconn.Trainer)}
	s.awaitStreamsFromDaemons()
	s.attach()
	s.AwaitView("both daemons", func(v *registry.View) bool { return len(v.Experts) == 1 && len(v.Aggregators) == 1 })

	// The last of these removes the first, and the flag updates a stream.
	file := save(t, "m.gp", m)
	for _, version := range []string{save(t, "old.gp", pipetest.Mixed(t)), save(t, "previous.gp", pipetest.Classifier(t)), file} {
		run(t, "gpstream", s.as(natsconn.Admin, "publish", version, "--name", "m", "--retention", "1h")...)
	}
	s.Eventually(func() error { _, err := s.Client.Ready(s.Ctx, "m"); return err })

	t.Run("ingest", func(t *testing.T) {
		table := generatedTable(t, 400)
		want := readCSV(t, run(t, "gpstream", "predict", file, table))
		got := readCSV(t, run(t, "ingest", s.as(natsconn.Client, table, "--model", "m", "--batch", "50")...))
		if len(want) != 401 || !slices.EqualFunc(got, want, func(a, b []string) bool { return slices.EqualFunc(a, b, sameCell) }) {
			t.Error("ingest and predict differ")
		}
	})

	t.Run("request and reply", func(t *testing.T) {
		query := pipetest.Query(1, 5)
		result, err := s.Client.Predict(s.Ctx, "m", query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	})

	t.Run("HTTP", func(t *testing.T) {
		const rows = `{"inputs": [{"name": "rows", "datatype": "FP64", "shape": [1, 2], "data": [0.3, 0.6]}]}`
		for _, c := range []struct{ method, path, body string }{
			{http.MethodGet, "", ""}, {http.MethodGet, "/ready", ""}, {http.MethodPost, "/infer", rows},
		} {
			request, err := http.NewRequestWithContext(s.Ctx, c.method, "http://"+web+"/v2/models/m"+c.path, strings.NewReader(c.body))
			pipetest.Must(t, err)
			response, err := http.DefaultClient.Do(request)
			pipetest.Must(t, err)
			response.Body.Close()
			if response.StatusCode != http.StatusOK {
				t.Errorf("%s: %s", request.URL.Path, response.Status)
			}
		}
	})

	t.Run("a query for an unknown model", func(t *testing.T) {
		pipetest.Must(t, s.Conn.Publish(messages.QuerySubject("absent"), []byte(`{"id": "stray", "rows": [[0, 0]]}`)))
		_, err := s.Client.Result(s.Ctx, "absent", "stray")
		if refusal, ok := errors.AsType[*messages.Error](err); !ok || refusal.Code != messages.UnknownModel {
			t.Errorf("got %v", err)
		}
	})

	t.Run("regrouping", func(t *testing.T) {
		query := pipetest.Query(2, 100)
		query.Options.Rule = "dgea"
		s.Eventually(func() error { // the first epoch creates its key, and the second updates it
			result, err := s.Client.Predict(s.Ctx, "m", query)
			pipetest.Must(t, err)
			if result.Epoch == nil || *result.Epoch < 2 {
				return errors.New("the second epoch has not come")
			}
			return nil
		})
	})

	t.Run("training", func(t *testing.T) {
		run(t, "gpstream", s.as(natsconn.Admin, "train", generatedTable(t, 400), "--map", "none", "--target", "y", "--ignore", "name",
			"--missing", "drop", "--kernel", "se", "--experts", "4", "--out", writeFile(t, "t.gp", ""))...)
	})

	t.Run("status", func(t *testing.T) {
		var status registry.Status
		pipetest.Must(t, json.Unmarshal([]byte(run(t, "gpstream", s.as(natsconn.Admin, "status", "--json")...)), &status))
		if len(status.Models) != 1 || !status.Models[0].Ready || status.Models[0].Epoch < 2 || status.Results == 0 {
			t.Errorf("the status is %+v", status)
		}
	})

	t.Run("learning", func(t *testing.T) {
		run(t, "gpstream", s.as(natsconn.Admin, "publish", file, "--name", "live", "--learn")...)
		for _, rows := range []int{330, 360, 400} { // the rows without gaps are each due a version, and the third trims the log
			entry, err := s.Client.Describe(s.Ctx, "live")
			pipetest.Must(t, err)
			run(t, "ingest", s.as(labeller, generatedTable(t, rows), "--model", "live", "--learn")...)
			s.AwaitView("the trainer's version", func(v *registry.View) bool { return v.Models["live"].Version != entry.Version })
		}
		if status, body := post(t, web, "live/learn", oneExample); status != http.StatusOK {
			t.Errorf("HTTP gave %d %s", status, body)
		}
		if out := fail(t, "ingest", s.as(natsconn.Client, generatedTable(t, 10), "--model", "live", "--learn")...); !strings.Contains(out, "gp.learn.live") {
			t.Errorf("the plain client was told %q", out)
		}
		for _, args := range [][]string{{"pause"}, {"forget", "--revisions", "5-9"}, {"rollback"}, {"resume"}, {"history"}} {
			run(t, "gpstream", s.as(natsconn.Admin, append(args, "live")...)...)
		}
		run(t, "gpstream", s.as(natsconn.Admin, "pull", "live", "--out", writeFile(t, "pulled.gp", ""))...)
		run(t, "gpstream", s.as(natsconn.Admin, "unpublish", "live")...)
	})

	t.Run("service discovery", func(t *testing.T) {
		for _, service := range []string{"gpstream-expert", "gpstream-aggregator"} {
			reply, err := s.Registry.Conn().RequestWithContext(s.Ctx, "$SRV.PING."+service, nil)
			if err != nil || !bytes.Contains(reply.Data, []byte(service)) {
				t.Errorf("%s: got %v, %v", service, reply, err)
			}
		}
	})

	t.Run("a part large enough for flow control", func(t *testing.T) {
		part := make([]byte, 6<<20)
		_, err := s.parts(t, natsconn.Admin).PutBytes(s.Ctx, "large", part)
		pipetest.Must(t, err)
		for _, role := range []natsconn.Role{natsconn.Admin, natsconn.Expert, natsconn.Aggregator} {
			if got, err := s.parts(t, role).GetBytes(s.Ctx, "large"); err != nil || len(got) != len(part) {
				t.Errorf("%s read %d bytes: %v", role, len(got), err)
			}
		}
	})

	t.Run("after the broker restarts", func(t *testing.T) {
		crash(s.broker)()
		query := pipetest.Query(3, 5)
		_, err := s.Client.Submit(s.Ctx, "m", query)
		pipetest.Must(t, err)
		result, err := s.Client.Result(s.Ctx, "m", query.ID)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	})

	// An empty queue shows that the aggregator may acknowledge and delete.
	s.Eventually(func() error {
		backlog, err := s.Registry.Backlog(s.Ctx)
		if err == nil && len(backlog) > 0 {
			err = fmt.Errorf("the backlog is %v", backlog)
		}
		return err
	})
	for _, p := range slices.Backward(append([]*process{s.broker}, daemons...)) {
		p.stop()
		for line := range strings.Lines(strings.ToLower(p.log())) {
			if strings.Contains(line, "violation") && !strings.Contains(line, "gp.learn.live") { // the plain client's attempt
				t.Errorf("%s logged %s", p.name, line)
			}
		}
		for role, password := range s.passwords {
			if strings.Contains(p.log(), password) {
				t.Errorf("%s logged the password of %s", p.name, role)
			}
		}
	}
}

// awaitStreamsFromDaemons only looks, so that it is the daemons' rights that
// the streams are created with.
func (s *secured) awaitStreamsFromDaemons() {
	conn := s.connect(natsconn.Admin)
	s.Eventually(func() error {
		_, err := registry.Open(s.Ctx, natsreq.JetStream(conn, ""))
		return err
	})
}

func (s *secured) parts(t *testing.T, role natsconn.Role) jetstream.ObjectStore {
	js, err := jetstream.New(s.connect(role))
	pipetest.Must(t, err)
	store, err := js.ObjectStore(s.Ctx, "GP_PARTS")
	pipetest.Must(t, err)
	return store
}

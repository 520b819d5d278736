package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

func hasCode(err error, code messages.Code) bool {
	refusal, ok := errors.AsType[*messages.Error](err)
	return ok && refusal.Code == code
}

// queued returns the result of a query that goes through the queue.
func (d *deployment) queued(name string, query messages.Query) (result *messages.Result) {
	d.t.Helper()
	for got, err := range d.Client.Stream(d.Ctx, name, slices.Values([]messages.Query{query})) {
		pipetest.Must(d.t, err)
		result = got
	}
	return result
}

func TestARequestThatWouldWaitTooLongIsRefusedAndALoneOneIsNot(t *testing.T) {
	t.Parallel()
	d, m := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1)
	d.daemon("aggregatord", "--max-wait", "1us")
	d.daemon("expertd")
	d.Serve("m", m)
	d.Serve("other", m)
	costly := pipetest.Query(1, 300)
	costly.Options.Rule = combine.NPAE
	result, err := d.Client.Predict(d.Ctx, "m", costly)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(costly, result))

	var senders sync.WaitGroup
	var answered, refused atomic.Int64
	for range 40 {
		senders.Go(func() {
			switch _, err := d.Client.Predict(d.Ctx, "m", costly); {
			case err == nil:
				answered.Add(1)
			case hasCode(err, messages.Overloaded) && strings.Contains(err.Error(), "would wait over 1µs"):
				refused.Add(1)
			default:
				t.Error(err)
			}
		})
	}
	_, err = d.Client.Predict(d.Ctx, "other", costly)
	pipetest.Must(t, err)
	if senders.Wait(); answered.Load() == 0 || refused.Load() == 0 {
		t.Errorf("%d were answered and %d refused", answered.Load(), refused.Load())
	}
}

func TestAnUnservedNameLeavesRoomInTheQueue(t *testing.T) {
	t.Parallel()
	for name, storage := range map[string]registry.Storage{"by length": {QueueLength: 40}, "by size": {QueueBytes: 2 << 20}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d, m, query := deploy(t, 1, storage), pipetest.Regressor(t, 1), pipetest.Query(1, 2000)
			d.daemon("aggregatord")
			d.daemon("expertd", "--model", "healthy")
			d.Serve("healthy", m)
			d.Publish("unserved", m)
			accepted := 0
			for query.ID = ""; ; accepted++ {
				if _, err := d.Client.Submit(d.Ctx, "unserved", query); hasCode(err, messages.Overloaded) {
					break
				}
			}
			if storage.QueueLength > 0 && accepted != 40 {
				t.Errorf("the name has %d places, want the queue's length", accepted)
			}
			pipetest.Must(t, m.Check(query, d.queued("healthy", query)))

			d.daemon("expertd")
			results, answered := d.StoredResults(), 0
			for _, all := range results {
				if len(all) != 1 || all[0].Error != nil && (storage.QueueLength > 0 || all[0].Error.Code != messages.Unavailable) {
					t.Fatalf("a query has %d results, the first with error %v", len(all), all[0].Error)
				}
				if all[0].Model == "unserved" {
					answered++
				}
			}
			if len(results) != accepted+1 || answered < accepted*3/4 {
				t.Errorf("%d queries were accepted, %d have results, and %d answers", accepted, len(results)-1, answered)
			}
		})
	}
}

func TestANameWithoutATrainerLeavesRoomInTheLog(t *testing.T) {
	t.Parallel()
	d, m := deploy(t, 1, registry.Storage{LogBytes: 1 << 20}), pipetest.Regressor(t, 1)
	aggregatord := d.daemon("aggregatord")
	d.daemon("expertd")
	d.ServeLearning("healthy", m, 0)
	d.ServeLearning("flooded", m, 300)
	const messagesSent, rows = 45, 1000 // 24 bytes each: more than the log holds
	flood := make(chan error, 1)
	go func() {
		var failure error
		for _, err := range d.Client.LearnStream(d.Ctx, "flooded", slices.Values(slices.Repeat([]messages.Examples{pipetest.Examples(1, rows, 0)}, messagesSent))) {
			failure = errors.Join(failure, err)
		}
		flood <- failure
	}()
	awaitLog(d.Site, aggregatord, "rows for flooded wait")
	for seed := range uint64(3) {
		d.Learn("healthy", pipetest.Examples(seed, rows, 0))
	}
	d.daemon("gpstream", "trainer", "--model", "flooded")
	pipetest.Must(t, <-flood)
	if got := d.Learning("flooded").Revision; got != messagesSent*rows {
		t.Errorf("the flooded name is at revision %d", got)
	}
}

func TestQueriesThatWaitForARevisionHoldUpNoOther(t *testing.T) {
	t.Parallel()
	d, m := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1)
	d.daemon("aggregatord")
	d.daemon("expertd")
	d.ServeLearning("m", m, 0)
	early := pipetest.Query(1, 1)
	early.MinRevision = 100_000
	for i := range 100 {
		early.ID = fmt.Sprint("early", i)
		_, err := d.Client.Submit(d.Ctx, "m", early)
		pipetest.Must(t, err)
	}
	answered := make(chan struct{})
	var trickle sync.WaitGroup
	trickle.Go(func() { // so that the log never stands still
		for seed := uint64(0); ; seed++ {
			select {
			case <-answered:
				return
			default:
				_, _ = d.Client.Learn(d.Ctx, "m", pipetest.Examples(seed, 1, 0))
			}
		}
	})
	d.queued("m", pipetest.Query(2, 1))
	backlog, err := d.Registry.Backlog(d.Ctx)
	close(answered)
	if trickle.Wait(); err != nil || backlog["m"] < 100 {
		t.Errorf("the plain query was answered only once %d of the others were left (%v)", backlog["m"], err)
	}
}

func TestTheGatewayServesTLSListsItsModelsAndCountsItsRefusals(t *testing.T) {
	t.Parallel()
	d, m, address, monitor := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1), freeAddress(t), freeAddress(t)
	authority := newAuthority(t)
	own := authority.issue(t)
	wantMatch(t, fail(t, "aggregatord", "--http", address, "--http-tlscert", own.certFile), "give both")
	wantMatch(t, fail(t, "aggregatord", "--http", address, "--http-tlscert", own.certFile, "--http-tlskey", authority.keyFile), "does not match")
	d.daemon("aggregatord", "--http", address, "--http-tlscert", own.certFile, "--http-tlskey", own.keyFile, "--http-token", "sesame", "--metrics", monitor)
	d.daemon("expertd", "--model", "served")
	version := d.Serve("served", m).Version
	d.Publish("unserved", m)

	trusted := x509.NewCertPool()
	trusted.AddCert(authority.parsed)
	secure := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}}}
	want := func(url, token, body, start string) {
		t.Helper()
		d.Eventually(func() error {
			request, err := http.NewRequestWithContext(d.Ctx, http.MethodPost, url+address+"/v2/repository/index", strings.NewReader(body))
			pipetest.Must(t, err)
			request.Header.Set("Authorization", "Bearer "+token)
			if got := reply(secure.Do(request)); !strings.HasPrefix(got, start) {
				return fmt.Errorf("got %s, want %s", got, start)
			}
			return nil
		})
	}
	served := fmt.Sprintf(`200 [{"name":"served","version":%q,"state":"READY","reason":""}`, version)
	want("https://", "sesame", "", served+fmt.Sprintf(`,{"name":"unserved","version":%q,"state":"UNAVAILABLE"`, version))
	want("https://", "sesame", `{"ready": true}`, served+"]")
	want("https://", "sesame", `{"ready": 1`, "400")
	want("https://", "wrong", "", "401")
	want("http://", "sesame", "", "400 Client sent an HTTP request to an HTTPS server")
	d.awaitPage(monitor+"/metrics", `gpstream_http_requests_total{code="401",route="metadata"} 1`)
	d.awaitPage(monitor+"/metrics", `gpstream_stream_limit_bytes{stream="GP_QUERIES"} 1.073741824e+09`)
}

func reply(response *http.Response, err error) string {
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return fmt.Sprint(response.StatusCode, " ", string(body))
}

func page(address string) string { return reply(http.Get("http://" + address)) }

func (d *deployment) awaitPage(address, text string) {
	d.t.Helper()
	d.Eventually(func() error {
		if got := page(address); !strings.Contains(got, text) {
			return fmt.Errorf("there is no %s in %s", text, got)
		}
		return nil
	})
}

func TestTrainersShareNamesWithinTheirMemory(t *testing.T) {
	t.Parallel()
	d, m, names := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1), []string{"a", "b", "c", "d"}
	d.daemon("aggregatord")
	d.daemon("expertd")
	for _, name := range names {
		d.ServeLearning(name, m, 0)
	}
	first := d.daemon("gpstream", "trainer", "--memory", "64MiB") // one name at a time
	d.AwaitView("the first trainer's turns", func(v *registry.View) bool { return len(v.Training) == len(names) })
	second := d.daemon("gpstream", "trainer", "--memory", "64MiB")
	// Only a version shows whose a name is.
	published := func(p *process) (count int) {
		for _, name := range names {
			count += min(strings.Count(p.log(), `"model":"`+name+`","version"`), 1)
		}
		return count
	}
	d.AwaitView("the second trainer", func(v *registry.View) bool { return len(v.Trainers) == 2 })
	learnAll := func(seed uint64, rows int) {
		for _, name := range names {
			d.Learn(name, pipetest.Examples(seed, rows, 0))
		}
		d.AwaitView("a version of each", func(v *registry.View) bool {
			return !slices.ContainsFunc(names, func(name string) bool { return v.Models[name].Learning.Base.Revision < d.Learning(name).Revision })
		})
	}
	learnAll(1, 150)
	d.Eventually(func() error {
		if published(first) != 2 || published(second) != 2 {
			return fmt.Errorf("the trainers have published %d and %d names", published(first), published(second))
		}
		return nil
	})
	first.stop()
	learnAll(2, 200)
}

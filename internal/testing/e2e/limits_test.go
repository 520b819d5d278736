//go:build unix

package e2e

import (
	"bufio"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/messages"
)

func badMessages() map[string]string {
	const start = "\x82\xa2id\xa1a\xa4rows" // a map of two, up to the value of "rows"
	return map[string]string{
		"empty":             "",
		"truncated JSON":    `{"id":"a","rows":[[1,`,
		"truncated msgpack": start + "\x91\x92\x01\xcb\x00",
		"nested JSON":       `{"id":"a","rows":` + strings.Repeat("[", 1e6),
		"nested msgpack":    start + strings.Repeat("\x91", 1e6),
		"wrong type":        `{"id":"a","rows":[["x",true]]}`,
		"NaN":               start + "\x91\x92\x01\xcb\x7f\xf8\x00\x00\x00\x00\x00\x01",
		"infinite":          `{"id":"a","rows":[[1,1e999]]}`,
		"too many rows":     start + "\xdd\x00\x0f\x42\x40" + strings.Repeat("\x90", 1e6),
		"too wide":          start + "\x91\xdd\x00\x0f\x42\x40" + strings.Repeat("\x01", 1e6),
		"a million values":  start + "\xdc\x00\x64" + strings.Repeat("\xdc\x27\x10"+strings.Repeat("\x01", 1e4), 100),
		"huge map":          "\xdf\xff\xff\xff\xff",
		"huge list":         start + "\xdd\xff\xff\xff\xff",
		"huge text":         start + "\x91\x91\xdb\xff\xff\xff\xff",
		"huge bin":          "\x81\xa1x\xc6\xff\xff\xff\xff",
	}
}

func TestBadMessagesGetErrorsAndStopNothing(t *testing.T) {
	t.Parallel()
	d, m := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1)
	daemons := []*process{d.daemon("aggregatord"), d.daemon("expertd")}
	ref := d.Serve("m", m)
	results, err := d.Conn.SubscribeSync("gp.result.m.*")
	pipetest.Must(t, err)
	partials, err := d.Conn.SubscribeSync(wire.PartialSubjects("test"))
	pipetest.Must(t, err)

	var slowest time.Duration
	for name, text := range badMessages() {
		began := time.Now()
		pipetest.Must(t, d.Conn.Publish(messages.QuerySubject("m"), []byte(text)))
		reply, err := d.Conn.RequestWithContext(d.Ctx, messages.PredictSubject("m"), []byte(text))
		pipetest.Must(t, err)
		stored, err := results.NextMsgWithContext(d.Ctx)
		pipetest.Must(t, err)
		slowest = max(slowest, time.Since(began))
		for _, answer := range []*nats.Msg{reply, stored} {
			result, err := messages.DecodeResult(answer.Data)
			pipetest.Must(t, err)
			if e := result.Error; e == nil || e.Code != messages.BadQuery && e.Code != messages.TooLarge ||
				messages.EncodingOf(answer.Data) != messages.EncodingOf([]byte(text)) || (result.ID == "a") != strings.Contains(text, "id") {
				t.Errorf("%s: got %q", name, answer.Data)
			}
		}

		pipetest.Must(t, d.Conn.PublishRequest(wire.ShardSubject("m", ref.Version, 0), wire.PartialSubject("test", 1, 0), []byte(text)))
		partial, err := partials.NextMsgWithContext(d.Ctx)
		pipetest.Must(t, err)
		if said, err := wire.DecodeReply(partial.Data, wire.LatestTask); err != nil || said.Status != wire.Rejected {
			t.Errorf("%s, as a task: got %+v, %v", name, said, err)
		}

		query := pipetest.Query(1, 3)
		result, err := d.Client.Predict(d.Ctx, "m", query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	}
	t.Logf("the slowest pair of errors took %v", slowest)

	// Each of these decodes to over thirty times its size.
	for range 100 {
		_, err := d.Registry.JetStream().Publish(d.Ctx, messages.QuerySubject("m"), []byte(badMessages()["a million values"]))
		pipetest.Must(t, err)
	}
	d.StoredResults()
	for _, p := range daemons {
		p.stop()
	}
}

// scrape returns a daemon's metrics, summed over their labels.
func scrape(address string) (map[string]float64, error) {
	response, err := http.Get("http://" + address + "/metrics")
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	sums := make(map[string]float64)
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		if line := lines.Text(); !strings.HasPrefix(line, "#") {
			value, _ := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
			sums[line[:strings.IndexAny(line, " {")]] += value
		}
	}
	return sums, lines.Err()
}

func TestOverloadRefusesNewWorkAndLosesNone(t *testing.T) {
	d, m := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1)
	monitors := []string{freeAddress(t), freeAddress(t)}
	d.daemon("aggregatord", "--metrics", monitors[0], "--queue-length", "100")
	d.daemon("expertd", "--metrics", monitors[1])
	d.Serve("m", m)

	query := pipetest.Query(1, 300)
	query.ID, query.Options.Rule = "", combine.NPAE // slow to answer, and cheap to send
	const trials = 10
	began := time.Now()
	for _, err := range d.Client.Stream(d.Ctx, "m", slices.Values(slices.Repeat([]messages.Query{query}, trials))) {
		pipetest.Must(t, err)
	}
	interval := time.Since(began) / trials / 10

	// Ten times that rate, in four rounds, after each of which memory is read.
	var mu sync.Mutex
	var senders sync.WaitGroup
	var accepted []string
	refused := 0
	const perRound = 400
	began = time.Now()
	for sent := 1; sent <= 4*perRound; sent++ {
		time.Sleep(time.Until(began.Add(time.Duration(sent) * interval)))
		senders.Go(func() {
			receipts, err := d.Client.Submit(d.Ctx, "m", query)
			mu.Lock()
			defer mu.Unlock()
			switch refusal, ok := errors.AsType[*messages.Error](err); {
			case err == nil:
				accepted = append(accepted, receipts[0].ID)
			case ok && refusal.Code == messages.Overloaded:
				refused++
			default:
				t.Error(err)
			}
		})
		if sent%perRound == 0 {
			senders.Go(func() { checkMemory(t, sent, monitors) })
		}
	}
	senders.Wait()
	t.Logf("one query every %v for %v: %d accepted, %d refused", interval, time.Since(began), len(accepted), refused)

	results := d.StoredResults()
	if refused == 0 || len(results) != trials+len(accepted) {
		t.Fatalf("%d refused, and %d results for %d accepted", refused, len(results)-trials, len(accepted))
	}
	pipetest.Must(t, m.Check(query, results[accepted[0]][0]))
	for _, id := range accepted {
		if len(results[id]) != 1 || !pipetest.Near(results[id][0].Mean, results[accepted[0]][0].Mean) {
			t.Fatalf("query %s has %d results, or a wrong one", id, len(results[id]))
		}
	}
	metrics, err := scrape(monitors[0])
	if want := float64(len(results) * len(query.Rows)); err != nil || metrics["gpstream_rows_total"] < want || metrics["gpstream_model_info"] != 1 {
		t.Errorf("the metrics count %v rows, want %v (%v)", metrics["gpstream_rows_total"], want, err)
	}
	for _, address := range monitors {
		response, err := http.Get("http://" + address + "/readyz")
		pipetest.Must(t, err)
		if response.Body.Close(); response.StatusCode != http.StatusOK {
			t.Errorf("/readyz gives %s", response.Status)
		}
	}
}

func checkMemory(t *testing.T, sent int, monitors []string) {
	var sizes []string
	for _, address := range monitors {
		metrics, err := scrape(address)
		mib := metrics["go_memstats_sys_bytes"] / (1 << 20)
		if err != nil || mib == 0 || mib > 200 {
			t.Errorf("after %d queries a daemon holds %.0f MiB (%v)", sent, mib, err)
		}
		sizes = append(sizes, fmt.Sprintf("%.0f MiB", mib))
	}
	t.Logf("after %d queries the daemons hold %v", sent, sizes)
}

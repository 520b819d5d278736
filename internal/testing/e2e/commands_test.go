//go:build unix

package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// generatedTable has a gap in row 7, and another from row 101 to 300.
func generatedTable(t *testing.T, rows int) string {
	data := pipetest.Data(9, rows)
	text := []byte("name,x2,x1,y\n")
	for i := range rows {
		x1 := fmt.Sprint(data.X[2*i])
		if i == 6 || i >= 100 && i < 300 {
			x1 = ""
		}
		text = fmt.Appendf(text, "row %d,%v,%s,%v\n", i+1, data.X[2*i+1], x1, data.Y[i])
	}
	return writeFile(t, "table.csv", string(text))
}

func readCSV(t *testing.T, text string) [][]string {
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	pipetest.Must(t, err)
	return records
}

func sameCell(a, b string) bool {
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	return a == b || errA == nil && errB == nil && pipetest.Near([]float64{x}, []float64{y})
}

func TestCommandsWorkTogether(t *testing.T) {
	t.Parallel()
	d, table := deploy(t, 1, registry.Storage{}), generatedTable(t, 3000)
	files := map[string]string{"m": save(t, "m.gp", pipetest.Regressor(t, 1)), "classes": save(t, "c.gp", pipetest.Classifier(t))}
	for name, file := range files {
		run(t, "gpstream", "publish", file, "--name", name, "-s", d.url)
	}
	status := func() (s registry.Status) {
		pipetest.Must(t, json.Unmarshal([]byte(run(t, "gpstream", "status", "--json", "-s", d.url)), &s))
		return s
	}

	// With no daemon yet, queries wait.
	receipts := readCSV(t, run(t, "ingest", table, "--model", "m", "--no-wait", "-s", d.url))
	if len(receipts) != 4 || !slices.Equal(receipts[1][1:], []string{"1", "1000", "799"}) {
		t.Fatalf("--no-wait wrote %q", receipts)
	}
	if m := status().Models[1]; m.Name != "m" || m.Backlog != 3 || m.Ready || len(m.Unserved) != pipetest.Shards {
		t.Errorf("before the daemons start, the status is %+v", m)
	}
	for range 2 {
		d.daemon("aggregatord")
		d.daemon("expertd")
	}
	result, err := d.Client.Result(d.Ctx, "m", receipts[1][0])
	if err != nil || len(result.Mean) != 799 {
		t.Fatalf("the first waiting query got %v", err)
	}

	t.Run("ingest equals predict", func(t *testing.T) {
		for _, c := range [][]string{{"m"}, {"m", "--rule", "qbcm", "--level", "0.5", "--quantiles", "0.9,0.1"}, {"classes"}} {
			flags := append([]string{table, "--keep", "name"}, c[1:]...)
			want := readCSV(t, run(t, "gpstream", append([]string{"predict", files[c[0]]}, flags...)...))
			got := readCSV(t, run(t, "ingest", append(flags, "--model", c[0], "--batch", "37", "-s", d.url)...))
			if len(want) != 3001 || !slices.EqualFunc(got, want, slices.Equal) {
				t.Errorf("%q: ingest and predict differ", c)
			}
		}
	})

	t.Run("a plain client sends JSON", func(t *testing.T) {
		conn, err := nats.Connect(d.url)
		pipetest.Must(t, err)
		defer conn.Close()
		results, err := conn.SubscribeSync("gp.result.m.a1")
		pipetest.Must(t, err)
		pipetest.Must(t, conn.Publish("gp.query.m", []byte(` {"id": "a1", "rows": [[0.1, 0.2], [0.5, 1]]}`)))
		message, err := results.NextMsgWithContext(d.Ctx)
		pipetest.Must(t, err)
		var got struct {
			ID, Model, Rule string
			Mean, Variance  []float64
		}
		if err := json.Unmarshal(message.Data, &got); err != nil || got.ID != "a1" || got.Model != "m" || got.Rule != "local" || len(got.Variance) != 2 {
			t.Errorf("got %s", message.Data)
		}
	})

	t.Run("training on the daemons gives the local model", func(t *testing.T) {
		version := func(flags ...string) string {
			out := writeFile(t, "t.gp", "")
			run(t, "gpstream", append([]string{"train", generatedTable(t, 330), "--target", "y", "--ignore", "name",
				"--missing", "drop", "--kernel", "se", "--experts", "4", "--out", out}, flags...)...)
			return run(t, "gpstream", "publish", out, "--name", "t", "-s", d.url)
		}
		for _, kind := range []string{"auto", "warp"} {
			if local, remote := version("--map", kind), version("--map", kind, "--server", d.url); local != remote {
				t.Errorf("--map %s: versions %q and %q", kind, local, remote)
			}
		}
	})

	t.Run("errors name their cause", func(t *testing.T) {
		for says, out := range map[string]string{
			"no model is published as nope": fail(t, "ingest", table, "--model", "nope", "-s", d.url),
			`"x2" is missing`:               fail(t, "ingest", writeFile(t, "t.csv", "x1,z\n1,2\n"), "--model", "m", "-s", d.url),
			"does not apply":                fail(t, "ingest", table, "--model", "classes", "--rule", "npae", "-s", d.url),
			"this model gives classes":      fail(t, "ingest", table, "--model", "classes", "--quantiles", "0.5", "-s", d.url),
			"cannot be a model's name":      fail(t, "gpstream", "publish", files["m"], "--name", "a.>", "-s", d.url),
		} {
			if !strings.Contains(out, says) {
				t.Errorf("got %q, want %q", out, says)
			}
		}
	})

	if s := status(); len(s.Experts) != 2 || len(s.Aggregators) != 2 || !s.Models[1].Ready {
		t.Errorf("the status is %+v", s)
	}
	if text := run(t, "gpstream", "status", "-s", d.url); !strings.Contains(text, "ready") || !strings.Contains(text, "expertd") {
		t.Errorf("the status reads:\n%s", text)
	}
}

func TestServeKeepsSecretsAndData(t *testing.T) {
	t.Parallel()
	const secret = "s3cret-t0ken"
	address, m := freeAddress(t), pipetest.Regressor(t, 1)
	serve := start(t, "gpstream", "serve", save(t, "arm.gp", m), "--listen", address, "--token", secret, "--data-dir", t.TempDir(), "--log-level", "debug")
	site := pipetest.Attach(t, natsconn.Settings{URL: address, Token: secret}, registry.Storage{})
	site.Eventually(func() error { _, err := site.Client.Ready(site.Ctx, "arm"); return err })
	query := pipetest.Query(1, 5)
	_, err := site.Client.Submit(site.Ctx, "arm", query)
	pipetest.Must(t, err)
	site.StoredResults()

	expert := start(t, "expertd", "-s", "nats://"+secret+"@"+address, "--log-level", "debug")
	site.AwaitView("a second expert", func(v *registry.View) bool { return len(v.Experts) == 2 })
	expert.stop()
	outputs := []string{
		expert.log(),
		fail(t, "gpstream", "status", "-s", "nats://user:"+secret+"@"+address),
		fail(t, "gpstream", "status", "-s", "nats://user:"+secret+"%zz@"+address),
		fail(t, "gpstream", "status", "-s", address, "--nkey", secret),
		fail(t, "gpstream", "status", "-s", address),
	}

	serve.stop()
	serve.restart()
	result, err := site.Client.Result(site.Ctx, "arm", query.ID)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(query, result))
	for _, out := range append(outputs, serve.log()) {
		if out == "" || strings.Contains(out, secret) {
			t.Errorf("a program wrote %q", out)
		}
	}
}

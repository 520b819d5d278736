//go:build unix

package e2e

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestEveryRowIsLearntOnceWhenProcessesAreKilled(t *testing.T) {
	t.Parallel()
	d := deploy(t, 1, registry.Storage{})
	expert, aggregator := d.daemon("expertd"), d.daemon("aggregatord")
	d.ServeLearning("m", pipetest.Regressor(t, 1), 0)
	trainer := d.daemon("gpstream", "trainer")
	var sent []messages.Examples
	for i := range 1000 {
		sent = append(sent, pipetest.Examples(uint64(i), 1+i%7, 0))
	}
	blows := map[int]func(){150: crash(expert), 300: crash(aggregator), 450: crash(trainer), 600: crash(d.brokers["n0"]), 750: crash(aggregator)}
	done, rows := 0, 0
	for result, err := range d.Client.LearnStream(d.Ctx, "m", slices.Values(sent)) {
		pipetest.Must(t, err)
		if rows += len(sent[done].Rows); result.Learnt != len(sent[done].Rows) || *result.Revision != uint64(rows) {
			t.Fatalf("message %d, which ends at row %d, gave %+v at revision %d", done, rows, result, *result.Revision)
		}
		if done++; blows[done] != nil {
			blows[done]()
		}
	}
	d.AwaitView("a version with most rows", func(v *registry.View) bool { return v.Models["m"].Learning.Base.Revision > uint64(rows/2) })
	out := writeFile(t, "pulled.gpm", "")
	run(t, "gpstream", "pull", "m", "--out", out, "-s", d.url)
	pulled, err := model.Load(out)
	pipetest.Must(t, err)
	table, err := pulled.Table()
	if err != nil || !slices.Equal(table.Targets, slices.Concat(pipetest.Data(1, 480).Y, pipetest.Targets(sent...))) {
		t.Errorf("the file has %d rows for %d, or they are others: %v", table.Len(), 480+rows, err)
	}
	for id, results := range d.StoredResults() {
		if len(results) != 1 {
			t.Errorf("%s has %d results", id, len(results))
		}
	}
}

const oneExample = `{"id": "h", "inputs": [{"name": "rows", "datatype": "FP64", "shape": [1, 2], "data": [7, 7]},
	{"name": "y", "datatype": "FP64", "shape": [1], "data": [2.5]}]}`

// post calls a route of a model, with any bearer token.
func post(t *testing.T, address, route, body string, token ...string) (status int, reply string) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+address+"/v2/models/"+route, strings.NewReader(body))
	pipetest.Must(t, err)
	request.Header.Set("Authorization", "Bearer "+strings.Join(token, ""))
	response, err := http.DefaultClient.Do(request)
	pipetest.Must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	pipetest.Must(t, err)
	return response.StatusCode, string(text)
}

func TestServeLearnsFromIngestAndHTTPAndKeepsTheRowsOverARestart(t *testing.T) {
	t.Parallel()
	address, web, metrics, file := freeAddress(t), freeAddress(t), freeAddress(t), save(t, "m.gpm", pipetest.Regressor(t, 1))
	args := []string{"serve", file, "--listen", address, "--data-dir", t.TempDir(), "--http", web, "--metrics", metrics, "--http-token", "ask", "--http-learn-token", "teach"}
	serve := start(t, "gpstream", append(args, "--learn")...)
	s := pipetest.Attach(t, natsconn.Settings{URL: address}, registry.Storage{})
	s.AwaitView("the trainer", func(v *registry.View) bool { return len(v.Training) == 1 })

	table := writeFile(t, "new.csv", "y,x2,x1\n1.5,0.1,0.2\n,0.3,0.3\n0.5,0.6,0.3\n")
	wantMatch(t, run(t, "ingest", table, "--model", "m", "--learn", "-s", address), `learnt 2 rows, and is at revision 2`)
	wantMatch(t, fail(t, "ingest", writeFile(t, "bad.csv", "y,x2,x1\n1,0.1,0.2\n1,a,1\n"), "--model", "m", "--learn", "--batch", "1", "-s", address), `(?s)not learnt: any after row 1;.*learnt 1 row,.*bad.csv:3:`)
	wantMatch(t, fail(t, "ingest", writeFile(t, "bare.csv", "x2,x1\n0.1,0.2\n"), "--model", "m", "--learn", "-s", address), `"y"`)

	const asked = `{"parameters": {"min_revision": 4}, "inputs": [{"name": "rows", "datatype": "FP64", "shape": [1, 2], "data": [7, 7]}]}`
	for _, c := range []struct{ route, body, token, want string }{
		{"m/learn", oneExample, "ask", `^401`},
		{"m/learn", strings.Replace(oneExample, `"y"`, `"z"`, 1), "teach", `^400.*one more input named \\"y\\"`},
		{"m/learn", strings.Replace(oneExample, `2.5`, `null`, 1), "teach", `^400.*target is missing`},
		{"m/learn", strings.Replace(oneExample, `{`, `{"parameters": {"rule": "poe"}, `, 1), "teach", `^400.*rule is for infer`},
		{"absent/learn", oneExample, "teach", `^404`},
		{"m/learn", oneExample, "teach", `^200.*"id":"h","learnt":1,"revision":4`},
		{"m/infer", asked, "ask", `^200.*"revision":4.*"data":\[2\.4`},
	} {
		wantMatch(t, fmt.Sprint(post(t, web, c.route, c.body, c.token)), c.want)
	}
	wantMatch(t, run(t, "gpstream", "status", "-s", address), `\nm +4 +4 +0 +0.0 s +- +yes +RMSE [\d.]+, coverage`)
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+metrics+"/metrics", nil)
	response, err := http.DefaultClient.Do(request)
	pipetest.Must(t, err)
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	wantMatch(t, string(text), `(?s)gpstream_learn_lag_seconds.*gpstream_learnt_rows_total{model="m"} 4.*gpstream_live_coverage.*gpstream_live_rmse.*gpstream_revision{model="m"} 4`)

	serve.stop()
	wantMatch(t, fail(t, "gpstream", args...), `has learnt 4 rows that this file lacks`)
	serve.restart()
	s.Eventually(func() error { _, err := s.Client.Ready(s.Ctx, "m"); return err })
	summary, err := command(t, "gpstream", "pull", "m", "--out", writeFile(t, "p.gpm", ""), "-s", address).CombinedOutput()
	pipetest.Must(t, err)
	wantMatch(t, string(summary), `(?s)484 rows.*at revision 4`)
	run(t, "gpstream", "unpublish", "m", "-s", address)
	wantMatch(t, fail(t, "gpstream", "unpublish", "m", "-s", address), `no model is published as m`)
}

func TestWeightsAreLearntFromIngestAndHTTP(t *testing.T) {
	t.Parallel()
	address, web := freeAddress(t), freeAddress(t)
	start(t, "gpstream", "serve", save(t, "m.gpm", pipetest.Weighted(t)), "--learn", "--listen", address, "--http", web)
	s := pipetest.Attach(t, natsconn.Settings{URL: address}, registry.Storage{})
	s.AwaitView("the trainer", func(v *registry.View) bool { return len(v.Training) == 1 })

	table := writeFile(t, "new.csv", "y,w,x2,x1\n1.5,7,0.1,0.2\njunk,0,junk,\n0.5,8,0.6,0.3\n")
	wantMatch(t, run(t, "ingest", table, "--model", "m", "--learn", "--batch", "1", "-s", address), `learnt 2 rows, and is at revision 2`)
	weighted := func(weights string) string {
		return `{"inputs": [{"name": "rows", "datatype": "FP64", "shape": [2, 2], "data": [0.1, 0.2, 0.3, 0.4]},
			{"name": "w", "datatype": "FP64", "shape": [2], "data": ` + weights + `}, {"name": "y", "datatype": "FP64", "shape": [2], "data": [1, 1]}]}`
	}
	wantMatch(t, fmt.Sprint(post(t, web, "m/learn", weighted("[1, -1]"))), `^400.*row 2: the weight is -1`)
	wantMatch(t, fmt.Sprint(post(t, web, "m/learn", weighted("[0, 9]"))), `^200.*"learnt":1,"revision":3`)
	wantMatch(t, fmt.Sprint(s.PulledRows("m").Latest(3).Weights), `^\[7 8 9\]$`)
}

func TestKnownErrorsAreAnsweredAndLearntThroughThePipeline(t *testing.T) {
	t.Parallel()
	address, web, file := freeAddress(t), freeAddress(t), save(t, "m.gpm", pipetest.Measured(t))
	start(t, "gpstream", "serve", file, "--learn", "--listen", address, "--http", web)
	s := pipetest.Attach(t, natsconn.Settings{URL: address}, registry.Storage{})
	s.AwaitView("the trainer", func(v *registry.View) bool { return len(v.Training) == 1 })

	table := writeFile(t, "new.csv", "y,sd,x2,x1\n1.5,70,0.1,0.2\n0.5,,0.6,0.3\n")
	want := run(t, "gpstream", "predict", file, table, "--above", "9", "--samples", "2", "--observed")
	wantMatch(t, want, `\n[^,]+,[4-9]\d\..*\n[^,]+,0\.[01]`)
	if got := run(t, "ingest", table, "--model", "m", "--batch", "1", "--above", "9", "--samples", "2", "--observed", "-s", address); got != want {
		t.Errorf("ingest wrote\n%s\nand predict\n%s", got, want)
	}
	wantMatch(t, fail(t, "gpstream", "predict", file, writeFile(t, "bad.csv", "sd,x2,x1\n-1,0.1,0.2\n")), `bad.csv:2: column 1 \("sd"\): -1 is no standard deviation`)

	wantMatch(t, run(t, "ingest", table, "--model", "m", "--learn", "-s", address), `learnt 2 rows`)
	measured := func(sd string) string {
		column := func(name, value string) string {
			return `{"name": "` + name + `", "datatype": "FP64", "shape": [1], "data": [` + value + `]}`
		}
		return `{"inputs": [` + column("x1", "0.1") + "," + column("x2", "0.2") + "," + column("y", "1") + "," + column("sd", sd) + `]}`
	}
	for _, route := range []string{"m/infer", "m/learn"} {
		wantMatch(t, fmt.Sprint(post(t, web, route, measured("-1"))), `^400.*row 1.*-1 is no standard deviation`)
		wantMatch(t, fmt.Sprint(post(t, web, route, measured("0.5"))), `^200`)
	}
	wantMatch(t, fmt.Sprint(s.PulledRows("m").Latest(3).NoiseSD), `^\[70 NaN 0.5\]$`)
	if last, err := s.Registry.Log("m").Last(s.Ctx); err != nil || last.Format != 2 {
		t.Errorf("releases would read the entry, and not its known errors: %+v, %v", last.Mark, err)
	}
}

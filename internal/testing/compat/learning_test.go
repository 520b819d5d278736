//go:build release && unix

package compat

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/internal/testing/programs"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// startLearning has today's daemons serve a model as "m", which learns. Without a trainer, the rows stay in the log.
func startLearning(t *testing.T, model, address string) (site *pipetest.Site, expert *programs.Process) {
	startBroker(t, today, address, t.TempDir())
	site = connect(t, address)
	today.Run(t, "gpstream", "publish", model, "--name", "m", "--learn", "-s", address)
	expert = today.Start(t, "expertd", "-s", address)
	today.Start(t, "aggregatord", "-s", address)
	awaitModel(site)
	return site, expert
}

// teach sends a table to "m" with the release's ingest, which must bring it to the revision.
func (r *release) teach(t *testing.T, address, rows string, revision int) {
	t.Helper()
	if out := r.Run(t, "ingest", rows, "--model", "m", "--learn", "-s", address); !strings.Contains(out, fmt.Sprintf("at revision %d.", revision)) {
		t.Fatalf("want revision %d, and ingest says: %s", revision, out)
	}
}

// examples returns [sales] as a message has them.
func examples(seed uint64, rows int) (e messages.Examples) {
	number := func(text string) field.Value {
		v, _ := strconv.ParseFloat(text, 64) // sales wrote it
		return field.Number(v)
	}
	for _, row := range sales(seed, rows, asNumber) {
		e.Rows = append(e.Rows, []field.Value{field.Text(row[0]), field.Text(row[1]), number(row[2]), number(row[3])})
		e.Targets = append(e.Targets, number(row[4]))
	}
	return e
}

// learning is part of what gpstream status says of a name.
type learning struct {
	Revision int
	InLog    int `json:"rows_in_log"`
	RMSE     float64
}

func learningOf(t *testing.T, build programs.Dir, address string) learning {
	t.Helper()
	var status struct{ Models []struct{ Learning learning } }
	pipetest.Must(t, json.Unmarshal([]byte(build.Run(t, "gpstream", "status", "--json", "-s", address)), &status))
	if len(status.Models) != 1 {
		t.Fatalf("the status is %+v, want one model", status)
	}
	return status.Models[0].Learning
}

// awaitTrainer returns once the version that answers has every learnt row, and is not the given one.
func awaitTrainer(t *testing.T, build programs.Dir, site *pipetest.Site, before string) {
	t.Helper()
	site.Eventually(func() error {
		if l := learningOf(t, build, site.Settings.URL); l.InLog > 0 || awaitModel(site) == before {
			return fmt.Errorf("the trainer has made no version of %+v", l)
		}
		return nil
	})
}

func TestRowsThatTheLastReleaseLearntAreKept(t *testing.T) {
	t.Parallel()
	// A version is due once the log has a quarter as many rows as the model.
	const trained, inVersion, inLog, later = 400, 110, 30, 150
	address, dir := programs.FreeAddress(t), t.TempDir()
	answer := func(site *pipetest.Site) *messages.Result {
		result, err := site.Client.Predict(site.Ctx, "m", messages.Query{Rows: examples(3, inLog).Rows, MinRevision: inVersion + inLog})
		pipetest.Must(site.T, err)
		return result
	}
	serve := last.Start(t, "gpstream", "serve", train(t, last.Dir, table(t, 1, trained, asNumber)), "--learn", "--listen", address, "--data-dir", dir)
	site := connect(t, address)
	published := awaitModel(site)
	last.teach(t, address, table(t, 2, inVersion, asNumber), inVersion)
	awaitTrainer(t, last.Dir, site, published)
	last.teach(t, address, table(t, 3, inLog, asNumber), inVersion+inLog)
	want, wantStatus := answer(site), learningOf(t, last.Dir, address)
	site.Conn.Close()
	serve.Stop()
	if wantStatus.InLog != inLog {
		t.Fatalf("the release stored %+v, want %d rows in the log", wantStatus, inLog)
	}

	openCopies(t, dir, func(t *testing.T, address string) {
		site := connect(t, address)
		if version := awaitModel(site); version != want.Version {
			t.Errorf("the version is %s, want %s", version, want.Version)
		}
		checkMoments(t, "the rows in the log", momentsOf(answer(site)), momentsOf(want))
		if status := learningOf(t, today, address); status != wantStatus {
			t.Errorf("the status is %+v, want %+v", status, wantStatus)
		}

		last.teach(t, address, table(t, 4, later, asNumber), inVersion+inLog+later)
		awaitTrainer(t, today, site, want.Version)
		wantRows := func(after string, rows int) {
			if summary, err := pull(t, today, address); err != nil || !strings.Contains(summary, fmt.Sprint(rows, " rows")) {
				t.Errorf("after %s, want %d rows: %v\n%s", after, rows, err, summary)
			}
		}
		wantRows("today's trainer", trained+inVersion+inLog+later)

		if out := today.Fail(t, "gpstream", "forget", "m", "--revisions", "100-120", "-s", address); !strings.Contains(out, "up to revision 110, and they cannot be told apart") {
			t.Errorf("forgetting rows that the release took in: %s", out)
		}
		today.Run(t, "gpstream", "forget", "m", "--revisions", "111-120", "-s", address)
		wantRows("forgetting ten", trained+inVersion+inLog+later-10)
		today.Run(t, "gpstream", "rollback", "m", "-s", address)
		wantRows("rolling back", trained+inVersion+inLog+later-10)
	})
}

func TestAReleasesDaemonsAreNamedBeforeTheyAreCountedOn(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, r *release) {
		address := programs.FreeAddress(t)
		startBroker(t, today, address, t.TempDir())
		site := pipetest.Attach(t, natsconn.Settings{URL: address}, registry.Storage{})
		r.Start(t, "aggregatord", "-s", address)
		site.AwaitView("the aggregator", func(v *registry.View) bool { return len(v.Aggregators) == 1 })
		file := train(t, first.Dir, table(t, 1, 200, asNumber))
		out, err := today.Command(t, "gpstream", "publish", file, "--name", "m", "--learn", "--wait", "0s", "-s", address).CombinedOutput()
		if err != nil || !strings.Contains(string(out), "may ignore the rows that m learns; upgrade aggregatord on") {
			t.Errorf("publishing gave %v: %s", err, out)
		}
		if out := today.Fail(t, "gpstream", "pause", "m", "-s", address); !strings.Contains(out, "would go on learning") {
			t.Errorf("pausing gave %s", out)
		}
	})
}

func pull(t *testing.T, build programs.Dir, address string) (string, error) {
	out, err := build.Command(t, "gpstream", "pull", "m", "--out", filepath.Join(t.TempDir(), "m.gpm"), "-s", address).CombinedOutput()
	return string(out), err
}

func TestTheLastReleaseReadsTodaysLogUpToRowsWithWeights(t *testing.T) {
	t.Parallel()
	address := programs.FreeAddress(t)
	site, expert := startLearning(t, train(t, last.Dir, table(t, 1, 200, asNumber), "--map", "none"), address)
	site.Learn("m", examples(2, 2))
	if summary, err := pull(t, last.Dir, address); err != nil || !strings.Contains(summary, "202 rows") {
		t.Errorf("without weights: %v\n%s", err, summary)
	}

	weighted := examples(3, 2)
	weighted.Weights = []float64{1, 3}
	site.Learn("m", weighted)
	revision := site.Learn("m", examples(4, 2)) // so that the log ends in an entry that the release could skip to
	if refusal, err := pull(t, last.Dir, address); err == nil || !strings.Contains(refusal, "upgrade") {
		t.Errorf("with weights: %v\n%s", err, refusal)
	}
	expert.Stop()
	released := last.Start(t, "expertd", "-s", address)
	site.Eventually(func() error {
		query := messages.Query{Rows: weighted.Rows, MinRevision: revision, Deadline: 200 * time.Millisecond}
		if result, err := site.Client.Predict(site.Ctx, "m", query); err == nil {
			t.Fatalf("the release's expertd answered: %+v", result)
		}
		if !strings.Contains(released.Log(), "upgrade") {
			return errors.New("the release's expertd has not asked for an upgrade")
		}
		return nil
	})
}

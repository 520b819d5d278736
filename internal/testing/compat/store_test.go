//go:build release && unix

package compat

import (
	"encoding/json"
	"errors"
	"os"
	"reflect"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/internal/testing/programs"
	"github.com/gpstream/gpstream/pkg/messages"
)

// store is a JetStream directory that only the release has written to. It is
// made afresh because its messages expire, as a committed one's would.
type store struct {
	dir     string
	model   string // the file that is published as "m"
	version string

	rows     string           // a table, and what the release answered for it:
	stored   *messages.Result // in the results stream
	grouped  *messages.Result // under DGEA, at the stored epoch
	queuedID string           // of a query without an answer
	queued   string           // its table
}

func writeStore(t *testing.T) store {
	s := store{dir: t.TempDir(), rows: queries(t, 2), queued: queries(t, 3)}
	s.model = train(t, release, table(t, 1, 800, asNumber), severalCells...)
	address := programs.FreeAddress(t)
	enqueue := func(rows string) (id string) {
		return readCSV(t, release.Run(t, "ingest", rows, "--model", "m", "--no-wait", "-s", address))[1][0]
	}
	askDGEA := func() *messages.Result { return ask(t, address, "-rule", "dgea", "predict", s.rows) }

	serve := release.Start(t, "gpstream", "serve", s.model, "--listen", address, "--data-dir", s.dir, "--regroup-every", "50ms")
	site := connect(t, address)
	s.version = awaitModel(site)
	s.stored = ask(t, address, "result", enqueue(s.rows))
	trained := askDGEA()
	site.Eventually(func() error {
		if *askDGEA().Epoch == 0 {
			return errors.New("the release has not regrouped")
		}
		return nil
	})
	site.Conn.Close()
	serve.Stop()

	// Separate daemons can hold the epoch still, and then leave a query unanswered.
	broker := startBroker(t, release, address, s.dir)
	site = connect(t, address)
	expert := release.Start(t, "expertd", "-s", address)
	aggregator := release.Start(t, "aggregatord", "-s", address, "--regroup-every", "0")
	awaitModel(site)
	s.grouped = askDGEA()
	aggregator.Stop()
	expert.Stop()
	s.queuedID = enqueue(s.queued)
	var status struct{ Backlog, Results int }
	pipetest.Must(t, json.Unmarshal([]byte(release.Run(t, "gpstream", "status", "--json", "-s", address)), &status))
	site.Conn.Close()
	broker.Stop()

	if status.Backlog != 1 || status.Results != 1 {
		t.Fatalf("the release stored %+v, want one of each", status)
	}
	if *s.grouped.Epoch == 0 || pipetest.Near(s.grouped.Mean, trained.Mean) {
		t.Fatalf("epoch %d answers as training's groups do, so its loss would not show; ask about other rows", *s.grouped.Epoch)
	}
	return s
}

func TestAStoreOfTheReleaseOpensWhole(t *testing.T) {
	t.Parallel()
	s := writeStore(t)
	for name, open := range map[string]func(t *testing.T, address, dir string){
		"serve": func(t *testing.T, address, dir string) {
			today.Start(t, "gpstream", "serve", "--listen", address, "--data-dir", dir, "--regroup-every", "0")
		},
		"daemons": func(t *testing.T, address, dir string) {
			startBroker(t, today, address, dir)
			today.Start(t, "expertd", "-s", address)
			today.Start(t, "aggregatord", "-s", address, "--regroup-every", "0")
		},
	} {
		t.Run(name, func(t *testing.T) {
			address, dir := programs.FreeAddress(t), t.TempDir()
			pipetest.Must(t, os.CopyFS(dir, os.DirFS(s.dir)))
			open(t, address, dir)
			s.check(t, address)
		})
	}
}

func (s store) check(t *testing.T, address string) {
	site := connect(t, address)
	awaitModel(site)
	checkAnswer := func(what string, result *messages.Result, want moments) {
		t.Helper()
		if result.Version != s.version {
			t.Errorf("%s: the version is %s, want %s", what, result.Version, s.version)
		}
		checkMoments(t, what, momentsOf(result), want)
	}
	predicted := func(rows string) moments {
		return momentsOfCSV(t, release.Run(t, "gpstream", "predict", s.model, rows))
	}

	checkAnswer("a new query", ask(t, address, "predict", s.rows), predicted(s.rows))

	grouped := ask(t, address, "-rule", "dgea", "predict", s.rows)
	checkAnswer("DGEA", grouped, momentsOf(s.grouped))
	if grouped.Epoch == nil {
		t.Error("DGEA names no epoch")
	} else if *grouped.Epoch != *s.grouped.Epoch {
		t.Errorf("DGEA's epoch is %d, want %d", *grouped.Epoch, *s.grouped.Epoch)
	}

	answer, err := site.Client.Result(site.Ctx, "m", s.queuedID)
	if err != nil {
		t.Fatalf("the queued query: %v", err)
	}
	checkAnswer("the queued query", answer, predicted(s.queued))

	stored, err := site.Client.Result(site.Ctx, "m", s.stored.ID)
	if err != nil {
		t.Fatalf("the stored result: %v", err)
	}
	checkAnswer("the stored result", stored, predicted(s.rows))
	if again := ask(t, address, "result", s.stored.ID); !reflect.DeepEqual(again, s.stored) {
		t.Errorf("the release's client reads the stored result as %+v, and it was %+v", again, s.stored)
	}
}

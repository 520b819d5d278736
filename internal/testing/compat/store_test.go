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

func writeStore(t *testing.T, r *release) store {
	// Rows from one shop alone are unlike the training rows, so DGEA groups the experts otherwise for them.
	oneShop := sales(2, 100, asNumber)
	for _, row := range oneShop {
		row[1] = "north"
	}
	s := store{dir: t.TempDir(), rows: writeTable(t, oneShop), queued: queries(t, 3)}
	s.model = train(t, r.Dir, table(t, 1, 800, asNumber), severalCells...)
	address := programs.FreeAddress(t)
	enqueue := func(rows string) (id string) {
		return readCSV(t, r.Run(t, "ingest", rows, "--model", "m", "--no-wait", "-s", address))[1][0]
	}
	askDGEA := func() *messages.Result { return r.ask(t, address, "-rule", "dgea", "predict", s.rows) }

	serve := r.Start(t, "gpstream", "serve", s.model, "--listen", address, "--data-dir", s.dir, "--regroup-every", "50ms")
	site := connect(t, address)
	s.version = awaitModel(site)
	s.stored = r.ask(t, address, "result", enqueue(s.rows))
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
	broker := startBroker(t, r.Dir, address, s.dir)
	site = connect(t, address)
	expert := r.Start(t, "expertd", "-s", address)
	aggregator := r.Start(t, "aggregatord", "-s", address, "--regroup-every", "0")
	awaitModel(site)
	s.grouped = askDGEA()
	aggregator.Stop()
	expert.Stop()
	s.queuedID = enqueue(s.queued)
	var status struct{ Backlog, Results int }
	pipetest.Must(t, json.Unmarshal([]byte(r.Run(t, "gpstream", "status", "--json", "-s", address)), &status))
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

func TestAStoreOfAReleaseOpensWhole(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, r *release) {
		s := writeStore(t, r)
		openCopies(t, s.dir, func(t *testing.T, address string) { s.check(t, r, address) })
	})
}

// openCopies has today's programs open a store, as one process and as several.
func openCopies(t *testing.T, store string, check func(t *testing.T, address string)) {
	for name, open := range map[string]func(t *testing.T, address, dir string){
		"serve": func(t *testing.T, address, dir string) {
			today.Start(t, "gpstream", "serve", "--learn", "--listen", address, "--data-dir", dir, "--regroup-every", "0")
		},
		"daemons": func(t *testing.T, address, dir string) {
			startBroker(t, today, address, dir)
			today.Start(t, "expertd", "-s", address)
			today.Start(t, "aggregatord", "-s", address, "--regroup-every", "0")
			today.Start(t, "gpstream", "trainer", "-s", address)
		},
	} {
		t.Run(name, func(t *testing.T) {
			address, dir := programs.FreeAddress(t), t.TempDir()
			pipetest.Must(t, os.CopyFS(dir, os.DirFS(store)))
			open(t, address, dir)
			check(t, address)
		})
	}
}

func (s store) check(t *testing.T, r *release, address string) {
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
		return momentsOfCSV(t, r.Run(t, "gpstream", "predict", s.model, rows))
	}

	checkAnswer("a new query", r.ask(t, address, "predict", s.rows), predicted(s.rows))

	grouped := r.ask(t, address, "-rule", "dgea", "predict", s.rows)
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
	if again := r.ask(t, address, "result", s.stored.ID); !reflect.DeepEqual(again, s.stored) {
		t.Errorf("the release's client reads the stored result as %+v, and it was %+v", again, s.stored)
	}
}

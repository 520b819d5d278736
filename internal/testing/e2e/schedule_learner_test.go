//go:build unix && faults

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

const learnerName = "learner"

// A learnerBook teaches and steers a name, and accounts for every row that it should have.
type learnerBook struct {
	*deployment
	rng *rand.Rand // of the steering

	mu        sync.Mutex
	targets   map[uint64]float64 // by revision, forgotten or not
	forgotten map[uint64]bool
	messages  int
	counts    map[string]int // of what was done
}

func newLearnerBook(d *deployment) *learnerBook {
	return &learnerBook{deployment: d, rng: rand.New(rand.NewPCG(*faultSeed, 7)), targets: map[uint64]float64{}, forgotten: map[uint64]bool{}, counts: map[string]int{}}
}

func (b *learnerBook) String() string {
	return fmt.Sprintf("%d rows learnt and %d forgotten; %v", len(b.targets), len(b.forgotten), b.counts)
}

func (b *learnerBook) count(what string) (before uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.counts[what]++
	return uint64(b.counts[what] - 1)
}

// enter takes a message's targets, which end at a revision.
func (b *learnerBook) enter(revision uint64, targets ...float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.messages++
	for i, y := range targets {
		own := revision - uint64(len(targets)-1-i)
		if _, taken := b.targets[own]; taken {
			b.t.Errorf("two rows have revision %d", own)
		}
		b.targets[own] = y
	}
}

func (b *learnerBook) stream(faulty context.Context) error {
	sent := make(chan messages.Examples, 1000)
	for result, err := range b.Client.LearnStream(b.Ctx, learnerName, func(yield func(messages.Examples) bool) {
		paced(faulty, 100*time.Millisecond)(func(i int) bool {
			examples := pipetest.Examples(b.count("streamed messages"), 1+i%3, 0)
			sent <- examples
			return yield(examples)
		})
	}) {
		if err != nil {
			return fmt.Errorf("a message of rows: %w", err)
		}
		b.enter(*result.Revision, pipetest.Targets(<-sent)...)
	}
	return nil
}

// post sends each row to the aggregators in turn, until two tries have succeeded.
func (b *learnerBook) post(faulty context.Context, webs []string) error {
	for range paced(faulty, 300*time.Millisecond) {
		number := b.count("HTTP rows")
		target := 1 + math.Cos(2)*math.Sin(float64(number))
		var revisions []uint64
		for try := range paced(b.Ctx, 50*time.Millisecond) {
			status, text := postKeyed(b.t, webs[try%len(webs)], learnerName, fmt.Sprint("row ", number), target)
			var reply struct{ Revision uint64 }
			switch {
			case status == http.StatusOK && json.Unmarshal([]byte(text), &reply) == nil:
				revisions = append(revisions, reply.Revision)
			case status == 0 || status >= http.StatusInternalServerError:
				b.count("HTTP retries")
			default:
				return fmt.Errorf("HTTP row %d: %d %s", number, status, text)
			}
			if len(revisions) == 2 {
				break
			}
		}
		if len(revisions) < 2 || revisions[0] != revisions[1] {
			return fmt.Errorf("HTTP row %d has the revisions %v", number, revisions)
		}
		b.enter(revisions[0], target)
	}
	return nil
}

// steer kills a command at a random moment, half of the time, and then runs it until it succeeds or is refused as it may be.
func (b *learnerBook) steer(mayRefuse string, args ...string) string {
	args = append(args, learnerName, "-s", b.url)
	if b.count(args[0]); b.rng.IntN(2) == 0 {
		doomed := command(b.t, "gpstream", args...)
		pipetest.Must(b.t, doomed.Start())
		timer := time.AfterFunc(time.Duration(b.rng.ExpFloat64()*float64(150*time.Millisecond)), func() { _ = doomed.Process.Kill() })
		if doomed.Wait() != nil && !timer.Stop() {
			b.count("commands killed")
		}
	}
	for try := 0; ; try++ {
		out, err := command(b.t, "gpstream", args...).CombinedOutput()
		if err == nil || mayRefuse != "" && strings.Contains(string(out), mayRefuse) {
			return string(out)
		}
		if b.t.Logf("%q: %s", args, out); try == 5 {
			b.t.Errorf("%q keeps failing", args)
			return ""
		}
	}
}

func (b *learnerBook) steering() lane {
	done := func() {}
	return lane{
		{"pause learning", func() func() { b.steer("", "pause"); return func() { b.steer("", "resume") } }},
		{"roll back", func() func() { b.rollBack(); return done }},
		{"forget old rows", func() func() { b.forgetOld(); return done }},
		{"forget bad rows", func() func() { b.forgetBad(); return done }},
	}
}

func (b *learnerBook) rollBack() {
	var events []trainer.Event
	if json.Unmarshal([]byte(b.steer("", "history", "--json")), &events) != nil {
		return // a warning came with it
	}
	if events = slices.DeleteFunc(events, func(e trainer.Event) bool { return !e.Stored }); len(events) > 0 {
		b.steer("has no version", "rollback", "--to", events[b.rng.IntN(len(events))].Version)
	}
}

func (b *learnerBook) forget(from, to uint64) (revision uint64) {
	found := regexp.MustCompile(`from revision (\d+)`).FindStringSubmatch(b.steer("", "forget", "--revisions", fmt.Sprint(from, "-", to)))
	b.mu.Lock()
	defer b.mu.Unlock()
	for ; from <= to; from++ {
		b.forgotten[from] = true
	}
	if found != nil {
		revision, _ = strconv.ParseUint(found[1], 10, 64)
	}
	return revision
}

func (b *learnerBook) forgetOld() {
	b.mu.Lock()
	learnt := uint64(len(b.targets))
	b.mu.Unlock()
	if learnt > 10 {
		from := 1 + b.rng.Uint64N(learnt-10)
		b.forget(from, from+b.rng.Uint64N(10))
	}
}

// forgetBad teaches some rows that no other is near, and so sees whether an answer reflects them.
func (b *learnerBook) forgetBad() {
	const place, target = 7, 60
	result, err := b.Client.Learn(b.Ctx, learnerName, at(place, target))
	if err != nil {
		b.t.Error(err)
		return
	}
	b.enter(*result.Revision, target, target, target)
	query := messages.Query{Rows: [][]field.Value{field.Numbers(place, place)}, MinRevision: b.forget(*result.Revision-2, *result.Revision)}
	for range 10 {
		asking, cancel := context.WithTimeout(b.Ctx, time.Second)
		answer, err := b.Client.Predict(asking, learnerName, query)
		if cancel(); err == nil && math.Abs(answer.Mean[0]) > target/3 {
			b.t.Errorf("version %s at revision %d reflects rows that were forgotten by %d: %v", answer.Version, *answer.Revision, query.MinRevision, answer.Mean)
		}
	}
}

// learnDirectly is for when no fault is in force.
func (b *learnerBook) learnDirectly(examples messages.Examples) (revision uint64) {
	key := fmt.Sprint("direct ", b.count("direct messages"))
	b.Eventually(func() error {
		result, err := b.Client.LearnOnce(b.Ctx, learnerName, key, examples)
		if err == nil {
			revision = *result.Revision
		}
		return err
	})
	return revision
}

// loseSomeByRestoring has the daemons learn and forget what a restore then undoes, and teaches others at those revisions.
func (b *learnerBook) loseSomeByRestoring(round int) {
	place := 10 + 5*float64(round)
	b.count("restores")
	b.backUp()
	b.wantAnswers(learnerName, place, b.learnDirectly(at(place, 4)), 4, 1)
	if round%2 == 0 {
		b.steer("", "forget", "--revisions", fmt.Sprint(slices.Max(slices.Collect(maps.Keys(b.targets)))))
	}
	b.restore()
	revision := b.learnDirectly(at(place, -2))
	b.enter(revision, -2, -2, -2)
	b.wantAnswers(learnerName, place, revision, -2, 1)
	b.forget(revision-2, revision)
}

// check compares the name's rows with the book's, in their order.
func (b *learnerBook) check() {
	want, revisions := pipetest.Data(1, 480).Y, make([]uint64, 480)
	for _, revision := range slices.Sorted(maps.Keys(b.targets)) {
		if !b.forgotten[revision] {
			want, revisions = append(want, b.targets[revision]), append(revisions, revision)
		}
	}
	got := b.PulledRows(learnerName)
	for i := range max(got.Len(), len(want)) {
		if i >= min(got.Len(), len(want)) || got.Targets[i] != want[i] || got.Revision(i) != revisions[i] {
			b.t.Errorf("the model has %d rows for %d, and they differ from row %d", got.Len(), len(want), i+1)
			return
		}
	}
}

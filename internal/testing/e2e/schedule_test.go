//go:build unix && faults

package e2e

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/internal/testing/relay"
	"github.com/gpstream/gpstream/pkg/messages"
)

var (
	faultSeed = flag.Uint64("seed", 1, "of the schedule of faults")
	faultTime = flag.Duration("for", 30*time.Second, "how long faults go on")
)

// A fault starts, and returns how to end it.
type fault struct {
	name  string
	start func() (end func())
}

// lane is faults of which one at a time is in force. Lanes overlap.
type lane []fault

func processFaults(p *process, name string) lane {
	return lane{
		{"kill " + name, func() func() { p.kill(); return p.restart }},
		{"pause " + name, func() func() { p.pause(); return p.resume }},
	}
}

func linkFaults(links []*relay.Relay, name string) lane {
	onAll := func(do func(*relay.Relay)) func() func() {
		return func() func() {
			for _, link := range links {
				do(link)
			}
			return func() {
				for _, link := range links {
					link.Mend()
				}
			}
		}
	}
	return lane{{"cut off " + name, onAll((*relay.Relay).Cut)}, {"slow " + name, onAll(func(r *relay.Relay) { r.Slow(20 << 10) })}}
}

// strike runs a lane until ctx ends. The seed fixes the faults and their lengths, though not what they meet.
func (l lane) strike(ctx context.Context, t *testing.T, seed uint64, longest, rest time.Duration) {
	rng := rand.New(rand.NewPCG(*faultSeed, seed))
	wait := func(most time.Duration) {
		select {
		case <-time.After(time.Duration(rng.Int64N(int64(most)))):
		case <-ctx.Done():
		}
	}
	for wait(rest); ctx.Err() == nil; wait(rest) {
		f := l[rng.IntN(len(l))]
		t.Log(time.Now().Format(time.TimeOnly), f.name)
		end := f.start()
		wait(longest)
		end()
	}
}

// paced yields numbers from 0, at most one in each period, until ctx ends.
func paced(ctx context.Context, period time.Duration) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		ticker := time.NewTicker(period)
		defer ticker.Stop()
		for i := 0; ctx.Err() == nil && yield(i); i++ {
			<-ticker.C
		}
	}
}

// scheduledQuery gives one query in ten the same id, and so the same rows.
func scheduledQuery(i int) messages.Query {
	if i%10 == 0 {
		i = 0
	}
	return streamedQuery(i)
}

func TestNothingIsLostOrDoubledUnderAScheduleOfFaults(t *testing.T) {
	d := deploy(t, 3, registry.Storage{Replicas: 3})
	whole, cancel := context.WithTimeout(t.Context(), *faultTime+10*time.Minute)
	defer cancel()
	d.Ctx = whole
	models := []*pipetest.Model{pipetest.Regressor(t, 1), pipetest.Regressor(t, 2), pipetest.Regressor(t, 3)}
	var brokers, daemons, links, swaps lane
	for _, name := range []string{"n0", "n1", "n2"} {
		brokers = append(brokers, processFaults(d.brokers[name], name)...)
	}
	var running []*process
	launch := func(args ...string) {
		var relays []*relay.Relay
		var urls []string
		for url := range strings.SplitSeq(d.url, ",") {
			relays = append(relays, relay.Start(t, strings.TrimPrefix(url, "nats://")))
			urls = append(urls, relays[len(relays)-1].URL())
		}
		p, name := start(t, args[0], append(args[1:], "--server", strings.Join(urls, ","))...), fmt.Sprint(args, len(running))
		running, daemons, links = append(running, p), append(daemons, processFaults(p, name)...), append(links, linkFaults(relays, name)...)
	}
	for range 2 {
		launch("expertd")
		launch("aggregatord")
	}
	d.Serve("m", models[0])
	d.ServeLearning("learner", models[0], 0)
	launch("gpstream", "trainer")
	launch("gpstream", "trainer")
	for i, m := range models {
		file := save(t, "m.gpm", m)
		swaps = append(swaps, fault{fmt.Sprint("publish model ", i), func() func() {
			if out, err := command(t, "gpstream", "publish", file, "--name", "m", "--wait", "0s", "-s", d.url).CombinedOutput(); err != nil {
				t.Errorf("publish: %v: %s", err, out)
			}
			return func() {}
		}})
	}

	faulty, stop := context.WithTimeout(whole, *faultTime)
	defer stop()
	var all errgroup.Group
	for i, l := range []lane{brokers, daemons, links, swaps} {
		rest := []time.Duration{20 * time.Second, 6 * time.Second, 6 * time.Second, 20 * time.Second}[i]
		all.Go(func() error { l.strike(faulty, t, uint64(i), 8*time.Second, rest); return nil })
	}
	asked := make(map[string][]messages.Query)
	all.Go(func() error {
		for i := range paced(faulty, 20*time.Millisecond) {
			query := scheduledQuery(i)
			if _, err := d.Client.Submit(whole, "m", query); err != nil {
				return fmt.Errorf("query %d: %w", i, err)
			}
			asked[query.ID] = append(asked[query.ID], query)
		}
		return nil
	})
	examples, learnt := func(i int) messages.Examples { return pipetest.Examples(uint64(i), 1+i%3, 0) }, []messages.Examples(nil)
	all.Go(func() error {
		rows := 0
		for result, err := range d.Client.LearnStream(whole, "learner", func(yield func(messages.Examples) bool) {
			paced(faulty, 100*time.Millisecond)(func(i int) bool { return yield(examples(i)) })
		}) {
			if err != nil {
				return fmt.Errorf("message %d of rows: %w", len(learnt), err)
			}
			learnt = append(learnt, examples(len(learnt)))
			if rows += result.Learnt; *result.Revision != uint64(rows) {
				return fmt.Errorf("message %d ends at row %d, and revision %d", len(learnt)-1, rows, *result.Revision)
			}
		}
		return nil
	})
	pipetest.Must(t, all.Wait())

	checkResults(t, d.StoredResults(), asked, len(learnt), models)
	if got := d.PulledTargets("learner"); !slices.Equal(got, slices.Concat(pipetest.Data(1, 480).Y, pipetest.Targets(learnt...))) {
		t.Errorf("the model has %d rows for %d, or they are others", len(got), 480+len(pipetest.Targets(learnt...)))
	}
	for _, p := range running {
		if strings.Contains(p.log(), "goroutine ") {
			t.Errorf("%s crashed", p.name)
		}
	}
	t.Logf("%d ids of queries, and %d rows learnt", len(asked), len(pipetest.Targets(learnt...)))
}

func checkResults(t *testing.T, results map[string][]*messages.Result, asked map[string][]messages.Query, lessons int, models []*pipetest.Model) {
	for id, queries := range asked {
		if len(results[id]) != len(queries) {
			t.Errorf("%d queries with id %s have %d results", len(queries), id, len(results[id]))
		}
		for _, result := range results[id] {
			version := slices.IndexFunc(models, func(m *pipetest.Model) bool { return m.Head.Version == result.Version })
			if err := models[max(version, 0)].Check(queries[0], result); err != nil {
				t.Error(err)
			}
		}
		delete(results, id)
	}
	for id, copies := range results {
		if len(copies) != 1 || copies[0].Learnt == 0 {
			t.Errorf("rows %s have %d results, the first %+v", id, len(copies), copies[0])
		}
	}
	if len(results) != lessons {
		t.Errorf("%d messages of rows have %d results", lessons, len(results))
	}
}

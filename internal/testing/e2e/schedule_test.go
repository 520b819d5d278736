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

// schedule is a cluster and its daemons, and the faults that they may meet.
type schedule struct {
	*deployment
	models  []*pipetest.Model
	running []*process
	webs    []string // the aggregators' addresses for HTTP
	lanes   []lane
	asked   map[string][]messages.Query
	queries int
	learner *learnerBook
}

func newSchedule(t *testing.T) *schedule {
	s := &schedule{deployment: deploy(t, 3, registry.Storage{Replicas: 3}), asked: map[string][]messages.Query{}}
	whole, cancel := context.WithTimeout(t.Context(), 2**faultTime+10*time.Minute)
	t.Cleanup(cancel)
	s.Ctx, s.models = whole, []*pipetest.Model{pipetest.Regressor(t, 1), pipetest.Regressor(t, 2), pipetest.Regressor(t, 3)}
	var brokers, daemons, links, swaps lane
	for _, name := range []string{"n0", "n1", "n2"} {
		brokers = append(brokers, processFaults(s.brokers[name], name)...)
	}
	launch := func(args ...string) {
		var relays []*relay.Relay
		var urls []string
		for url := range strings.SplitSeq(s.url, ",") {
			relays = append(relays, relay.Start(t, strings.TrimPrefix(url, "nats://")))
			urls = append(urls, relays[len(relays)-1].URL())
		}
		p, name := start(t, args[0], append(args[1:], "--server", strings.Join(urls, ","))...), fmt.Sprint(args[0], len(s.running))
		s.running, daemons, links = append(s.running, p), append(daemons, processFaults(p, name)...), append(links, linkFaults(relays, name)...)
	}
	for i := range 2 {
		s.webs = append(s.webs, freeAddress(t))
		launch("expertd")
		launch("aggregatord", "--http", s.webs[i], "--http-timeout", "1s")
	}
	s.Serve("m", s.models[0])
	s.ServeLearning(learnerName, s.models[0], 0)
	launch("gpstream", "trainer")
	launch("gpstream", "trainer")
	for i, m := range s.models {
		file := save(t, "m.gpm", m)
		swaps = append(swaps, fault{fmt.Sprint("publish model ", i), func() func() {
			if out, err := command(t, "gpstream", "publish", file, "--name", "m", "--wait", "0s", "-s", s.url).CombinedOutput(); err != nil {
				t.Errorf("publish: %v: %s", err, out)
			}
			return func() {}
		}})
	}
	s.learner = newLearnerBook(s.deployment)
	s.lanes = []lane{brokers, daemons, links, swaps, s.learner.steering()}
	return s
}

// round sends queries and rows under faults for a while, and waits for the last of them.
func (s *schedule) round(number int, length time.Duration) {
	faulty, stop := context.WithTimeout(s.Ctx, length)
	defer stop()
	var all errgroup.Group
	for i, l := range s.lanes {
		rest := []time.Duration{20 * time.Second, 6 * time.Second, 6 * time.Second, 20 * time.Second, 4 * time.Second}[i]
		all.Go(func() error { l.strike(faulty, s.t, uint64(100*number+i), 8*time.Second, rest); return nil })
	}
	all.Go(func() error {
		for range paced(faulty, 20*time.Millisecond) {
			query := scheduledQuery(s.queries)
			if _, err := s.Client.Submit(s.Ctx, "m", query); err != nil {
				return fmt.Errorf("query %d: %w", s.queries, err)
			}
			s.asked[query.ID], s.queries = append(s.asked[query.ID], query), s.queries+1
		}
		return nil
	})
	all.Go(func() error { return s.learner.stream(faulty) })
	all.Go(func() error { return s.learner.post(faulty, s.webs) })
	pipetest.Must(s.t, all.Wait())
	s.Eventually(func() error {
		backlog, err := s.Registry.Backlog(s.Ctx)
		if len(backlog) > 0 {
			return fmt.Errorf("the backlog is %v", backlog)
		}
		return err
	})
}

// Between rounds the store is copied, and put back once the daemons have gone on without it.
func TestNothingIsLostOrDoubledUnderAScheduleOfFaults(t *testing.T) {
	s, length := newSchedule(t), min(*faultTime/2, 2*time.Minute)
	for number := range int(*faultTime / length) {
		if number > 0 {
			s.learner.loseSomeByRestoring(number)
		}
		s.round(number, length)
		if s.learner.check(); t.Failed() {
			return
		}
	}
	checkResults(t, s.StoredResults(), s.asked, s.learner.messages, s.models)
	for _, p := range s.running {
		if strings.Contains(p.log(), "goroutine ") {
			t.Errorf("%s crashed", p.name)
		}
	}
	t.Logf("%d queries; %s", s.queries, s.learner)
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

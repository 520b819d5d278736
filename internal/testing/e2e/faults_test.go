//go:build unix

package e2e

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

const streamed = 2000

func streamedQuery(i int) messages.Query { return pipetest.Query(uint64(i), 1+i%20) }

// streamThrough submits queries, and strikes each blow while some of them are
// under way. Every one must then have exactly one stored result, the right one.
func streamThrough(d *deployment, m *pipetest.Model, blows ...func()) {
	t := d.t
	stage := streamed / (len(blows) + 1)
	for i, blow := range append(blows, func() {}) {
		var senders errgroup.Group
		var next atomic.Int64
		next.Store(int64(i * stage))
		for range 8 {
			senders.Go(func() error {
				for n := int(next.Add(1)) - 1; n < (i+1)*stage; n = int(next.Add(1)) - 1 {
					if _, err := d.Client.Submit(d.Ctx, "m", streamedQuery(n)); err != nil {
						return err
					}
				}
				return nil
			})
		}
		_, err := d.Client.Result(d.Ctx, "m", streamedQuery(i*stage+20).ID)
		pipetest.Must(t, err)
		blow()
		pipetest.Must(t, senders.Wait())
	}

	results := d.StoredResults()
	for i := range streamed {
		query := streamedQuery(i)
		if n := len(results[query.ID]); n != 1 {
			t.Fatalf("query %s has %d results", query.ID, n)
		}
		pipetest.Must(t, m.Check(query, results[query.ID][0]))
	}
	if len(results) != streamed {
		t.Errorf("%d results for %d queries", len(results), streamed)
	}
}

func crash(p *process) func() { return func() { p.kill(); p.restart() } }

func TestNothingIsLostWhenProcessesAreKilled(t *testing.T) {
	t.Parallel()
	d, m := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1)
	expert, aggregator := d.daemon("expertd"), d.daemon("aggregatord")
	d.daemon("expertd")
	d.daemon("aggregatord")
	d.awaitSpread(d.Serve("m", m), 2, 2)
	streamThrough(d, m, crash(expert), crash(aggregator), crash(d.brokers["n0"]))
}

func TestNothingIsLostWhenAClusterLosesItsLeader(t *testing.T) {
	t.Parallel()
	d, m := deploy(t, 3, registry.Storage{Replicas: 3}), pipetest.Regressor(t, 1)
	for range 2 {
		d.daemon("expertd")
		d.daemon("aggregatord")
	}
	d.awaitSpread(d.Serve("m", m), 2, 2)
	queue, err := d.Registry.JetStream().Stream(d.Ctx, messages.QueryStream)
	pipetest.Must(t, err)
	streamThrough(d, m, d.brokers[queue.CachedInfo().Cluster.Leader].kill)
}

// load keeps both routes busy until the returned function is called. Every
// query must be answered as the version that its result names would.
func load(d *deployment, models ...*pipetest.Model) (stop func() (answeredBy map[string]int)) {
	var mu sync.Mutex
	answeredBy := make(map[string]int)
	check := func(query messages.Query, result *messages.Result, err error) {
		mu.Lock()
		defer mu.Unlock()
		if err == nil {
			answeredBy[result.Version]++
			i := slices.IndexFunc(models, func(m *pipetest.Model) bool { return m.Head.Version == result.Version })
			err = models[max(i, 0)].Check(query, result)
		}
		if err != nil {
			d.t.Error(err)
		}
	}
	var stopped atomic.Bool
	queries := func(yield func(messages.Query) bool) {
		pace := time.NewTicker(2 * time.Millisecond) // leaves the daemons some of the machine
		defer pace.Stop()
		for i := 0; !stopped.Load() && !d.t.Failed() && yield(streamedQuery(i)); i++ {
			<-pace.C
		}
	}
	var group sync.WaitGroup
	group.Go(func() {
		for query := range queries {
			result, err := d.Client.Predict(d.Ctx, "m", query)
			check(query, result, err)
		}
	})
	group.Go(func() {
		i := 0
		for result, err := range d.Client.Stream(d.Ctx, "m", queries) {
			check(streamedQuery(i), result, err)
			i++
		}
	})
	stop = func() map[string]int { stopped.Store(true); group.Wait(); return answeredBy }
	d.t.Cleanup(func() { stop() })
	return stop
}

func TestShardsMoveWithoutAFailedQuery(t *testing.T) {
	t.Parallel()
	d, m := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1)
	experts, aggregator := []*process{d.daemon("expertd")}, d.daemon("aggregatord")
	d.daemon("aggregatord")
	ref := d.Serve("m", m)
	stop := load(d, m)
	for n := 2; n <= 3; n++ {
		experts = append(experts, d.daemon("expertd"))
		d.awaitSpread(ref, n, 2)
	}
	for n := 2; n >= 1; n-- {
		experts[2-n].stop()
		d.awaitSpread(ref, n, 2)
	}
	aggregator.stop()
	d.awaitSpread(ref, 1, 1)
	t.Logf("answered: %v", stop())
}

func TestModelsSwapUnderLoad(t *testing.T) {
	t.Parallel()
	d := deploy(t, 1, registry.Storage{})
	models := []*pipetest.Model{pipetest.Regressor(t, 1), pipetest.Regressor(t, 2), pipetest.Regressor(t, 3)}
	for range 2 {
		d.daemon("expertd")
		d.daemon("aggregatord")
	}
	d.awaitSpread(d.Serve("m", models[0]), 2, 2)
	stop := load(d, models...)
	for _, i := range []int{1, 2, 0, 2} { // the third is a rollback
		if printed := run(t, "gpstream", "publish", save(t, "m.gp", models[i]), "--name", "m", "-s", d.url); printed != models[i].Head.Version+"\n" {
			t.Fatalf("publish printed %q", printed)
		}
		for n := range 20 { // once publish has returned, the new version answers
			result, err := d.Client.Predict(d.Ctx, "m", streamedQuery(n))
			pipetest.Must(t, err)
			pipetest.Must(t, models[i].Check(streamedQuery(n), result))
		}
	}
	if answeredBy := stop(); len(answeredBy) < 2 {
		t.Errorf("the load met only %v", answeredBy)
	} else {
		t.Logf("answered: %v", answeredBy)
	}
}

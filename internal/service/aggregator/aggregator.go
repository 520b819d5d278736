// Package aggregator is the service behind aggregatord. It takes queries from
// the durable queue and from requests, sends their tasks to the shards, joins
// the partials and publishes the results. It also moves new rows into the log
// of a name that learns.
//
// Each query has a goroutine of its own from start to finish. Fixed numbers of
// places, and budgets of bytes, bound how many there are.
package aggregator

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

const (
	defaultPatience = 2 * time.Minute
	defaultMaxWait  = 2 * time.Second
)

// finishTime is how long Close waits for the queries in hand. The rest go back
// to the queue.
const finishTime = 10 * time.Second

// Config is all optional.
type Config struct {
	Models registry.Filter
	// Patience is how long a durable query waits for a shard that shows no
	// sign of life.
	Patience time.Duration
	// MaxWait is how long a request may expect to wait behind others.
	MaxWait time.Duration
	// RegroupEvery is how often this aggregator makes a DGEA epoch, if it has
	// seen new rows. Zero means never.
	RegroupEvery time.Duration
	Metrics      prometheus.Registerer
	Log          zerolog.Logger
}

// Aggregator is a running service.
type Aggregator struct {
	config   Config
	registry *registry.Registry
	conn     *nats.Conn
	log      zerolog.Logger
	metrics  *metrics
	models   *models
	shards   *dispatcher
	requests *requests
	backlog  atomic.Pointer[map[string]uint64] // by model, at the last sweep
	lags     atomic.Pointer[map[string]lag]    // likewise

	storeLog throttle.Log

	// decoding has a place for each core. A decoded query can take thirty
	// times the memory of its message, so few may exist at once.
	decoding chan struct{}

	stopTaking context.CancelFunc // no new queries, and no housekeeping
	abandon    context.CancelFunc // nor the queries in hand
	working    sync.WaitGroup     // all that stopTaking ends, sooner or later
}

// Start returns at once. Queries wait while the models load.
func Start(r *registry.Registry, config Config) (*Aggregator, error) {
	config.Patience, config.MaxWait = cmp.Or(config.Patience, defaultPatience), cmp.Or(config.MaxWait, defaultMaxWait)
	self := registry.NewIdentity()
	a := &Aggregator{
		config:   config,
		registry: r,
		conn:     r.Conn(),
		log:      config.Log.With().Str("aggregator", self.ID).Logger(),
		metrics:  newMetrics(config.Metrics),
		decoding: make(chan struct{}, runtime.GOMAXPROCS(0)),
	}
	var err error
	if a.shards, err = newDispatcher(a.conn, self.ID); err != nil {
		return nil, err
	}
	running, abandon := context.WithCancel(context.Background())
	taking, stopTaking := context.WithCancel(running)
	a.abandon, a.stopTaking = abandon, stopTaking

	a.models = followModels(running, r, config.Models, self, a.log)
	if a.requests, err = serveRequests(running, a, self.ID); err != nil {
		abandon()
		a.models.wait()
		a.shards.close()
		return nil, err
	}
	if config.Metrics != nil {
		config.Metrics.MustRegister(modelGauges{a}, storeGauges{r})
	}
	a.working.Go(func() {
		a.forEachModel(taking, (*state).takesQueries, func(ctx context.Context, name string) { newIntake(a, name).run(running, ctx) })
	})
	a.working.Go(func() {
		a.forEachModel(taking, (*state).takesExamples, func(ctx context.Context, name string) { a.runLearner(running, ctx, name) })
	})
	a.working.Go(func() { r.Upkeep(taking, a.log) })
	a.working.Go(func() { a.sweepQueries(taking) })
	a.working.Go(func() { a.sweepExamples(taking) })
	if config.RegroupEvery > 0 {
		a.working.Go(func() { a.regroupEvery(taking) })
	}
	return a, nil
}

// forEachModel keeps work going for each model that wants it, until taking ends.
func (a *Aggregator) forEachModel(taking context.Context, wanted func(*state, string) bool, work func(ctx context.Context, name string)) {
	stops := make(map[string]context.CancelFunc)
	for {
		state := a.models.current()
		for name := range state.published() {
			if stops[name] == nil && a.config.Models.Admits(name) && wanted(state, name) {
				ctx, stop := context.WithCancel(taking)
				stops[name] = stop
				a.working.Go(func() { work(ctx, name) })
			}
		}
		for name, stop := range stops {
			if state.published()[name] == nil || !wanted(state, name) {
				stop()
				delete(stops, name)
			}
		}
		select {
		case <-state.replaced:
		case <-taking.Done():
			return
		}
	}
}

// Ready returns nil once the daemon knows the published models and can take
// queries. Whether one model can be answered is a question for its ready subject.
func (a *Aggregator) Ready() error {
	err := a.registry.Ready()
	if err == nil && a.models.current().view == nil {
		return errors.New("loading models")
	}
	return err
}

// View is the models and the daemons as this one knows them. It is nil at first.
func (a *Aggregator) View() *registry.View { return a.models.current().view }

// Close stops taking queries, and answers those in hand.
func (a *Aggregator) Close() {
	timeUp := time.AfterFunc(finishTime, a.abandon)
	defer timeUp.Stop()
	a.stopTaking()
	a.requests.close()
	a.working.Wait()
	a.abandon()
	a.models.wait()
	a.shards.close()
}

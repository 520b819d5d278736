// Package expert is the service behind expertd. It takes its share of the
// shards of every published model, and evaluates the tasks that aggregators
// send for them.
package expert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/remotefit"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
)

// Together these stay under the 30 s that supervisors commonly allow a stop.
const (
	handoverTime = 10 * time.Second
	finishTime   = 15 * time.Second
)

// Config is all optional.
type Config struct {
	Models   registry.Filter
	Shards   []int // serve exactly these, instead of taking a share
	Replicas int   // daemons that should serve each shard
	Memory   int64 // bytes: three quarters for the cache, the rest for tasks and training
	Metrics  prometheus.Registerer
	Log      zerolog.Logger
}

// Expert is a running service.
type Expert struct {
	registry  *registry.Registry
	conn      *nats.Conn
	log       zerolog.Logger
	cache     *engine.Cache
	metrics   *metrics
	queue     *queue
	service   micro.Service
	heartbeat *registry.Heartbeat[registry.Expert]
	loading   atomic.Bool

	leave  context.CancelFunc // starts the handover
	left   chan struct{}      // closed when it is over
	cancel context.CancelFunc // abandons whatever is still running

	// These belong to the goroutine in run.
	self     registry.Expert
	versions map[registry.Ref]*version
}

// Start returns at once. The shards load in the background.
func Start(r *registry.Registry, config Config) (*Expert, error) {
	memory := cmp.Or(config.Memory, engine.DefaultMemory)
	e := &Expert{
		registry: r,
		conn:     r.Conn(),
		cache:    engine.NewCache(memory - memory/4),
		left:     make(chan struct{}),
		versions: make(map[registry.Ref]*version),
		self: registry.Expert{
			Identity: registry.NewIdentity(),
			Models:   config.Models,
			Fixed:    config.Shards,
			Replicas: max(1, config.Replicas),
		},
	}
	e.log = config.Log.With().Str("expert", e.self.ID).Logger()
	e.loading.Store(true)
	ctx, cancel := context.WithCancel(context.Background())
	if err := e.offerTraining(ctx, memory/4); err != nil {
		cancel()
		return nil, err
	}
	e.metrics = newMetrics(config.Metrics, e.cache)
	e.queue = newQueue(ctx, e.reply, e.metrics)
	answers, err := e.conn.Subscribe(wire.InterestSubjects(e.self.ID), e.queue.handleInterest)
	if err != nil {
		cancel()
		return nil, errors.Join(fmt.Errorf("subscribe to the answers to notes: %w", err), e.service.Stop())
	}
	go e.sendNotes(ctx, e.self.ID, answers)
	e.heartbeat = r.AnnounceExpert(e.self, e.log)

	staying, leave := context.WithCancel(ctx)
	e.leave, e.cancel = leave, cancel
	go r.Upkeep(staying, e.log)
	go e.run(ctx, staying)
	return e, nil
}

func (e *Expert) offerTraining(ctx context.Context, memory int64) (err error) {
	e.service, err = natsconn.AddService(e.conn, natsconn.Expert, e.self.ID, "Evaluates Gaussian-process experts")
	if err != nil {
		return err
	}
	host := remotefit.NewHost(e.conn, memory)
	handle := func(request micro.Request) { host.Handle(ctx, request.Data(), request.Reply()) }
	err = e.service.AddEndpoint("train", micro.HandlerFunc(handle), micro.WithEndpointSubject(remotefit.Subject(e.self.ID)))
	if err != nil {
		return errors.Join(err, e.service.Stop())
	}
	return nil
}

// Ready returns nil once the daemon has tried every shard of its first share.
// Later loading does not count, since it goes on serving meanwhile.
func (e *Expert) Ready() error {
	err := e.registry.Ready()
	if err == nil && e.loading.Load() {
		return errors.New("loading shards")
	}
	return err
}

// Close hands the shards over to other daemons, if there are any, and answers
// the tasks in hand.
func (e *Expert) Close() {
	_ = e.service.Stop() // fails only on a closed connection
	e.leave()
	<-e.left
	e.heartbeat.Close()
	abandon := time.AfterFunc(finishTime, e.cancel)
	defer abandon.Stop()
	e.queue.close()
	e.cancel()
}

package registry

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
)

const (
	beatEvery = time.Second
	memberTTL = 4 * time.Second // a daemon not heard for this long is taken for dead

	expertPrefix     = "expert."
	aggregatorPrefix = "aggregator."
	publisherPrefix  = "publisher."
)

// Presence keeps a daemon's heartbeat in the registry.
type Presence[T Expert | Aggregator] struct {
	changed chan struct{}
	stop    context.CancelFunc
	stopped chan struct{}

	mu    sync.Mutex
	state T
}

// AnnounceExpert starts the heartbeat of an expertd.
func (r *Registry) AnnounceExpert(self Expert, log zerolog.Logger) *Presence[Expert] {
	return announce(r, expertPrefix+self.ID, self, log)
}

// AnnounceAggregator starts the heartbeat of an aggregatord.
func (r *Registry) AnnounceAggregator(self Aggregator, log zerolog.Logger) *Presence[Aggregator] {
	return announce(r, aggregatorPrefix+self.ID, self, log)
}

func announce[T Expert | Aggregator](r *Registry, key string, state T, log zerolog.Logger) *Presence[T] {
	ctx, stop := context.WithCancel(context.Background())
	p := &Presence[T]{changed: make(chan struct{}, 1), stop: stop, stopped: make(chan struct{}), state: state}
	go func() {
		defer close(p.stopped)
		ticker := time.NewTicker(beatEvery)
		defer ticker.Stop()
		var trouble natsconn.Trouble
		for ctx.Err() == nil {
			if err := p.beat(ctx, r, key); r.conn.IsConnected() && ctx.Err() == nil {
				trouble.Report(log, err, "cannot write the heartbeat")
			}
			select {
			case <-ticker.C:
			case <-p.changed:
			case <-ctx.Done():
			}
		}
		r.withdraw(key)
	}()
	return p
}

func (p *Presence[T]) beat(ctx context.Context, r *Registry, key string) error {
	p.mu.Lock()
	data, err := encodeRecord(p.state)
	p.mu.Unlock()
	if err != nil {
		return err
	}
	attempt, cancel := context.WithTimeout(ctx, beatEvery)
	defer cancel()
	_, err = r.members.Put(attempt, key, data)
	if errors.Is(err, jetstream.ErrNoStreamResponse) {
		// The broker may have come back with empty storage.
		return cmp.Or(r.provision(ctx), err)
	}
	return err
}

func (r *Registry) withdraw(key string) {
	ctx, cancel := context.WithTimeout(context.Background(), beatEvery)
	defer cancel()
	_ = r.members.Delete(ctx, key) // or else it expires
}

// Set changes what the heartbeat says, and sends it at once if that is news.
// The caller must not change state afterwards.
func (p *Presence[T]) Set(state T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !reflect.DeepEqual(p.state, state) {
		p.state = state
		select {
		case p.changed <- struct{}{}:
		default:
		}
	}
}

// Close ends the heartbeat, and tells the others.
func (p *Presence[T]) Close() {
	p.stop()
	<-p.stopped
}

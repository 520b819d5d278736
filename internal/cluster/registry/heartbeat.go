package registry

import (
	"context"
	"reflect"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/support/throttle"
)

const (
	beatEvery = time.Second
	memberTTL = 4 * time.Second // a daemon not heard for this long is taken for dead

	expertPrefix     = "expert."
	aggregatorPrefix = "aggregator."
	// A trainer may write only under the prefix of its turns. No model's name has this sign.
	trainerPrefix = "trainer.="
)

type member interface{ Expert | Aggregator | Trainer }

// Heartbeat keeps a daemon's heartbeat in the registry.
type Heartbeat[T member] struct {
	changed chan struct{}
	stop    context.CancelFunc
	stopped chan struct{}

	mu    sync.Mutex
	state T
}

// AnnounceExpert starts the heartbeat of an expertd.
func (r *Registry) AnnounceExpert(self Expert, log zerolog.Logger) *Heartbeat[Expert] {
	return announce(r, expertPrefix+self.ID, self, log)
}

// AnnounceAggregator starts the heartbeat of an aggregatord.
func (r *Registry) AnnounceAggregator(self Aggregator, log zerolog.Logger) *Heartbeat[Aggregator] {
	return announce(r, aggregatorPrefix+self.ID, self, log)
}

// AnnounceTrainer starts the heartbeat of a trainer.
func (r *Registry) AnnounceTrainer(self Trainer, log zerolog.Logger) *Heartbeat[Trainer] {
	return announce(r, trainerPrefix+self.ID, self, log)
}

func announce[T member](r *Registry, key string, state T, log zerolog.Logger) *Heartbeat[T] {
	ctx, stop := context.WithCancel(context.Background())
	h := &Heartbeat[T]{changed: make(chan struct{}, 1), stop: stop, stopped: make(chan struct{}), state: state}
	go func() {
		defer close(h.stopped)
		ticker := time.NewTicker(beatEvery)
		defer ticker.Stop()
		var throttled throttle.Log
		for ctx.Err() == nil {
			err := h.beat(ctx, r, key)
			if r.conn.IsConnected() && ctx.Err() == nil {
				throttled.Warn(log, err, "cannot write the heartbeat")
			}
			select {
			case <-ticker.C:
			case <-h.changed:
			case <-ctx.Done():
			}
		}
		r.withdraw(key)
	}()
	return h
}

func (h *Heartbeat[T]) beat(ctx context.Context, r *Registry, key string) error {
	h.mu.Lock()
	data, err := encodeRecord(h.state)
	h.mu.Unlock()
	if err != nil {
		return err
	}
	attempt, cancel := context.WithTimeout(ctx, beatEvery)
	defer cancel()
	_, err = r.members.Put(attempt, key, data)
	return r.NoteRefusal(err)
}

func (r *Registry) withdraw(key string) {
	ctx, cancel := context.WithTimeout(context.Background(), beatEvery)
	defer cancel()
	_ = r.members.Delete(ctx, key) // or else it expires
}

// Set changes what the heartbeat says, and sends it at once if that is news.
// The caller must not change state afterwards.
func (h *Heartbeat[T]) Set(state T) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !reflect.DeepEqual(h.state, state) {
		h.state = state
		select {
		case h.changed <- struct{}{}:
		default:
		}
	}
}

// Close ends the heartbeat, and tells the others.
func (h *Heartbeat[T]) Close() {
	h.stop()
	<-h.stopped
}

package registry

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/core/model"
)

// ErrEpochTaken reports that another aggregator stored the next epoch first.
var ErrEpochTaken = errors.New("another aggregator has regrouped")

func epochKey(name, version string) string { return name + "." + version }

// Epoch is a stored grouping.
type Epoch struct {
	// Grouping is nil if none is stored, or if it cannot be read. The caller
	// must validate it against the model.
	Grouping *model.Grouping
	revision uint64
	stored   time.Time
}

// Epochs follows the latest DGEA grouping of every version.
type Epochs struct {
	registry *Registry
	latest   atomic.Pointer[map[string]Epoch]
	loaded   chan struct{}
}

// FollowEpochs keeps up with the stored groupings until ctx ends.
func (r *Registry) FollowEpochs(ctx context.Context, log zerolog.Logger) *Epochs {
	e := &Epochs{registry: r, loaded: make(chan struct{})}
	e.latest.Store(&map[string]Epoch{})
	markLoaded := sync.OnceFunc(func() { close(e.loaded) })
	go r.watch(ctx, epochBucket, log, func(entries contents) {
		old, latest := *e.latest.Load(), make(map[string]Epoch, len(entries))
		for key, entry := range entries {
			latest[key] = old[key]
			if old[key].revision == entry.Sequence && old[key].stored.Equal(entry.Time) { // the bucket may be a new one
				continue
			}
			grouping, err := decodeGrouping(key, entry.Data)
			if err != nil {
				log.Warn().Err(err).Msg("keeping the last grouping")
				grouping = old[key].Grouping
			}
			latest[key] = Epoch{Grouping: grouping, revision: entry.Sequence, stored: entry.Time}
		}
		e.latest.Store(&latest)
		markLoaded()
	})
	return e
}

func decodeGrouping(key string, value []byte) (*model.Grouping, error) {
	grouping, err := decodeRecord[model.Grouping](value)
	if err != nil {
		return nil, fmt.Errorf("grouping %s cannot be read: %w", key, err)
	}
	return &grouping, nil
}

// Loaded is closed once the groupings stored at the start have been read.
func (e *Epochs) Loaded() <-chan struct{} { return e.loaded }

// Latest returns the last epoch heard of for ref.
func (e *Epochs) Latest(ref Ref) Epoch { return (*e.latest.Load())[epochKey(ref.Model, ref.Version)] }

// Advance stores next, provided that from is still the latest. So an epoch's
// number stands for one grouping, in every aggregator.
func (e *Epochs) Advance(ctx context.Context, ref Ref, from Epoch, next *model.Grouping) error {
	data, err := encodeRecord(next)
	if err != nil {
		return err
	}
	if key := epochKey(ref.Model, ref.Version); from.revision == 0 {
		_, err = e.registry.epochs.Create(ctx, key, data)
	} else {
		_, err = e.registry.epochs.Update(ctx, key, data, from.revision)
	}
	if isConflict(err) {
		return ErrEpochTaken
	}
	return e.registry.Explain("store the grouping", err)
}

func (r *Registry) latestEpoch(ctx context.Context, ref Ref) (int, error) {
	entry, err := r.epochs.Get(ctx, epochKey(ref.Model, ref.Version))
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, r.Explain("read the grouping", err)
	}
	grouping, err := decodeGrouping(entry.Key(), entry.Value())
	if err != nil {
		return 0, err
	}
	return int(grouping.Epoch), nil
}

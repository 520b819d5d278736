package registry

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/support/throttle"
	"github.com/gpstream/gpstream/pkg/messages"
)

const upkeepEvery = time.Second

// streams is what was last seen of each stream.
type streams struct {
	mu      sync.Mutex
	seen    map[string]sighting
	trouble error
}

type sighting struct {
	config jetstream.StreamConfig
	bytes  int64
	made   time.Time // by this machine's clock; never too late
}

func (s *streams) note(info *jetstream.StreamInfo, asked time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.seen == nil {
		s.seen = make(map[string]sighting)
	}
	s.seen[info.Config.Name] = sighting{info.Config, int64(info.State.Bytes), asked.Add(-cmp.Or(info.TimeStamp, asked).Sub(info.Created))}
}

func (s *streams) last(name string) (sighting, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	seen, ok := s.seen[name]
	return seen, ok
}

func (s *streams) setTrouble(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.trouble = err
}

// Age is how long ago a stream was made, if it has been seen.
func (r *Registry) Age(stream string) (time.Duration, bool) {
	seen, ok := r.streams.last(stream)
	return time.Since(seen.made), ok
}

// DuplicateWindow is how long the broker remembers the ids of stored results.
func (r *Registry) DuplicateWindow() time.Duration {
	seen, _ := r.streams.last(messages.ResultStream)
	return seen.config.Duplicates
}

// Ready returns nil if the broker is connected and has room, and [Registry.Upkeep] knows of no stream that is missing.
func (r *Registry) Ready() error {
	if !r.conn.IsConnected() {
		return errors.New("not connected to the broker")
	}
	r.streams.mu.Lock()
	defer r.streams.mu.Unlock()
	return cmp.Or(r.Full(), r.streams.trouble)
}

// Upkeep makes again any stream or bucket that is deleted, until ctx ends. Whatever
// reads one notices by itself that its consumer is gone, and starts afresh.
func (r *Registry) Upkeep(ctx context.Context, log zerolog.Logger) {
	ticker := time.NewTicker(upkeepEvery)
	defer ticker.Stop()
	rowLog, queue := r.storage.learning()
	all := append(r.storage.resources(), rowLog, queue)
	for throttled := new(throttle.Log); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		var trouble error
		for i := 0; i < len(all) && r.conn.IsConnected(); i++ {
			trouble = cmp.Or(trouble, r.mend(ctx, all[i], log))
		}
		r.streams.setTrouble(trouble)
		if ctx.Err() == nil {
			throttled.Warn(log, trouble, "cannot mend the broker's storage; will try again")
		}
	}
}

// mend fails only if a stream that was there is known to be gone, and cannot be made.
func (r *Registry) mend(ctx context.Context, res resource, log zerolog.Logger) error {
	name := res.config.Name
	_, err := r.inspect(ctx, name)
	before, wasThere := r.streams.last(name)
	if !wasThere || !errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	r.streams.setTrouble(errors.New("stream " + name + " is gone, and is being made again"))
	// As it was, since its sizes may have come from another program's flags.
	res.config, res.asked = before.config, wish{}
	res.config.MaxBytes, res.config.Metadata = max(res.config.MaxBytes, 0), nil
	if err := r.ensure(ctx, res); err != nil {
		return err
	}
	log.Warn().Str("stream", name).Msg("a stream was deleted, and what it held is lost; it has been made again")
	return nil
}

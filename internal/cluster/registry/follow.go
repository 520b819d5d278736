package registry

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/pull"
)

// Follow sends a View at first and whenever it changes, until ctx ends. A slow
// reader skips to the latest.
func (r *Registry) Follow(ctx context.Context, log zerolog.Logger) <-chan *View {
	f := &follower{log: log, views: make(chan *View, 1)}
	go r.watch(ctx, catalog.Bucket, log, f.modelsChanged)
	go r.watch(ctx, memberBucket, log, f.membersChanged)
	return f.views
}

// View reads the present state once. An entry that cannot be read is left out,
// with a warning in the log.
func (r *Registry) View(ctx context.Context, log zerolog.Logger) (*View, error) {
	models, err := r.read(ctx, catalog.Bucket)
	if err != nil {
		return nil, err
	}
	members, err := r.read(ctx, memberBucket)
	if err != nil {
		return nil, err
	}
	f := &follower{log: log, views: make(chan *View, 1)}
	f.modelsChanged(models)
	f.membersChanged(members)
	return <-f.views, nil
}

type follower struct {
	log   zerolog.Logger
	views chan *View

	mu         sync.Mutex
	view       View
	stored     map[string][]byte // the entries behind view.Models
	heartbeats contents          // behind the rest of view
}

func (f *follower) modelsChanged(entries contents) {
	f.mu.Lock()
	defer f.mu.Unlock()
	models, stored := make(map[string]*catalog.Entry), make(map[string][]byte)
	for name, raw := range entries {
		entry := f.view.Models[name]
		stored[name] = raw.Data
		if !bytes.Equal(raw.Data, f.stored[name]) {
			if decoded, err := catalog.DecodeVersions(name, raw.Data); err != nil {
				f.log.Warn().Err(err).Msg("ignoring a model's entry") // the last good one stands
			} else {
				entry = decoded
			}
		}
		if entry != nil {
			models[name] = entry
		}
	}
	f.view.Models, f.stored = models, stored
	f.send()
}

func (f *follower) membersChanged(entries contents) {
	dropExpired(entries)
	f.mu.Lock()
	defer f.mu.Unlock()
	unchanged := maps.EqualFunc(entries, f.heartbeats, func(a, b pull.Stored) bool {
		return bytes.Equal(a.Data, b.Data)
	})
	if f.heartbeats != nil && unchanged { // as most heartbeats are
		return
	}
	f.heartbeats = maps.Clone(entries)
	f.view.Experts = decodeMembers[Expert](entries, expertPrefix)
	f.view.Aggregators = decodeMembers[Aggregator](entries, aggregatorPrefix)
	f.view.Trainers = decodeMembers[Trainer](entries, trainerPrefix)
	f.view.Training, f.view.Learning = nil, nil
	for key := range entries {
		if name, found := strings.CutPrefix(key, Training.prefix); found && !strings.HasPrefix(key, trainerPrefix) {
			f.view.Training = append(f.view.Training, name)
		}
		if name, found := strings.CutPrefix(key, Learning.prefix); found {
			f.view.Learning = append(f.view.Learning, name)
		}
	}
	f.send()
}

func (f *follower) send() {
	if f.view.Models == nil || f.heartbeats == nil {
		return
	}
	select {
	case <-f.views:
	default:
	}
	view := f.view
	f.views <- &view
}

// dropExpired does for a watcher what the bucket does silently. It goes by the
// broker's stamp on the latest heartbeat, not by this machine's clock, so clocks
// need not agree, and a daemon that is cut off does not take the others for dead.
func dropExpired(entries contents) {
	var now time.Time
	for _, entry := range entries {
		if entry.Time.After(now) {
			now = entry.Time
		}
	}
	maps.DeleteFunc(entries, func(_ string, entry pull.Stored) bool {
		return now.Sub(entry.Time) > memberTTL
	})
}

func decodeMembers[T member](entries contents, prefix string) []T {
	var members []T
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		if !strings.HasPrefix(key, prefix) {
			continue
		}
		// A daemon whose heartbeat cannot be read is one that cannot be counted on.
		if member, err := decodeRecord[T](entries[key].Data); err == nil {
			members = append(members, member)
		}
	}
	return members
}

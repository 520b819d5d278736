// Package trainer is the service behind gpstream trainer. It folds the rows in each
// name's log into new versions, and trains again when that is due. It also publishes
// over a name that learns, pulls one, rolls one back and has it forget, since those take the same steps.
//
// It keeps nothing but caches: a version is published whole or not at all, and the
// log is trimmed only after that.
package trainer

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/rs/zerolog"
	"golang.org/x/sync/semaphore"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/engine"
)

// Config is all optional.
type Config struct {
	Models  registry.Filter
	Memory  int64 // bytes, for the names that it works on at once
	Metrics prometheus.Registerer
	Log     zerolog.Logger
}

// Trainer is a running service.
type Trainer struct {
	registry *registry.Registry
	config   Config
	self     registry.Trainer
	memory   *semaphore.Weighted
	view     atomic.Pointer[registry.View]
	stop     context.CancelFunc
	working  sync.WaitGroup

	// These names are a promise to dashboards and alerts; docs/operations.md lists them.
	versions, trainings, failures *prometheus.CounterVec
}

// Start returns at once.
func Start(r *registry.Registry, config Config) *Trainer {
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		return promauto.With(config.Metrics).NewCounterVec(prometheus.CounterOpts{Name: "gpstream_trainer_" + name, Help: help}, labels)
	}
	ctx, stop := context.WithCancel(context.Background())
	config.Memory = cmp.Or(config.Memory, engine.DefaultMemory)
	t := &Trainer{
		registry: r, config: config, stop: stop,
		self: registry.Trainer{Identity: registry.NewIdentity(), Models: config.Models}, memory: semaphore.NewWeighted(config.Memory),
		versions:  counters("versions_total", "Versions published.", "model"),
		trainings: counters("trainings_total", "Trainings, by the fit that was kept: new or old.", "model", "kept"),
		failures:  counters("failures_total", "Versions and trainings that failed.", "model"),
	}
	t.working.Go(func() { r.Upkeep(ctx, config.Log) })
	t.working.Go(func() { t.run(ctx) })
	return t
}

// run keeps a keeper going for each name in this trainer's share. One that is at work finishes before it hands its name over.
func (t *Trainer) run(ctx context.Context) {
	heartbeat := t.registry.AnnounceTrainer(t.self, t.config.Log)
	defer heartbeat.Close()
	keepers := make(map[string]*keeper)
	var handingOver <-chan time.Time
	for views := t.registry.Follow(ctx, t.config.Log); ; {
		select {
		case view := <-views:
			t.view.Store(view)
		case <-handingOver:
		case <-ctx.Done():
			return
		}
		owner := t.owners()
		for name, id := range owner {
			if id == t.self.ID && keepers[name] == nil {
				keepers[name] = t.startKeeper(ctx, name)
			}
		}
		handingOver = nil
		for name, k := range keepers {
			switch id, learns := owner[name]; {
			case id == t.self.ID:
				k.wake()
			case learns && k.claimed.Load() > 0:
				k.wake()
				handingOver = time.After(reviewEvery)
			default:
				k.stop()
				delete(keepers, name)
			}
		}
	}
}

func (t *Trainer) owners() map[string]string {
	view := t.view.Load()
	var learning []string
	for name, entry := range view.Models {
		if entry.Learning != nil {
			learning = append(learning, name)
		}
	}
	trainers := view.Trainers
	if !slices.ContainsFunc(trainers, func(other registry.Trainer) bool { return other.ID == t.self.ID }) {
		trainers = append(slices.Clip(trainers), t.self)
	}
	return owners(learning, trainers)
}

// Ready returns nil once the daemon knows the published models, whether or not it has the turn for any.
func (t *Trainer) Ready() error {
	err := t.registry.Ready()
	if err == nil && t.view.Load() == nil {
		return errors.New("loading models")
	}
	return err
}

// Close drops any work in hand, which the next trainer does again.
func (t *Trainer) Close() {
	t.stop()
	t.working.Wait()
}

// Package trainer is the service behind gpstream trainer. It folds the rows in each
// name's log into new versions, and trains again when that is due. It also publishes
// over a name that learns, pulls one, rolls one back and has it forget, since those take the same steps.
//
// It keeps nothing but caches: a version is published whole or not at all, and the
// log is trimmed only after that.
package trainer

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/registry"
)

// Config is all optional.
type Config struct {
	Models  registry.Filter
	Metrics prometheus.Registerer
	Log     zerolog.Logger
}

// Trainer is a running service.
type Trainer struct {
	registry *registry.Registry
	config   Config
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
	t := &Trainer{
		registry: r, config: config, stop: stop,
		versions:  counters("versions_total", "Versions published.", "model"),
		trainings: counters("trainings_total", "Trainings, by the fit that was kept: new or old.", "model", "kept"),
		failures:  counters("failures_total", "Versions and trainings that failed.", "model"),
	}
	t.working.Go(func() { r.Upkeep(ctx, config.Log) })
	t.working.Go(func() { t.run(ctx) })
	return t
}

// run keeps a keeper going for each name that learns.
func (t *Trainer) run(ctx context.Context) {
	stops := make(map[string]context.CancelFunc)
	for views := t.registry.Follow(ctx, t.config.Log); ; {
		var view *registry.View
		select {
		case view = <-views:
		case <-ctx.Done():
			return
		}
		t.view.Store(view)
		for name, entry := range view.Models {
			if entry.Learning != nil && stops[name] == nil && t.config.Models.Admits(name) {
				keeping, stop := context.WithCancel(ctx)
				stops[name] = stop
				t.working.Go(func() { newKeeper(t, name).run(keeping) })
			}
		}
		for name, stop := range stops {
			if entry := view.Models[name]; entry == nil || entry.Learning == nil {
				stop()
				delete(stops, name)
			}
		}
	}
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

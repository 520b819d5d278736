package aggregator

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

const (
	// reviewEvery is how soon a version that is no longer in use is given up.
	reviewEvery = 250 * time.Millisecond
	// reloadEvery is how soon a head that failed to load is tried again.
	reloadEvery = 2 * time.Second
)

// models decides which version of each model answers, and tells the experts
// which versions it still needs.
type models struct {
	registry *registry.Registry
	filter   registry.Filter
	self     registry.Identity
	log      zerolog.Logger
	epochs   *registry.Epochs
	stopped  chan struct{}

	mu    sync.RWMutex
	state *state

	// These belong to the goroutine in run.
	loaded   map[registry.Ref]*version
	failures map[registry.Ref]*failure
}

type failure struct {
	err       error
	when      time.Time
	throttled throttle.Log
}

func followModels(ctx context.Context, r *registry.Registry, filter registry.Filter, self registry.Identity, log zerolog.Logger) *models {
	m := &models{
		registry: r, filter: filter, self: self, log: log,
		epochs:   r.FollowEpochs(ctx, log),
		stopped:  make(chan struct{}),
		state:    &state{replaced: make(chan struct{})},
		loaded:   make(map[registry.Ref]*version),
		failures: make(map[registry.Ref]*failure),
	}
	go m.run(ctx)
	return m
}

// wait returns once the context has ended and the heartbeat is withdrawn.
func (m *models) wait() { <-m.stopped }

func (m *models) current() *state {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.state
}

// borrow returns the active version of a model, if it has one, and the state
// that says so. Experts go on serving the version until it is given back.
func (m *models) borrow(name string) (*version, *state) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	v := m.state.active[name]
	if v != nil {
		v.borrowers.Add(1)
	}
	return v, m.state
}

func (m *models) run(ctx context.Context) {
	defer close(m.stopped)
	heartbeat := m.registry.AnnounceAggregator(registry.Aggregator{Identity: m.self}, m.log)
	defer heartbeat.Close()
	select {
	case <-m.epochs.Loaded(): // or DGEA would fall back to epoch 0 after a restart
	case <-ctx.Done():
		return
	}
	views := m.registry.Follow(ctx, m.log)
	review := time.NewTicker(reviewEvery)
	defer review.Stop()
	for view := (*registry.View)(nil); ; {
		select {
		case view = <-views:
		case <-review.C:
		case <-ctx.Done():
			return
		}
		if view != nil {
			m.activate(ctx, view)
			heartbeat.Set(m.prune())
		}
	}
}

// activate makes a new state, if the view or the loading of a head calls for one.
func (m *models) activate(ctx context.Context, view *registry.View) {
	old := m.current()
	if view == old.view && len(m.failures) == 0 {
		return
	}
	next := &state{
		view: view, active: make(map[string]*version), logs: make(map[string]*logEnd), routes: make(map[string]*route), replaced: make(chan struct{}),
	}
	for name, entry := range view.Models {
		if !m.filter.Admits(name) {
			continue
		}
		if next.routes[name] = old.routes[name]; next.routes[name] == nil {
			next.routes[name] = newRequestRoute()
		}
		v, was := old.active[name], registry.Ref{}
		if v != nil && v.isAheadOf(entry) {
			v = nil
		} else if v != nil {
			was = v.ref
		}
		m.load(ctx, registry.Ref{Model: name, Release: entry.Release})
		chosen := m.load(ctx, choose(view, entry, was, m.problems()))
		if chosen != nil && chosen != v {
			v = chosen
			m.log.Info().Str("model", name).Str("version", v.ref.Version).Msg("answering")
		}
		if next.logs[name] = old.logs[name]; entry.Learning == nil {
			delete(next.logs, name)
		} else if next.logs[name] == nil {
			next.logs[name] = followLog(ctx, m.registry.Log(name), m.registry.Conn(), m.log.With().Str("model", name).Logger())
		}
		if v != nil {
			next.active[name] = v
			v.stand(entry, next.logs[name])
			v.bundle(view)
		}
	}
	for name, end := range old.logs {
		if next.logs[name] == nil {
			end.stop()
		}
	}
	next.problems = m.problems()
	m.mu.Lock()
	m.state = next
	m.mu.Unlock()
	close(old.replaced)
}

// stand records where the entry puts v in its log. A version that the entry no longer names stays where it was.
func (v *version) stand(entry *catalog.Entry, end *logEnd) {
	switch base := entry.BaseOf(v.ref.Release); {
	case base != nil:
		v.standing.Store(&standing{*base, end})
	case entry.Learning == nil:
		v.standing.Store(nil)
	}
}

// isAheadOf reports that v has rows which the entry has not reached. So the broker's store was put back, and their revisions will be those of others.
func (v *version) isAheadOf(entry *catalog.Entry) bool {
	s := v.standing.Load()
	return s != nil && entry.Learning != nil && entry.BaseOf(v.ref.Release) == nil &&
		s.base.Lineage == entry.Learning.Base.Lineage && s.base.Revision > entry.Learning.Base.Revision
}

// load returns nil if the head cannot be had for now.
func (m *models) load(ctx context.Context, ref registry.Ref) *version {
	f := m.failures[ref]
	if m.loaded[ref] != nil || f != nil && time.Since(f.when) < reloadEvery {
		return m.loaded[ref]
	}
	head, err := m.registry.Head(ctx, ref)
	if err == nil {
		delete(m.failures, ref)
		m.loaded[ref] = newVersion(ref, head)
	} else if ctx.Err() == nil {
		f = cmp.Or(f, &failure{})
		f.err, f.when, m.failures[ref] = err, time.Now(), f
		f.throttled.Warn(m.log.With().Str("model", ref.Model).Logger(), err, "cannot load a model; will try again")
	}
	return m.loaded[ref]
}

func (m *models) problems() []registry.Problem {
	var problems []registry.Problem
	for _, ref := range slices.SortedFunc(maps.Keys(m.failures), compareRefs) {
		problems = append(problems, registry.NewProblem(ref, m.failures[ref].err))
	}
	return problems
}

// prune forgets the versions that are not needed, and lists the rest for the heartbeat.
func (m *models) prune() registry.Aggregator {
	now := m.current()
	maps.DeleteFunc(m.failures, func(ref registry.Ref, _ *failure) bool {
		entry := now.view.Models[ref.Model]
		return entry == nil || ref.Release != entry.Release && ref.Release != entry.Previous
	})
	self := registry.Aggregator{Identity: m.self, Problems: m.problems(), StoreFull: m.registry.Full() != nil}
	for _, ref := range slices.SortedFunc(maps.Keys(m.loaded), compareRefs) {
		v, entry := m.loaded[ref], now.view.Models[ref.Model]
		active, latest := now.active[ref.Model] == v, entry != nil && entry.Release == ref.Release
		if active || latest || v.borrowers.Load() > 0 {
			self.Using = append(self.Using, registry.Use{Ref: ref, Active: active})
		} else {
			delete(m.loaded, ref)
		}
	}
	return self
}

func compareRefs(a, b registry.Ref) int {
	return cmp.Or(strings.Compare(a.Model, b.Model), strings.Compare(a.Version, b.Version))
}

package expert

import (
	"context"
	"slices"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/registry"
)

// run keeps what is served in step with the registry until staying ends, and
// then hands it over.
func (e *Expert) run(ctx, staying context.Context) {
	defer close(e.left)
	views := e.registry.Follow(ctx, e.log)
	var view *registry.View
	select {
	case view = <-views:
	case <-staying.Done():
		return
	}
	for staying.Err() == nil {
		// One shard of each version at a time, so that a large model holds up
		// neither the others nor the news that a shard is no longer ours.
		pause := retryEvery
		if e.reconcile(staying, view) {
			pause = 0
		} else {
			e.loading.Store(false)
		}
		select {
		case view = <-views:
		case <-time.After(pause):
		case <-staying.Done():
		}
	}

	e.self.Leaving = true
	giveUp := time.After(handoverTime)
	for {
		e.reconcile(staying, view)
		if len(e.self.Serving) == 0 {
			return
		}
		if !e.conn.IsConnected() {
			view = &registry.View{}
			continue
		}
		select {
		case view = <-views:
		case <-giveUp:
			e.log.Warn().Msg("leaving before the other daemons have taken every shard")
			view = &registry.View{}
		}
	}
}

// reconcile takes one step towards the view, and reports whether there may be more.
func (e *Expert) reconcile(ctx context.Context, view *registry.View) (more bool) {
	wanted := slices.DeleteFunc(view.Wanted(), func(ref registry.Ref) bool { return !e.self.Models.Admits(ref.Model) })
	for ref, v := range e.versions {
		if !slices.Contains(wanted, ref) {
			v.close()
			delete(e.versions, ref)
		}
	}
	self := e.self
	self.Serving, self.Problems = nil, nil
	held := 0
	for _, ref := range wanted {
		if e.versions[ref] == nil {
			e.versions[ref] = newVersion(e, ref)
		}
		v := e.versions[ref]
		more = v.step(ctx, duties(view, e.self, ref)) || more
		if len(v.subscriptions) > 0 {
			if entry := view.Models[ref.Model]; entry != nil && entry.BaseOf(ref.Release) != nil { // before any task waits for it
				base := entry.BaseOf(ref.Release)
				v.replayFrom(base.Lineage, base.Revision)
			}
			self.Serving = append(self.Serving, registry.Serving{Ref: ref, Held: v.held()})
			held += len(v.subscriptions)
		}
		if err := v.problem(); err != nil {
			self.Problems = append(self.Problems, registry.NewProblem(ref, err))
		}
	}
	e.self = self
	e.heartbeat.Set(self)
	e.metrics.shards.Set(float64(held))
	e.metrics.problems.Set(float64(len(self.Problems)))
	return more
}

package aggregator

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/service/aggregator/join"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Tasks and their partials come out of the connection's budget, so that the broker is never
// given more for this daemon, or by it for an expert, than it will hold for a slow link.
const (
	// routeShare leaves some of the budget to other models while one waits for slow experts.
	routeShare = pull.ExchangeBytes * 3 / 5
	// waveBytes is about the most that is reserved at once.
	waveBytes = 4 << 20
	// smallWave needs no reservation, so that a few rows never wait for a table.
	smallWave = 8 << 10
)

// A wave is a run of a plan's tasks that are sent together.
type wave struct {
	first, tasks int
	bytes        int64 // of the tasks and their partials

	missing []int           // tasks of the plan, once it has ended
	failure *messages.Error // if it did not end well
}

func cutWaves(plan *engine.Plan) (waves []wave) {
	for i := range plan.Tasks {
		size := plan.Size(i)
		bytes := int64(size.Task + size.Reply)
		if len(waves) == 0 || waves[len(waves)-1].bytes+bytes > waveBytes {
			waves = append(waves, wave{first: i})
		}
		last := &waves[len(waves)-1]
		last.tasks, last.bytes = last.tasks+1, min(last.bytes+bytes, routeShare)
	}
	return waves
}

// gather returns a partial for every task of the plan, or, if the policy has a
// deadline, for those that met it, with the shards that did not.
func (a *Aggregator) gather(ctx context.Context, v *version, plan *engine.Plan, by *route, policy join.Policy) ([]*engine.Partial, []int, error) {
	partials, waves := make([]*engine.Partial, len(plan.Tasks)), cutWaves(plan)
	run := func(ctx context.Context, w *wave) error {
		g := &gathering{aggregator: a, version: v, plan: plan, route: by, wave: w, partials: partials[w.first:][:w.tasks]}
		return g.complete(ctx, policy)
	}
	var err error
	if len(waves) == 1 { // as most are, which spares a goroutine
		err = run(ctx, &waves[0])
	} else {
		group, ctx := errgroup.WithContext(ctx)
		for i := range waves {
			group.Go(func() error { return run(ctx, &waves[i]) })
		}
		err = group.Wait()
	}
	if err != nil {
		return nil, nil, err
	}
	var shards []int
	missing := 0
	for _, w := range waves {
		for _, task := range w.missing {
			shards = append(shards, plan.Shards(task)...)
		}
		missing += len(w.missing)
	}
	if missing > 0 && missing == len(plan.Tasks) {
		return nil, nil, waves[0].failure
	}
	slices.Sort(shards)
	return partials, slices.Compact(shards), nil
}

// reserve waits until the wave may be sent.
func (g *gathering) reserve(ctx context.Context) error {
	if g.reserved || g.wave.bytes <= smallWave {
		return nil
	}
	if err := g.route.onTheWire.Acquire(ctx, g.wave.bytes); err != nil {
		return err
	}
	if err := g.aggregator.registry.Link().Reserve(ctx, g.wave.bytes); err != nil {
		g.route.onTheWire.Release(g.wave.bytes)
		return err
	}
	g.reserved = true
	return nil
}

func (g *gathering) release() {
	if g.reserved {
		g.aggregator.registry.Link().Release(g.wave.bytes)
		g.route.onTheWire.Release(g.wave.bytes)
		g.reserved = false
	}
}

package expert

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

// retryEvery is how soon a shard that failed to load is tried again.
const retryEvery = 2 * time.Second

// version is one version of a model, and the shards of it that are served here.
type version struct {
	expert        *Expert
	ref           registry.Ref
	log           zerolog.Logger
	throttled     throttle.Log
	head          *model.Head // nil until the first shard is wanted
	headFailure   failure
	evaluator     *engine.Evaluator
	subscriptions map[int]*nats.Subscription
	failures      map[int]failure
	logged        []int // the shards that the log last named

	replayMu sync.Mutex // tasks may start one too
	replays  []*replay
	closed   bool
}

type failure struct {
	err  error
	when time.Time
}

func newVersion(e *Expert, ref registry.Ref) *version {
	v := &version{
		expert:        e,
		ref:           ref,
		log:           e.log.With().Str("model", ref.Model).Str("version", ref.Version).Logger(),
		subscriptions: make(map[int]*nats.Subscription),
		failures:      make(map[int]failure),
	}
	if fixed := e.self.Fixed; len(fixed) > 0 && slices.Max(fixed) >= ref.Shards {
		v.log.Warn().Msgf("--shards names shard %d, but this version's go from 0 to %d", slices.Max(fixed), ref.Shards-1)
	}
	return v
}

// step drops the shards that are released, and tries to load one that is
// owned. It reports whether it tried.
func (v *version) step(ctx context.Context, duties []duty) bool {
	next := -1
	for shard, duty := range duties {
		serving := v.subscriptions[shard] != nil
		if duty != own {
			delete(v.failures, shard)
		}
		switch {
		case duty == release && serving:
			v.drop(shard)
		case duty == own && !serving && time.Since(v.failures[shard].when) >= retryEvery:
			// Longest untried first, so that shards that fail slowly block no others.
			if next < 0 || v.failures[shard].when.Before(v.failures[next].when) {
				next = shard
			}
		}
	}
	if next < 0 {
		v.logChange()
		return false
	}
	delete(v.failures, next)
	if err := v.serve(ctx, next); err != nil && ctx.Err() == nil {
		v.failures[next] = failure{err, time.Now()}
		v.throttled.Warn(v.log, v.problem(), "cannot load a shard; will try again")
	}
	return true
}

func (v *version) held() []int { return slices.Sorted(maps.Keys(v.subscriptions)) }

func (v *version) logChange() {
	if held := v.held(); !slices.Equal(held, v.logged) {
		v.log.Info().Ints("shards", held).Msg("serving")
		v.logged = held
	}
}

// problem is the failure of the lowest shard that has one.
func (v *version) problem() error {
	if len(v.failures) == 0 {
		return nil
	}
	return v.failures[slices.Min(slices.Collect(maps.Keys(v.failures)))].err
}

// serve subscribes only once the shard is loaded, so that no task is drawn
// away from a daemon that could answer it at once.
func (v *version) serve(ctx context.Context, shard int) error {
	if v.evaluator == nil {
		// Every shard needs the head, and one download is enough to find it unusable.
		if f := v.headFailure; registry.IsPermanent(f.err) && time.Since(f.when) < retryEvery {
			return f.err
		}
		head, err := v.expert.registry.Head(ctx, v.ref)
		if err != nil {
			v.headFailure = failure{err, time.Now()}
			return err
		}
		v.head, v.evaluator = head, engine.NewEvaluator(head, v.source(head), v.expert.cache)
	}
	if err := v.evaluator.Warm(ctx, shard); err != nil {
		return err
	}
	subscription, err := v.expert.conn.QueueSubscribe(wire.ShardSubject(v.ref.Model, v.ref.Version, shard), wire.ExpertGroup,
		func(message *nats.Msg) { v.receive(shard, message) })
	if err != nil {
		return fmt.Errorf("subscribe to shard %d: %w", shard, err)
	}
	v.subscriptions[shard] = subscription
	return nil
}

// fetchError is a failure to get a shard that may pass, such as a lost broker.
type fetchError struct{ error }

func (v *version) source(head *model.Head) engine.ShardSource {
	return func(ctx context.Context, index int) (*model.Shard, error) {
		ctx, cancel := despiteAbandonment(ctx)
		defer cancel()
		shard, err := v.expert.registry.Shard(ctx, v.ref, head, index)
		if err != nil && !errors.Is(err, registry.ErrDamaged) {
			err = fetchError{err}
		}
		return shard, err
	}
}

// despiteAbandonment returns a context that ends with ctx, unless the cause is
// that its tasks were abandoned. A download that stopped with its tasks would
// never finish for queries whose deadline is shorter than it.
func despiteAbandonment(ctx context.Context) (context.Context, context.CancelFunc) {
	detached, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		if !errors.Is(context.Cause(ctx), engine.ErrAbandoned) {
			cancel()
		}
	})
	return detached, func() { stop(); cancel() }
}

// drop still answers the tasks that the broker has already sent.
func (v *version) drop(shard int) {
	v.expert.queue.drain(v.subscriptions[shard])
	delete(v.subscriptions, shard)
	v.evaluator.Release(shard)
}

func (v *version) close() {
	for shard := range v.subscriptions {
		v.drop(shard)
	}
	v.stopReplays()
	v.logChange()
	if v.evaluator != nil {
		v.evaluator.Close()
	}
}

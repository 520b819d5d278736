package remotefit

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/train/plainfit"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
	"github.com/gpstream/gpstream/pkg/gp"
)

// patience is how long training waits when it has lost every worker.
const patience = 30 * time.Second

// ErrNoWorkers reports a broker with no expertd on it.
var ErrNoWorkers = errors.New("no expertd is running; start one, or train without --server")

// Workers implements [plainfit.Workers] on the expertd daemons of a registry.
type Workers struct {
	registry *registry.Registry
	log      zerolog.Logger
}

// NewWorkers fails at once if no daemon is running.
func NewWorkers(ctx context.Context, r *registry.Registry, log zerolog.Logger) (*Workers, error) {
	w := &Workers{registry: r, log: log}
	_, err := w.discover(ctx)
	return w, err
}

func (w *Workers) discover(ctx context.Context) ([]*worker, error) {
	view, err := w.registry.View(ctx, zerolog.Nop())
	if err != nil {
		return nil, err
	}
	var found []*worker
	for _, expert := range view.Experts {
		if !expert.Leaving {
			found = append(found, &worker{conn: w.registry.Conn(), id: expert.ID})
		}
	}
	if len(found) == 0 {
		return nil, ErrNoWorkers
	}
	return found, nil
}

// Load starts a session. Its sets travel with the first step.
func (w *Workers) Load(_ context.Context, sets []gp.Data) (plainfit.Session, error) {
	return &session{Workers: w, id: rand.Text(), sets: sets, used: make(map[string]*worker)}, nil
}

type session struct {
	*Workers
	id   string
	sets []gp.Data

	live      []*worker          // between them they hold each set at most once
	used      map[string]*worker // all that may hold any
	throttled throttle.Log
}

// Likelihoods gives what local training would, whichever worker computes a
// set, because the sum over sets is left to the caller.
func (s *session) Likelihoods(ctx context.Context, params gp.Params) ([]gp.Likelihood, error) {
	results := make([]gp.Likelihood, len(s.sets))
	var backoff retry.Backoff
	for giveUp := time.Now().Add(patience); ; {
		err := s.step(ctx, params, results)
		switch _, final := errors.AsType[failure](err); {
		case err == nil:
			return results, nil
		case final:
			return nil, err
		case len(s.live) > 0:
			giveUp = time.Now().Add(patience)
		case time.Now().After(giveUp):
			return nil, fmt.Errorf("no worker is left to train on: %w", err)
		default:
			backoff.Wait(ctx)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
}

// step fills in the results that are still missing, and drops the workers that
// fail to give theirs.
func (s *session) step(ctx context.Context, params gp.Params, results []gp.Likelihood) (err error) {
	if len(s.live) == 0 {
		if s.live, err = s.discover(ctx); err != nil {
			return err
		}
	}
	s.shareOut()
	errs := make([]error, len(s.live))
	var group sync.WaitGroup
	for i, w := range s.live {
		group.Go(func() { errs[i] = w.compute(ctx, s, params, results) })
	}
	group.Wait()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	var live []*worker
	for i, w := range s.live {
		if _, final := errors.AsType[failure](errs[i]); errs[i] == nil || final {
			live = append(live, w)
		} else {
			errs[i] = fmt.Errorf("expertd %s: %w", w.id, errs[i])
			s.throttled.Warn(s.log, errs[i], "lost a worker; its rows go to the others")
		}
	}
	s.live = live
	return cmp.Or(errs...)
}

// shareOut gives each set that no live worker holds to the one with least to do.
func (s *session) shareOut() {
	held := make([]bool, len(s.sets))
	for _, w := range s.live {
		s.used[w.id] = w
		for _, set := range w.sets {
			held[set] = true
		}
	}
	for set, data := range s.sets {
		if !held[set] {
			w := slices.MinFunc(s.live, func(a, b *worker) int { return cmp.Compare(a.load, b.load) })
			w.sets = append(w.sets, int32(set))
			w.load += math.Pow(float64(len(data.Y)), 3)
		}
	}
}

// Close frees the workers' memory, which would otherwise expire.
func (s *session) Close() {
	for _, w := range s.used {
		w.forget(s.id)
	}
}

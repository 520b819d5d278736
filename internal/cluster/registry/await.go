package registry

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rs/zerolog"
)

// TooOldError lists the daemons that cannot read a version.
type TooOldError struct {
	Causes []string // one for each
}

func (e *TooOldError) Error() string { return strings.Join(e.Causes, "; ") }

// AwaitAdoption returns once no live aggregator sends new queries to another
// version of ref's model. With no aggregator, that is at once.
//
// If daemons are too old for ref, the error is a [*TooOldError]. It comes at
// once if they rule adoption out, and otherwise at ctx's deadline.
func (r *Registry) AwaitAdoption(ctx context.Context, ref Ref, log zerolog.Logger) error {
	var tooOld []string
	var ruledOut bool
	err := r.await(ctx, ref, log, func(v *View) bool {
		experts, aggregators := tooOldFor(ref, v.ExpertProblems(ref.Model)), tooOldFor(ref, v.AggregatorProblems(ref.Model))
		tooOld = slices.Concat(experts, aggregators)
		// While any expert can read it, replicas may yet cover every shard.
		ruledOut = len(aggregators) > 0 || len(experts) > 0 && len(experts) == v.expertsFor(ref.Model)
		return ruledOut || !slices.ContainsFunc(v.Answering(ref.Model), func(active Ref) bool { return active != ref })
	})
	if ruledOut || len(tooOld) > 0 && errors.Is(err, context.DeadlineExceeded) {
		return &TooOldError{Causes: tooOld}
	}
	return err
}

func tooOldFor(ref Ref, problems []Problem) (causes []string) {
	for _, p := range problems {
		if p.Ref == ref && p.TooNew {
			causes = append(causes, p.Cause)
		}
	}
	return causes
}

func (v *View) expertsFor(model string) (n int) {
	for _, expert := range v.Experts {
		if expert.Models.Admits(model) {
			n++
		}
	}
	return n
}

// AwaitReady returns once ref is fully served, and is the version that answers.
func (r *Registry) AwaitReady(ctx context.Context, ref Ref, log zerolog.Logger) error {
	return r.await(ctx, ref, log, func(v *View) bool {
		return slices.Equal(v.Answering(ref.Model), []Ref{ref}) && len(v.Unserved(ref)) == 0
	})
}

// AwaitView returns once the models and the daemons are as wanted.
func (r *Registry) AwaitView(ctx context.Context, log zerolog.Logger, wanted func(*View) bool) error {
	return r.await(ctx, Ref{}, log, wanted)
}

// ErrReplaced reports a version that will never answer.
var ErrReplaced = errors.New("replaced before it answered")

// await also ends if ref is replaced, since it will then never answer.
func (r *Registry) await(ctx context.Context, ref Ref, log zerolog.Logger, done func(*View) bool) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for views, published := r.Follow(ctx, log), false; ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case view := <-views:
			if done(view) {
				return nil
			}
			entry := view.Models[ref.Model]
			latest := entry != nil && entry.Release == ref.Release
			if published && !latest {
				return fmt.Errorf("version %s of model %s was %w", ref.Version, ref.Model, ErrReplaced)
			}
			published = latest
		}
	}
}

// Answering lists the versions of a model that aggregators send new queries to.
func (v *View) Answering(model string) []Ref {
	var refs []Ref
	for _, aggregator := range v.Aggregators {
		for _, use := range aggregator.Using {
			if use.Active && use.Model == model && use.Valid() && !slices.Contains(refs, use.Ref) {
				refs = append(refs, use.Ref)
			}
		}
	}
	return refs
}

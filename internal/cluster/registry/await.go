package registry

import (
	"context"
	"fmt"
	"slices"

	"github.com/rs/zerolog"
)

// AwaitAdoption returns once no live aggregator sends new queries to another
// version of ref's model. With no aggregator, that is at once.
func (r *Registry) AwaitAdoption(ctx context.Context, ref Ref, log zerolog.Logger) error {
	return r.await(ctx, ref, log, func(v *View) bool {
		return !slices.ContainsFunc(v.answering(ref.Model), func(active Ref) bool { return active != ref })
	})
}

// AwaitReady returns once ref is fully served, and is the version that answers.
func (r *Registry) AwaitReady(ctx context.Context, ref Ref, log zerolog.Logger) error {
	return r.await(ctx, ref, log, func(v *View) bool {
		return slices.Equal(v.answering(ref.Model), []Ref{ref}) && len(v.Unserved(ref)) == 0
	})
}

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
				return fmt.Errorf("version %s of model %s was replaced before it answered", ref.Version, ref.Model)
			}
			published = latest
		}
	}
}

// answering lists the versions of a model that aggregators send new queries to.
func (v *View) answering(model string) []Ref {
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

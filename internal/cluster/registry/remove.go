package registry

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
)

// Unpublish makes name stand for nothing, and removes its versions and the rows that it has learnt.
// After a failure it can be called again.
func (r *Registry) Unpublish(ctx context.Context, name string, log zerolog.Logger) error {
	err := r.unpublish(ctx, name, log)
	if !natsreq.IsStoreFull(err) {
		return err
	}
	// Taking the turn and withdrawing the name are writes, and removing its versions takes none.
	if err := r.removeVersions(ctx, name, nil); err != nil {
		return r.Explain("remove the versions of "+name, err)
	}
	return r.unpublish(ctx, name, log)
}

func (r *Registry) unpublish(ctx context.Context, name string, log zerolog.Logger) error {
	ctx, giveUp, err := r.TakeTurn(ctx, publishing, name)
	if err != nil {
		return err
	}
	defer giveUp()
	if err := r.models.Delete(ctx, name); err != nil {
		return r.Explain("withdraw "+name, err)
	}
	finishing, cancel := context.WithTimeout(ctx, 10*time.Second) // the queries under way
	defer cancel()
	_ = r.await(finishing, Ref{Model: name}, log, func(v *View) bool {
		return !slices.ContainsFunc(v.Wanted(), func(ref Ref) bool { return ref.Model == name })
	})
	if err := r.Log(name).Empty(ctx); err != nil {
		return r.Explain("remove the rows that "+name+" has learnt", err)
	}
	return r.Explain("remove the versions of "+name, r.removeVersions(ctx, name, nil))
}

// removeUnused removes a name's versions, but for some that are to be kept, and any that an aggregator still uses.
func (r *Registry) removeUnused(ctx context.Context, name string, keep []string, log zerolog.Logger) error {
	view, err := r.View(ctx, log)
	if err != nil {
		return err
	}
	keep = slices.Clone(keep)
	for _, ref := range view.Wanted() {
		if ref.Model == name {
			keep = append(keep, ref.Version)
		}
	}
	return r.removeVersions(ctx, name, keep)
}

// Stored lists the versions of a name that are in the store. A head is written last and removed first, so one with a head is whole.
func (r *Registry) Stored(ctx context.Context, name string) (versions []string, _ error) {
	objects, err := r.listObjects(ctx)
	for _, object := range objects {
		if path := strings.Split(object.Name, "/"); len(path) == 3 && path[0] == name && path[2] == "head" && !object.Deleted {
			versions = append(versions, path[1])
		}
	}
	return versions, r.Explain("list the versions of "+name, err)
}

func (r *Registry) removeVersions(ctx context.Context, name string, keep []string) error {
	objects, err := r.listObjects(ctx)
	if err != nil {
		return err
	}
	slices.Reverse(objects) // so that the heads go first
	for _, object := range objects {
		path := strings.Split(object.Name, "/")
		if len(path) != 3 || path[0] != name || slices.Contains(keep, path[1]) {
			continue
		}
		if path[2] == "head" {
			if err := r.removeEpoch(ctx, epochKey(name, path[1])); err != nil && !natsreq.IsStoreFull(err) { // a few bytes may stay
				return err
			}
		}
		if err := r.purgeObject(ctx, object); err != nil {
			return err
		}
	}
	return nil
}

func (r *Registry) removeEpoch(ctx context.Context, key string) error {
	if _, err := r.epochs.Get(ctx, key); errors.Is(err, jetstream.ErrKeyNotFound) {
		return nil // a purge would leave a marker
	}
	return r.epochs.Purge(ctx, key)
}

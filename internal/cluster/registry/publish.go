package registry

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/support/retry"
)

// Publish points name at m, which does not learn, whatever the name stood for.
func (r *Registry) Publish(ctx context.Context, name string, m *model.Model, log zerolog.Logger) (Ref, error) {
	return r.Replace(ctx, name, log, func(context.Context, *catalog.Entry) (*model.Model, *catalog.Learning, error) { return m, nil, nil })
}

// Successor decides what follows a name's entry, which is nil if there is none or it is
// damaged. A nil model keeps the version. The name does not change meanwhile.
type Successor func(ctx context.Context, current *catalog.Entry) (*model.Model, *catalog.Learning, error)

// Replace stores a model and points name at it. Every part is read back before the
// name moves, so an upload that fails or is cut short changes nothing. Versions
// of name that are neither current, previous nor in use are then removed.
func (r *Registry) Replace(ctx context.Context, name string, log zerolog.Logger, decide Successor) (Ref, error) {
	if err := catalog.CheckName(name); err != nil {
		return Ref{}, errors.New(err.Message)
	}
	ctx, giveUp, err := r.TakeTurn(ctx, publishing, name)
	if err != nil {
		return Ref{}, err
	}
	defer giveUp()
	entry, err := r.replace(ctx, name, decide)
	for backoff := new(retry.Backoff); isConflict(err) && backoff.Wait(ctx); { // in a cluster, the entry may have been read from a replica that was behind
		entry, err = r.replace(ctx, name, decide)
	}
	if err != nil {
		return Ref{}, err
	}
	if err := r.removeUnused(ctx, entry, log); err != nil {
		log.Warn().Err(err).Msg("old versions stay in the store until the next publish")
	}
	return Ref{name, entry.Release}, nil
}

func (r *Registry) replace(ctx context.Context, name string, decide Successor) (entry catalog.Entry, err error) {
	var current *catalog.Entry
	stored, err := r.models.Get(ctx, name)
	switch {
	case err == nil:
		current, _ = catalog.DecodeVersions(name, stored.Value()) // a damaged one is simply replaced
	case !errors.Is(err, jetstream.ErrKeyNotFound):
		return entry, r.Explain("look up "+name, err)
	}
	m, learning, err := decide(ctx, current)
	if err != nil {
		return entry, err
	}
	if m == nil {
		entry = *current
	} else if entry, err = r.store(ctx, name, m); err != nil {
		return entry, err
	}
	if entry.Learning = learning; current != nil {
		follow(&entry, current)
	}
	data, err := entry.Encode()
	switch {
	case err != nil:
	case stored == nil:
		_, err = r.models.Create(ctx, name, data)
	default:
		_, err = r.models.Update(ctx, name, data, stored.Revision())
	}
	return entry, r.Explain("point "+name+" at the new version", err)
}

// follow records in an entry what came before it.
func follow(entry, old *catalog.Entry) {
	entry.Previous = old.Release
	if old.Release == entry.Release {
		entry.Previous = old.Previous
	}
	if entry.Learning != nil {
		entry.Learning = new(*entry.Learning)
		entry.Learning.Previous = old.BaseOf(entry.Previous)
	}
}

// store uploads a model, the head last, and returns an entry for it.
func (r *Registry) store(ctx context.Context, name string, m *model.Model) (catalog.Entry, error) {
	parts, err := m.Encode()
	if err != nil {
		return catalog.Entry{}, err
	}
	ref := Ref{name, catalog.Release{Version: parts.Version, Shards: len(parts.Shards)}}
	for i := 0; i < ref.Shards && err == nil; i++ {
		err = r.upload(ctx, shardName(ref, i), parts.Shards[i])
	}
	if err == nil && len(parts.Table) > 0 {
		err = r.upload(ctx, tableName(ref), parts.Table)
	}
	if err == nil {
		err = r.upload(ctx, headName(ref), parts.Head)
	}
	return catalog.Entry{Name: name, Release: ref.Release, Schema: m.Head.Schema, Finished: m.Head.Finish != nil}, err
}

package registry

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/support/retry"
)

// Publish stores m and points name at it. Every part is read back before the
// name moves, so an upload that fails or is cut short changes nothing. Versions
// of name that are neither current, previous nor in use are then removed.
func (r *Registry) Publish(ctx context.Context, name string, m *model.Model, log zerolog.Logger) (Ref, error) {
	if err := catalog.CheckName(name); err != nil {
		return Ref{}, errors.New(err.Message)
	}
	parts, err := m.Encode()
	if err != nil {
		return Ref{}, err
	}
	ref := Ref{name, catalog.Release{Version: parts.Version, Shards: len(parts.Shards)}}

	ctx, unlock, err := r.lock(ctx, name)
	if err != nil {
		return Ref{}, err
	}
	defer unlock()
	for i, shard := range parts.Shards {
		if err := r.upload(ctx, shardName(ref, i), shard); err != nil {
			return Ref{}, err
		}
	}
	if err := r.upload(ctx, headName(ref), parts.Head); err != nil {
		return Ref{}, err
	}
	entry, err := r.point(ctx, catalog.Entry{Name: name, Release: ref.Release, Schema: m.Head.Schema, Finished: m.Head.Finish != nil})
	if err != nil {
		return Ref{}, explain("point "+name+" at the new version", err)
	}
	if err := r.removeUnused(ctx, entry, log); err != nil {
		log.Warn().Err(err).Msg("old versions stay in the store until the next publish")
	}
	return ref, nil
}

// upload leaves a sound object alone, since replacing it would break its readers.
func (r *Registry) upload(ctx context.Context, name string, data []byte) error {
	if stored, err := r.fetch(ctx, name); err == nil && bytes.Equal(stored, data) {
		return nil
	}
	put, cancel := context.WithTimeout(ctx, transferTime(uint64(len(data))))
	defer cancel()
	chunk := min(128<<10, payload.Room(r.conn.MaxPayload()))
	meta := jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(chunk)}}
	if _, err := r.objects.Put(put, meta, bytes.NewReader(data)); err != nil {
		return explain("upload object "+name, cmp.Or(context.Cause(ctx), err))
	}
	// In a cluster, the replica that is read may be a moment behind.
	var backoff retry.Backoff
	for attempt := 1; ; attempt++ {
		stored, err := r.fetch(ctx, name)
		if err == nil && !bytes.Equal(stored, data) {
			err = damaged(name, errors.New("it reads back changed"))
		}
		if err == nil || attempt == 5 || !backoff.Wait(ctx) {
			return err
		}
	}
}

func (r *Registry) point(ctx context.Context, entry catalog.Entry) (catalog.Entry, error) {
	stored, err := r.models.Get(ctx, entry.Name)
	if err != nil && !errors.Is(err, jetstream.ErrKeyNotFound) {
		return entry, err
	}
	if err == nil {
		if old, err := catalog.DecodeVersions(entry.Name, stored.Value()); err == nil { // a damaged one is simply replaced
			entry.Previous = old.Release
			if old.Release == entry.Release {
				entry.Previous = old.Previous
			}
		}
	}
	data, err := entry.Encode()
	if err == nil {
		_, err = r.models.Put(ctx, entry.Name, data)
	}
	return entry, err
}

func (r *Registry) removeUnused(ctx context.Context, entry catalog.Entry, log zerolog.Logger) error {
	view, err := r.View(ctx, log)
	if err != nil {
		return err
	}
	keep := []string{entry.Version, entry.Previous.Version}
	for _, ref := range view.Wanted() {
		if ref.Model == entry.Name {
			keep = append(keep, ref.Version)
		}
	}
	objects, err := r.objects.List(ctx)
	if err != nil {
		return err
	}
	for _, object := range objects {
		path := strings.Split(object.Name, "/")
		if len(path) != 3 || path[0] != entry.Name || slices.Contains(keep, path[1]) {
			continue
		}
		if path[2] == "head" {
			if err := r.epochs.Purge(ctx, epochKey(entry.Name, path[1])); err != nil {
				return err
			}
		}
		if err := r.objects.Delete(ctx, object.Name); err != nil {
			return err
		}
	}
	return nil
}

package registry

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/user"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/support/retry"
)

// Publish points name at m, which does not learn, whatever the name stood for.
func (r *Registry) Publish(ctx context.Context, name string, m *model.Model, log zerolog.Logger) (Ref, error) {
	return r.Replace(ctx, name, log, func(context.Context, *catalog.Entry) (*Change, error) {
		return &Change{Model: m, Event: catalog.Event{Kind: catalog.Published}}, nil
	})
}

// Change is what follows a name's entry.
type Change struct {
	Model    *model.Model      // nil keeps the version
	Learning *catalog.Learning // nil for a name that is not to learn
	// Event needs only its kind and its reason, and its fit unless that is new. With no kind, none is recorded.
	Event catalog.Event
	// Unless they are zero, these take the place of the entry's.
	Versions  int
	Forgotten []catalog.Forgetting
}

// Successor decides on the change to a name's entry, which is nil if there is none or it
// is damaged. The name does not change meanwhile. A nil change leaves an entry as it is.
type Successor func(ctx context.Context, current *catalog.Entry) (*Change, error)

// Replace stores a model and points name at it. Every part is read back before the name moves, so an upload
// that fails or is cut short changes nothing. Versions that are neither retained nor in use are removed.
func (r *Registry) Replace(ctx context.Context, name string, log zerolog.Logger, decide Successor) (Ref, error) {
	if err := catalog.CheckName(name); err != nil {
		return Ref{}, errors.New(err.Message)
	}
	entry, err := r.replace(ctx, name, log, decide)
	for backoff := new(retry.Backoff); isConflict(err) && backoff.Wait(ctx); { // in a cluster, the entry may have been read from a replica that was behind
		entry, err = r.replace(ctx, name, log, decide)
	}
	if err != nil {
		return Ref{}, err
	}
	return Ref{name, entry.Release}, nil
}

func (r *Registry) replace(ctx context.Context, name string, log zerolog.Logger, decide Successor) (*catalog.Entry, error) {
	ctx, giveUp, err := r.TakeTurn(ctx, publishing, name)
	if err != nil {
		return nil, err
	}
	defer giveUp()
	var current *catalog.Entry
	stored, err := r.models.Get(ctx, name)
	switch {
	case err == nil:
		current, _ = catalog.DecodeVersions(name, stored.Value()) // a damaged one is simply replaced
	case !errors.Is(err, jetstream.ErrKeyNotFound):
		return nil, r.Explain("look up "+name, err)
	}
	change, err := decide(ctx, current)
	if err != nil || change == nil {
		return current, turnLostOr(ctx, err)
	}
	entry, kept, err := r.prepare(ctx, name, current, change, log)
	if err != nil {
		return nil, turnLostOr(ctx, err)
	}
	data, err := entry.Encode()
	switch {
	case err != nil:
	case stored == nil:
		_, err = r.models.Create(ctx, name, data)
	default:
		_, err = r.models.Update(ctx, name, data, stored.Revision())
	}
	if err != nil {
		return nil, r.Explain("point "+name+" at the new version", turnLostOr(ctx, err))
	}
	if change.Model == nil && change.Versions == 0 {
		return entry, nil
	}
	if err := r.removeUnused(ctx, name, kept, log); err != nil {
		log.Warn().Err(err).Msg("old versions stay in the store until the next publish")
	}
	return entry, nil
}

// prepare uploads a change's model. It returns the entry that is to follow, and the versions that this keeps.
func (r *Registry) prepare(ctx context.Context, name string, current *catalog.Entry, change *Change, log zerolog.Logger) (_ *catalog.Entry, kept []string, err error) {
	entry := new(catalog.Entry)
	if change.Model == nil {
		*entry = *current
	} else if *entry, err = r.storeMakingRoom(ctx, name, current, change.Model, log); err != nil {
		return nil, nil, err
	}
	if change.Model != nil && change.Learning != nil {
		// The broker's store may have been put back since the rows were read, and their revisions be those of others now.
		if err := r.Log(name).Check(ctx, change.Learning.Base); err != nil {
			return nil, nil, err
		}
	}
	inStore, err := r.Stored(ctx, name)
	if err != nil {
		return nil, nil, err
	}
	if entry.Learning = change.Learning; current != nil {
		follow(entry, current, change)
	}
	entry.Past.Versions = cmp.Or(change.Versions, entry.Past.Versions)
	if change.Forgotten != nil {
		entry.Past.Forgotten = change.Forgotten
	}
	isRepeat := change.Event.Kind == catalog.Published && current != nil && current.Release == entry.Release
	if change.Event.Kind != "" && !isRepeat {
		entry.Record(describe(change, entry), inStore)
	}
	kept = retainedOf(entry, inStore)
	kept = kept[:min(len(kept), entry.Past.Keeps())]
	if !slices.Contains(kept, entry.Previous.Version) {
		entry.Previous = catalog.Release{}
		if entry.Learning != nil {
			entry.Learning.Previous = nil
		}
	}
	return entry, kept, nil
}

// retainedOf is [catalog.Entry.Retained] without the earlier versions that have left the store.
func retainedOf(entry *catalog.Entry, inStore []string) []string {
	return slices.DeleteFunc(entry.Retained(), func(version string) bool { return version != entry.Version && !slices.Contains(inStore, version) })
}

// follow records in an entry what came before it.
func follow(entry, old *catalog.Entry, change *Change) {
	entry.Past, entry.Previous = old.Past, old.Release
	entry.Past.Events = old.History()
	switch {
	case change.Event.Kind == catalog.Forgot: // nothing may fall back on a version that has the rows
		entry.Previous = catalog.Release{}
	case old.Release == entry.Release:
		entry.Previous = old.Previous
	}
	if entry.Learning != nil {
		entry.Learning = new(*entry.Learning)
		entry.Learning.Previous = old.BaseOf(entry.Previous)
	}
}

// describe completes a change's event.
func describe(change *Change, entry *catalog.Entry) catalog.Event {
	event := change.Event
	event.Time, event.By = time.Now().UTC().Truncate(time.Second), whoAmI()
	if change.Model == nil {
		return event
	}
	h := change.Model.Head
	event.Release, event.Fit, event.Rows = entry.Release, cmp.Or(event.Fit, entry.Version), h.TableRows()
	if entry.Learning != nil {
		event.Revision = entry.Learning.Base.Revision
	}
	switch score := h.Errors().New; {
	case h.Summary.HeldBack == 0:
	case h.Classifier != nil:
		event.NLPD = &score
	default:
		event.RMSE = &score
	}
	return event
}

// whoAmI is for people to read, and proves nothing.
func whoAmI() string {
	host, _ := os.Hostname()
	if me, err := user.Current(); err == nil {
		return me.Username + "@" + host
	}
	return host
}

// storeMakingRoom makes sure of the room before it uploads. While there is none, it removes what earlier
// failures have left, and then earlier versions, the least needed first. What fails leaves no parts behind.
func (r *Registry) storeMakingRoom(ctx context.Context, name string, current *catalog.Entry, m *model.Model, log zerolog.Logger) (catalog.Entry, error) {
	parts, err := m.Encode()
	if err != nil {
		return catalog.Entry{}, err
	}
	inStore, err := r.Stored(ctx, name)
	if err != nil {
		return catalog.Entry{}, err
	}
	var kept []string
	if current != nil {
		kept = retainedOf(current, inStore)
	}
	ref := Ref{name, catalog.Release{Version: parts.Version, Shards: len(parts.Shards)}}
	entry := catalog.Entry{Name: name, Release: ref.Release, Schema: m.Head.Schema, Finished: m.Head.Finish != nil}
	if slices.Contains(inStore, ref.Version) { // only a damaged part is written again
		return entry, r.store(ctx, ref, parts)
	}
	for attempt := 1; ; attempt++ {
		if err = r.checkModelRoom(ctx, storedSize(parts)); err == nil {
			err = r.store(ctx, ref, parts)
		}
		if err == nil {
			return entry, nil
		}
		isLast := !errors.Is(err, errNoRoom) || attempt > 1 && len(kept) <= 1
		if !isLast && attempt > 1 {
			kept = kept[:len(kept)-1]
		}
		if failure := cmp.Or(r.removeUnused(ctx, name, kept, log), r.removeOrphans(ctx, name)); isLast || failure != nil {
			return entry, err
		}
	}
}

// storedSize allows for what the broker adds to each chunk and object.
func storedSize(parts model.Parts) int64 {
	size := len(parts.Head) + len(parts.Table)
	for _, shard := range parts.Shards {
		size += len(shard)
	}
	return int64(size + size/500 + (len(parts.Shards)+2)<<10)
}

// store uploads a model, the head last.
func (r *Registry) store(ctx context.Context, ref Ref, parts model.Parts) (err error) {
	for i := 0; i < ref.Shards && err == nil; i++ {
		err = r.upload(ctx, shardName(ref, i), parts.Shards[i])
	}
	if err == nil && len(parts.Table) > 0 {
		err = r.upload(ctx, tableName(ref), parts.Table)
	}
	if err == nil {
		err = r.upload(ctx, headName(ref), parts.Head)
	}
	return err
}

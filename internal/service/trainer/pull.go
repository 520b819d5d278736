package trainer

import (
	"context"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/support/retry"
)

// Pull returns the model that a name stands for, with every row that it has learnt so far.
func Pull(ctx context.Context, store *registry.Registry, name string) (m *model.Model, err error) {
	const attempts = 5 // a trainer may remove the version, or trim the log, while they are read
	for attempt, backoff := 1, new(retry.Backoff); ; attempt++ {
		entry, err := catalog.Lookup(ctx, store.JetStream(), name)
		if err != nil {
			return nil, err
		}
		if m, err = pullEntry(ctx, store, entry); err == nil || attempt == attempts || !backoff.Wait(ctx) {
			return m, err
		}
	}
}

func pullEntry(ctx context.Context, store *registry.Registry, entry *catalog.Entry) (*model.Model, error) {
	m, err := store.Model(ctx, registry.Ref{Model: entry.Name, Release: entry.Release})
	if err != nil || entry.Learning == nil {
		return m, err
	}
	last, err := store.Log(entry.Name).Last(ctx)
	if err != nil {
		return nil, err
	}
	if window := entry.Learning.Window; last.Revision <= entry.Learning.Base.Revision && (window == 0 || m.Head.Summary.TableRows <= window) {
		return m, nil
	}
	draft, err := draftAt(ctx, store, entry, m, last.Revision)
	if err != nil {
		return nil, err
	}
	return train.Runner{}.Rebuild(ctx, draft)
}

// draftAt returns an entry's model m with the rows of the log up to a revision that it has reached.
func draftAt(ctx context.Context, store *registry.Registry, entry *catalog.Entry, m *model.Model, revision uint64) (train.Draft, error) {
	draft, err := train.NewDraft(m)
	base := entry.Learning.Base
	draft = draft.At(base.Lineage, base.Revision)
	var runs []labelled.Rows
	if err == nil && revision > base.Revision {
		err = store.Log(entry.Name).Read(ctx, base, &m.Head.Schema, func(rows labelled.Rows, mark rowlog.Mark) error {
			runs = append(runs, rows)
			if mark.Revision >= revision {
				return pull.ErrDone
			}
			return nil
		})
	}
	return draft.At(base.Lineage, max(revision, base.Revision)).With(labelled.Concat(runs...), entry.Learning.Window), err
}

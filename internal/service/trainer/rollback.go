package trainer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
)

// Rollback serves the fit of a stored version again, or for none the fit before the present one. The rows learnt since are added to it.
func (o Operator) Rollback(ctx context.Context, to string) (done Outcome, _ error) {
	ref, err := o.change(ctx, func(ctx context.Context, current *catalog.Entry) (*registry.Change, error) {
		if earlier := lastRollback(current); to == current.Version || earlier != nil && (to == "" || earlier.Why == rollbackTo(to)) {
			done.Note = o.Name + " is rolled back already, so nothing was changed; `gpstream history` lists the other versions for --to"
			return nil, nil
		}
		target, err := o.findTarget(ctx, current, to)
		if err != nil {
			return nil, err
		}
		change, err := o.rollBack(ctx, current, target)
		done.Note = fmt.Sprintf("rolled %s back to the fit of version %s", o.Name, target.Version)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s cannot go back to version %s, so nothing was changed: %w", o.Name, target.Version, err)
		case change.Event.Fit == "":
			done.Note = fmt.Sprintf("version %s had taken in rows that are forgotten, so %s was trained again with its flags", target.Version, o.Name)
		case change.Model.Head.Version != target.Version:
			done.Note += ", with the rows that it has learnt since"
		}
		return change, nil
	})
	if done.Version = ref.Version; err != nil {
		return Outcome{}, err
	}
	return done, o.awaitSince(ctx, ref.Version)
}

func rollbackTo(version string) string { return "to version " + version }

// lastRollback returns the event that gave a name its present fit, if that was a rollback.
func lastRollback(entry *catalog.Entry) *catalog.Event {
	for _, event := range slices.Backward(entry.History()) {
		switch {
		case event.Kind == catalog.RolledBack:
			return &event
		case event.Kind == catalog.Published, event.Valid() && event.Fit == event.Version:
			return nil
		}
	}
	return nil
}

// stored returns the name's versions that are in the store, the latest first.
func (o Operator) stored(ctx context.Context, current *catalog.Entry) ([]catalog.Event, error) {
	inStore, err := o.Store.Stored(ctx, o.Name)
	return slices.DeleteFunc(current.Versions(), func(v catalog.Event) bool { return !slices.Contains(inStore, v.Version) }), err
}

func (o Operator) findTarget(ctx context.Context, current *catalog.Entry, to string) (catalog.Event, error) {
	versions, err := o.stored(ctx, current)
	versions = slices.DeleteFunc(versions, func(v catalog.Event) bool { return v.Release == current.Release })
	named := slices.IndexFunc(versions, func(v catalog.Event) bool { return v.Version == to })
	switch fit := current.Versions()[0].Fit; {
	case err != nil:
		return catalog.Event{}, err
	case named >= 0:
		return versions[named], nil
	case to != "":
		return catalog.Event{}, fmt.Errorf("%s has no version %.40q in the store; `gpstream history %s` marks those that it has", o.Name, to, o.Name)
	case len(versions) == 0:
		return catalog.Event{}, fmt.Errorf("%s has no earlier version in the store; publish an earlier file", o.Name)
	default:
		return versions[max(slices.IndexFunc(versions, func(v catalog.Event) bool { return v.Fit != fit }), 0)], nil
	}
}

func (o Operator) rollBack(ctx context.Context, current *catalog.Entry, target catalog.Event) (*registry.Change, error) {
	old, err := o.Store.Model(ctx, registry.Ref{Model: o.Name, Release: target.Release})
	if err != nil {
		return nil, err
	}
	change := &registry.Change{Model: old, Event: catalog.Event{Kind: catalog.RolledBack, Why: rollbackTo(target.Version)}}
	switch {
	case current.Learning != nil:
		change.Model, change.Learning, err = o.withLearntRows(ctx, current, old)
	case len(taken(old.Head, current.Past.Forgotten)) > 0:
		err = errors.New("it has rows that were forgotten")
	}
	if err != nil {
		return nil, err
	}
	change.Event.Fit = fitOf(change.Model.Head, old.Head, target)
	return change, nil
}

func (o Operator) withLearntRows(ctx context.Context, current *catalog.Entry, old *model.Model) (*model.Model, *catalog.Learning, error) {
	if err := cmp.Or(old.Head.CheckLearns(), old.Head.CheckWindow(current.Learning.Window)); err != nil {
		return nil, nil, err
	}
	g, err := newGraft(ctx, o.Store, current, old)
	next := *current.Learning
	next.Base = g.end
	if !sameColumns(&current.Schema, &old.Head.Schema) && g.count(g.has(), g.end.Revision) == 0 {
		next.Base.Lineage, next.Start = newLineage(), g.end.Revision
		if len(taken(old.Head, g.forgotten)) == 0 {
			return old, &next, err
		}
	}
	var rows labelled.Rows
	if err == nil {
		rows, err = g.lacked(ctx)
	}
	if err == nil {
		err = old.Head.CheckTargets(rows.Targets)
	}
	if err != nil || rows.Len() == 0 && len(taken(old.Head, g.forgotten)) == 0 {
		return old, &next, err
	}
	g.rests = true
	m, err := g.build(ctx, rows, next.Window)
	return m, &next, err
}

package trainer

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/model"
)

// Forget removes the rows that the name learnt at a range of revisions. It has three steps:
//
//  1. It publishes a version without them, and records the range so that no later version has them.
//  2. It waits until no aggregator uses an earlier version.
//  3. It raises the revision. So a query that asks for that one cannot get an answer which reflects them.
func (o Operator) Forget(ctx context.Context, from, to uint64) (done Outcome, _ error) {
	var own catalog.Forgetting
	var base catalog.Base
	ref, err := o.change(ctx, func(ctx context.Context, current *catalog.Entry) (*registry.Change, error) {
		g, err := o.checkRange(ctx, current, from, to)
		if err != nil {
			return nil, err
		}
		covers := func(f catalog.Forgetting) bool { return f.Lineage == g.end.Lineage && f.From <= from && f.To >= to }
		if i := slices.IndexFunc(g.forgotten, covers); i >= 0 {
			own, base = g.forgotten[i], current.Learning.Base
			done.Note = fmt.Sprintf("%s has forgotten %s already", o.Name, revisions(from, to))
			return nil, nil
		}
		if len(g.forgotten) >= catalog.MaxForgettings {
			return nil, fmt.Errorf("%s has forgotten %d ranges, which is the limit; pull it, unpublish it, and publish the file", o.Name, len(g.forgotten))
		}
		done.Note = fmt.Sprintf("%s forgot the %s of %s", o.Name, rowCount(g.count(from-1, to)), revisions(from, to))
		own, base = catalog.Forgetting{Lineage: g.end.Lineage, From: from, To: to, At: time.Now().UnixNano()}, g.end
		for _, earlier := range g.forgotten {
			own.At = max(own.At, earlier.At+1)
		}
		g.forgotten = append(slices.Clip(g.forgotten), own)
		change, err := o.without(ctx, g, own)
		if err == nil && change.Event.Fit == "" {
			done.Note += ", and was trained again without them"
		}
		return change, err
	})
	if err != nil {
		return Outcome{}, err
	}
	if done.Version, done.Revision = ref.Version, own.Revision; done.Revision > 0 {
		return done, nil
	}
	if err := o.awaitSince(ctx, ref.Version); err != nil {
		return done, err
	}
	done.Revision, err = o.raiseRevision(ctx, own, base)
	return done, err
}

func revisions(from, to uint64) string {
	if from == to {
		return fmt.Sprint("revision ", from)
	}
	return fmt.Sprintf("revisions %d-%d", from, to)
}

// checkRange returns a graft that has no model yet, unless the range is not one that the name has learnt.
func (o Operator) checkRange(ctx context.Context, current *catalog.Entry, from, to uint64) (*graft, error) {
	if err := checkLearns(current); err != nil {
		return nil, err
	}
	g, err := newGraft(ctx, o.Store, current, nil)
	switch start := current.Learning.Start; {
	case err != nil:
		return nil, err
	case from == 0 || from > to:
		return nil, fmt.Errorf("%d-%d is no range of revisions; they count from 1, and the lower comes first", from, to)
	case start == g.end.Revision:
		return nil, fmt.Errorf("%s has learnt no rows, so it cannot forget %s", o.Name, revisions(from, to))
	case from <= start || to > g.end.Revision:
		return nil, fmt.Errorf("%s has learnt only %s, so it cannot forget %s", o.Name, revisions(start+1, g.end.Revision), revisions(from, to))
	}
	return g, nil
}

// without makes the version that follows a forgetting.
func (o Operator) without(ctx context.Context, g *graft, f catalog.Forgetting) (*registry.Change, error) {
	ref := registry.Ref{Model: o.Name, Release: g.current.Release}
	served, err := o.Store.Model(ctx, ref)
	if err != nil {
		return nil, err
	}
	if past := served.Head.History; past.Lineage == f.Lineage && f.From <= past.Unnumbered {
		return nil, fmt.Errorf("an earlier release took in the rows of %s up to revision %d, and they cannot be told apart, so nothing was changed; "+
			"forget only later ones, or publish a file that lacks them with --learnt drop", o.Name, past.Unnumbered)
	}
	if g.onto, err = o.unmarked(ctx, g, served); err != nil {
		return nil, err
	}
	rows, err := g.lacked(ctx)
	if err != nil {
		return nil, err
	}
	next := *g.current.Learning
	next.Base = g.end
	m, err := g.build(ctx, rows, next.Window)
	if err != nil {
		return nil, fmt.Errorf("%s cannot do without those rows, so nothing was changed: %w", o.Name, err)
	}
	event := catalog.Event{Kind: catalog.Forgot, Why: revisions(f.From, f.To), Fit: fitOf(m.Head, g.onto.Head, g.current.Versions()[0])}
	return &registry.Change{Model: m, Learning: &next, Event: event, Forgotten: g.forgotten}, nil
}

// unmarked returns the latest stored version with the served fit that has taken in no forgotten row, which spares a training. Failing that, it is the served one.
func (o Operator) unmarked(ctx context.Context, g *graft, served *model.Model) (*model.Model, error) {
	if len(taken(served.Head, g.forgotten)) == 0 {
		return served, nil
	}
	versions, err := o.stored(ctx, g.current)
	if err != nil {
		return nil, err
	}
	for _, v := range versions {
		if v.Fit != g.current.Versions()[0].Fit || v.Revision >= g.forgotten[len(g.forgotten)-1].From || v.Revision < served.Head.History.SummedUpTo {
			continue
		}
		if m, err := o.Store.Model(ctx, registry.Ref{Model: o.Name, Release: v.Release}); err == nil && len(taken(m.Head, g.forgotten)) == 0 {
			return m, nil
		}
	}
	return served, nil
}

// raiseRevision ends a forgetting, once a version with the base, or a later one, answers.
func (o Operator) raiseRevision(ctx context.Context, own catalog.Forgetting, base catalog.Base) (revision uint64, err error) {
	log := o.Store.Log(o.Name)
	if err = log.Trim(ctx, base); err == nil {
		revision, err = log.Skip(ctx, base.Revision)
	}
	if err != nil {
		return 0, o.Store.Explain("raise the revision of "+o.Name, err)
	}
	_, err = o.change(ctx, func(_ context.Context, current *catalog.Entry) (*registry.Change, error) {
		i := slices.Index(current.Past.Forgotten, own)
		if i < 0 {
			return nil, nil
		}
		forgotten := slices.Clone(current.Past.Forgotten)
		forgotten[i].Revision = revision
		return &registry.Change{Learning: current.Learning, Forgotten: forgotten}, nil
	})
	return revision, err
}

package trainer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
)

// Operator puts a published name right. Each of its commands changes the name's entry in one
// step, and then waits for the daemons. So one that is cut short, or run twice, can simply be run again.
type Operator struct {
	Store *registry.Registry
	Name  string
	Wait  time.Duration // for the daemons, at most
	Log   zerolog.Logger
}

// Outcome is what a command did.
type Outcome struct {
	Version  string // that the name now stands for
	Revision uint64 // after a forgetting, one from which no answer reflects the rows
	Note     string // for the user
}

// ErrNotAdopted comes with an outcome. The change is made, but some daemons have not yet followed it.
var ErrNotAdopted = errors.New("the daemons have not all followed yet; see `gpstream status`, and run this again")

// change is [registry.Registry.Replace] for a name that must be published.
func (o Operator) change(ctx context.Context, decide registry.Successor) (registry.Ref, error) {
	return o.Store.Replace(ctx, o.Name, o.Log, func(ctx context.Context, current *catalog.Entry) (*registry.Change, error) {
		if current == nil {
			return nil, errors.New(catalog.Unknown(o.Name).Message)
		}
		return decide(ctx, current)
	})
}

func checkLearns(entry *catalog.Entry) error {
	if refusal := entry.CheckLearns(); refusal != nil {
		return errors.New(refusal.Message)
	}
	return nil
}

// await waits until the daemons are as wanted.
func (o Operator) await(ctx context.Context, wanted func(*registry.View) bool) error {
	waiting, cancel := context.WithTimeout(ctx, o.Wait)
	defer cancel()
	if err := o.Store.AwaitView(waiting, o.Log, wanted); err != nil && ctx.Err() == nil {
		return ErrNotAdopted
	}
	return ctx.Err()
}

// awaitSince waits until no aggregator uses a version from before one.
func (o Operator) awaitSince(ctx context.Context, version string) error {
	return o.await(ctx, func(view *registry.View) bool {
		entry := view.Models[o.Name]
		if entry == nil {
			return false
		}
		versions := entry.Versions()
		since := versions[:1+slices.IndexFunc(versions, func(v catalog.Event) bool { return v.Version == version })]
		return !slices.ContainsFunc(view.Wanted(), func(ref registry.Ref) bool {
			return ref.Model == o.Name && !slices.ContainsFunc(since, func(v catalog.Event) bool { return v.Release == ref.Release })
		})
	})
}

// Event is one of a name's.
type Event struct {
	catalog.Event
	Current bool `json:"current,omitempty"` // the name stands for its version
	Stored  bool `json:"stored,omitempty"`  // that is still in the store, so it can be rolled back to
}

// History returns what has been done to the name, the earliest first.
func (o Operator) History(ctx context.Context) (events []Event, _ error) {
	entry, err := catalog.Lookup(ctx, o.Store.JetStream(), o.Name)
	if err != nil {
		return nil, err
	}
	stored, err := o.Store.Stored(ctx, o.Name)
	current := -1
	for i, event := range entry.History() {
		if events = append(events, Event{Event: event, Stored: slices.Contains(stored, event.Version)}); event.Release == entry.Release {
			current = i
		}
	}
	events[current].Current = true
	return events, err
}

// Pause has the name's rows wait in their queue, and its trainer publish nothing. It returns once no more are learnt.
func (o Operator) Pause(ctx context.Context) (Outcome, error) {
	view, err := o.Store.View(ctx, o.Log)
	if err != nil {
		return Outcome{}, err
	}
	view.Experts = nil
	if outdated := view.Outdated(o.Name); outdated != nil {
		return Outcome{}, fmt.Errorf("%s would go on learning, so nothing was changed; upgrade %s", o.Name, english.WordSeries(outdated, "and"))
	}
	done, err := o.setPaused(ctx, true, catalog.Paused, "is paused; rows wait in their queue until `gpstream resume`")
	if err != nil {
		return done, err
	}
	return done, o.await(ctx, func(view *registry.View) bool { return !slices.Contains(view.Learning, o.Name) })
}

// Resume undoes [Operator.Pause].
func (o Operator) Resume(ctx context.Context) (Outcome, error) {
	return o.setPaused(ctx, false, catalog.Resumed, "learns again")
}

func (o Operator) setPaused(ctx context.Context, paused bool, kind catalog.Kind, note string) (Outcome, error) {
	ref, err := o.change(ctx, func(ctx context.Context, current *catalog.Entry) (*registry.Change, error) {
		if err := checkLearns(current); err != nil || current.Learning.Paused == paused {
			return nil, err
		}
		g, err := newGraft(ctx, o.Store, current, nil)
		next := *current.Learning
		next.Paused = paused
		return &registry.Change{Learning: &next, Event: catalog.Event{Kind: kind, Revision: g.end.Revision}}, err
	})
	return Outcome{Version: ref.Version, Note: o.Name + " " + note}, err
}

package trainer

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize/english"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
)

// Fate is what becomes of the rows that a name has learnt, when a file that lacks them is published over it.
type Fate string

// The fates.
const (
	Undecided Fate = ""     // the file is refused
	Keep      Fate = "keep" // they are added to it
	Drop      Fate = "drop"
)

// Terms say whether a name is to learn.
type Terms struct {
	Learn  bool
	Window int
	Learnt Fate
}

// publication is the publishing of one file.
type publication struct {
	Terms
	store *registry.Registry
	name  string
	file  *model.Model

	note       string        // for the user
	lostWindow int           // the one that the name had, if it goes on learning without any
	stopped    *catalog.Base // the rows after it are to be removed, for the name no longer learns
}

// Publish points a name at a model. It never drops learnt rows unless the terms say so. The note, if any, tells what became of them.
func Publish(ctx context.Context, store *registry.Registry, name string, m *model.Model, terms Terms, log zerolog.Logger) (_ registry.Ref, note string, _ error) {
	if terms.Learn {
		if _, err := train.NewDraft(m); err != nil {
			return registry.Ref{}, "", err
		}
		if err := store.SetUpLearning(ctx); err != nil {
			return registry.Ref{}, "", err
		}
	}
	p := &publication{Terms: terms, store: store, name: name, file: m}
	ref, err := store.Replace(ctx, name, log, p.decide)
	if p.lostWindow > 0 {
		p.note += fmt.Sprintf("; from now on it keeps every row, so add --window %d to forget as before", p.lostWindow)
	}
	if err != nil || p.stopped == nil {
		return ref, p.note, err
	}
	last, err := store.Log(name).Last(ctx)
	if err != nil {
		return ref, p.note, err
	}
	if last.Revision > p.stopped.Revision {
		p.note = fmt.Sprintf("%s no longer learns; dropped the %s that it had learnt and the file lacks", name, rowCount(last.Revision-p.stopped.Revision))
	}
	return ref, p.note, store.Log(name).Empty(ctx)
}

func rowCount(n uint64) string { return english.Plural(int(n), "row", "") }

func (p *publication) decide(ctx context.Context, current *catalog.Entry) (*model.Model, *catalog.Learning, error) {
	var old *catalog.Learning
	if current != nil {
		old = current.Learning
	}
	if old == nil && !p.Learn {
		return p.file, nil, nil
	}
	last, err := p.store.Log(p.name).Last(ctx)
	if err != nil {
		return nil, nil, err
	}
	end := catalog.Base{Lineage: rand.Text()[:12], Revision: last.Revision, Sequence: last.Sequence}
	if old == nil {
		return p.file, p.learning(end, end.Revision), nil
	}

	if p.Learn && p.Window == 0 {
		p.lostWindow = old.Window
	}
	end.Revision = max(end.Revision, old.Base.Revision)
	has := old.Start // the revision up to which the file has the rows
	if past := p.file.Head.History; past.Lineage == old.Base.Lineage {
		has = min(past.Revision, end.Revision)
	}
	switch lacking := end.Revision - has; {
	case p.Learn && p.Learnt != Drop && p.file.Head.Version == old.Origin:
		p.note = fmt.Sprintf("%s began as this file, and goes on with the %s that it has learnt; --learnt drop starts again", p.name, rowCount(lacking))
		same := *old
		same.Window = p.Window
		return nil, &same, nil
	case lacking > 0 && p.Learnt == Undecided:
		return nil, nil, fmt.Errorf("%s has learnt %s that this file lacks, so nothing was published; "+
			"add --learn --learnt keep to add them to it, or --learnt drop (`gpstream pull` saves them first)", p.name, rowCount(lacking))
	case !p.Learn:
		p.note, p.stopped = p.name+" no longer learns; the file has every row that it had learnt", &catalog.Base{Revision: has}
		return p.file, nil, nil
	case p.Learnt == Drop || lacking == 0 && !sameColumns(&current.Schema, &p.file.Head.Schema):
		p.note = fmt.Sprintf("dropped the %s that %s had learnt and the file lacks", rowCount(lacking), p.name)
		return p.file, p.learning(end, end.Revision), nil
	}
	// The lineage goes on, so rows that arrive meanwhile are kept too.
	end.Lineage = old.Base.Lineage
	m, err := p.withLearntRows(ctx, current, end, end.Revision-has)
	return m, p.learning(end, old.Start), err
}

func (p *publication) learning(base catalog.Base, start uint64) *catalog.Learning {
	return &catalog.Learning{Window: p.Window, Origin: p.file.Head.Version, Start: start, Base: base}
}

// withLearntRows adds to the file the latest so many rows that the name has, up to end.
func (p *publication) withLearntRows(ctx context.Context, current *catalog.Entry, end catalog.Base, lacking uint64) (*model.Model, error) {
	if lacking == 0 {
		p.note = "the file has every row that " + p.name + " has learnt"
		return p.file, nil
	}
	if !sameColumns(&current.Schema, &p.file.Head.Schema) {
		return nil, fmt.Errorf("the file has other columns or classes than the rows that %s has learnt, so nothing was published; "+
			"give it another --name, or add --learnt drop (`gpstream pull` saves them first)", p.name)
	}
	served, err := p.store.Model(ctx, registry.Ref{Model: p.name, Release: current.Release})
	if err != nil {
		return nil, err
	}
	all, err := draftAt(ctx, p.store, current, served, end.Revision)
	if err != nil {
		return nil, err
	}
	if all.Head.History.MixedAt > end.Revision-lacking {
		return nil, fmt.Errorf("the rows that %s has learnt are mixed with rows from `gpstream update`, so nothing was published; "+
			"publish a file from `gpstream pull`, or add --learnt drop", p.name)
	}
	draft, err := train.NewDraft(p.file)
	if err != nil {
		return nil, err
	}
	rows := all.Table.Latest(int(lacking))
	if served.Head.Summary.HeldBackBy == model.LatestRows && current.Learning.Window > 0 {
		rows = afterThoseOf(draft, rows)
	}
	if err := p.file.Head.CheckTargets(rows.Targets); err != nil {
		return nil, fmt.Errorf("the file cannot take the rows that %s has learnt: %w", p.name, err)
	}
	draft.Head.History.Reach(end.Lineage, end.Revision)
	p.note = fmt.Sprintf("added the %s that %s had learnt and the file lacked", rowCount(uint64(rows.Len())), p.name)
	return train.Runner{}.Rebuild(ctx, draft.With(rows, p.Window))
}

// afterThoseOf leaves out the first rows, as long as a draft has them. A window that goes
// by date may have dropped learnt rows and kept earlier ones, which then pass for learnt.
func afterThoseOf(d train.Draft, rows labelled.Rows) labelled.Rows {
	keyOf := func(r labelled.Rows, i int) uint64 {
		return observe.Key(append(r.Slice(i, i+1).Code(&d.Head.Schema), r.Targets[i]))
	}
	has := make(map[uint64]bool, d.Table.Len())
	for i := range d.Table.Len() {
		has[keyOf(d.Table, i)] = true
	}
	first := 0
	for first < rows.Len() && has[keyOf(rows, first)] {
		first++
	}
	return rows.Slice(first, rows.Len())
}

// sameColumns reports whether labelled rows for one schema are for the other too. Levels may differ.
func sameColumns(a, b *schema.Schema) bool {
	same := func(c, d schema.Column) bool {
		return c.Name == d.Name && c.Kind == d.Kind && c.TimeOfDay == d.TimeOfDay
	}
	return slices.EqualFunc(a.Inputs, b.Inputs, same) && same(a.Target, b.Target) && slices.Equal(a.Classes(), b.Classes())
}

package trainer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize/english"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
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

// Terms say whether a name is to learn, and what it keeps.
type Terms struct {
	Learn    bool
	Window   int
	Learnt   Fate
	Versions int // to keep in the store; 0 for as many as before
}

// publication is the publishing of one file.
type publication struct {
	Terms
	store *registry.Registry
	name  string
	file  *model.Model

	note    string // for the user
	stopped *graft // if the name no longer learns, so that its log is to be emptied
}

// Publish points a name at a model. It never drops learnt rows unless the terms say so. The note, if any, tells what became of them.
func Publish(ctx context.Context, store *registry.Registry, name string, m *model.Model, terms Terms, log zerolog.Logger) (_ registry.Ref, note string, _ error) {
	p := &publication{Terms: terms, store: store, name: name, file: m}
	if terms.Learn {
		if _, err := train.NewDraft(m); err != nil {
			return registry.Ref{}, "", err
		}
		if err := m.Head.CheckWindow(terms.Window); err != nil {
			return registry.Ref{}, "", err
		}
		if err := store.SetUpLearning(ctx); err != nil {
			return registry.Ref{}, "", err
		}
		warning, err := p.checkDaemons(ctx, log)
		if err != nil {
			return registry.Ref{}, "", err
		}
		defer func() { note = strings.Trim(note+"; "+warning, "; ") }()
	}
	ref, err := store.Replace(ctx, name, log, p.decide)
	if err != nil || p.stopped == nil {
		return ref, p.note, err
	}
	last, err := store.Log(name).Last(ctx)
	if err != nil {
		return ref, p.note, err
	}
	if lacking := p.stopped.count(p.stopped.has(), max(last.Revision, p.stopped.end.Revision)); lacking > 0 {
		p.note = fmt.Sprintf("%s no longer learns; dropped the %s that it had learnt and the file lacks", name, rowCount(lacking))
	}
	return ref, p.note, store.Log(name).Empty(ctx)
}

// checkDaemons only warns, since a heartbeat does not tell the release that cannot learn from the one that can.
func (p *publication) checkDaemons(ctx context.Context, log zerolog.Logger) (warning string, _ error) {
	view, err := p.store.View(ctx, log)
	if err != nil {
		return "", err
	}
	if outdated := view.Outdated(p.name); outdated != nil {
		warning = fmt.Sprintf("warning: some daemons are of an earlier release, and their answers may ignore the rows that %s learns; upgrade %s", p.name, english.WordSeries(outdated, "and"))
	}
	return warning, nil
}

func rowCount(n uint64) string { return english.Plural(int(n), "row", "") }

func newLineage() string { return rand.Text()[:12] }

func (p *publication) decide(ctx context.Context, current *catalog.Entry) (*registry.Change, error) {
	change := &registry.Change{Model: p.file, Versions: p.Versions, Event: catalog.Event{Kind: catalog.Published}}
	if current == nil || current.Learning == nil {
		if !p.Learn {
			return change, nil
		}
		last, err := p.store.Log(p.name).Last(ctx)
		base := last.Base()
		base.Lineage = newLineage()
		change.Learning = &catalog.Learning{Window: p.Window, Origin: p.file.Head.Version, Start: base.Revision, Base: base}
		return change, err
	}
	g, err := newGraft(ctx, p.store, current, p.file)
	if err == nil {
		err = p.overLearning(ctx, g, change)
	}
	if window := current.Learning.Window; p.Learn && p.Window == 0 && window > 0 {
		p.note += fmt.Sprintf("; from now on it keeps every row, so add --window %d to forget as before", window)
	}
	return change, err
}

// overLearning completes the change to a name that learns.
func (p *publication) overLearning(ctx context.Context, g *graft, change *registry.Change) error {
	next := *g.current.Learning
	next.Window = p.Window
	if p.Learn {
		change.Learning = &next
	}
	if p.Learn && p.Learnt != Drop && p.file.Head.Version == next.Origin {
		p.note = fmt.Sprintf("%s began as this file, and goes on with the %s that it has learnt; --learnt drop starts again", p.name, rowCount(g.count(g.has(), g.end.Revision)))
		change.Model = nil
		return nil
	}
	rows, lacking, err := p.lacked(ctx, g)
	if err != nil {
		return err
	}
	// The lineage goes on while the file or the name has any of its rows, so that the next publishing knows of them.
	next.Origin, next.Base = p.file.Head.Version, g.end
	switch {
	case lacking > 0 && p.Learnt == Undecided:
		return fmt.Errorf("%s has learnt %s that this file lacks, so nothing was published; "+
			"add --learn --learnt keep to add them to it, or --learnt drop (`gpstream pull` saves them first)", p.name, rowCount(lacking))
	case !p.Learn:
		p.note, p.stopped = p.name+" no longer learns; the file has every row that it had learnt", g
		return nil
	case p.Learnt == Drop || !sameColumns(&g.current.Schema, &p.file.Head.Schema):
		p.note = fmt.Sprintf("dropped the %s that %s had learnt and the file lacks", rowCount(lacking), p.name)
		if !g.isRelated() {
			next.Base.Lineage, next.Start = newLineage(), g.end.Revision
		}
	case lacking == 0:
		p.note = "the file has every row that " + p.name + " has learnt"
	default:
		p.note = fmt.Sprintf("added the %s that %s had learnt and the file lacked", rowCount(lacking), p.name)
	}
	if len(taken(p.file.Head, g.forgotten)) > 0 {
		p.note += "; it also had rows that are forgotten, and was trained again without them"
	} else if rows.Len() == 0 {
		return nil
	}
	g.end = next.Base
	change.Model, err = g.build(ctx, rows, p.Window)
	return err
}

// lacked counts the learnt rows that the file lacks, and unless they are to be dropped returns them.
func (p *publication) lacked(ctx context.Context, g *graft) (rows labelled.Rows, count uint64, err error) {
	count = g.count(g.has(), g.end.Revision)
	mustHave := p.Learnt == Keep && count > 0
	if p.Learnt == Drop || !mustHave && !g.isRelated() {
		return rows, count, nil
	}
	switch rows, err = g.lacked(ctx); {
	case err == nil:
		if err := p.file.Head.CheckTargets(rows.Targets); err != nil && p.Learnt == Keep {
			return rows, 0, fmt.Errorf("the file cannot take the rows that %s has learnt: %w", p.name, err)
		}
		return rows, uint64(rows.Len()), nil
	case !mustHave && (errors.Is(err, registry.ErrDamaged) || errors.Is(err, errMixed) || errors.Is(err, errSummed)): // a pulled file may be what mends the name
		return labelled.Rows{}, count, nil
	case errors.Is(err, errOtherColumns):
		return rows, 0, fmt.Errorf("the file has other columns or classes than the rows that %s has learnt, so nothing was published; "+
			"give it another --name, or add --learnt drop (`gpstream pull` saves them first)", p.name)
	case errors.Is(err, errMixed), errors.Is(err, errSummed):
		return rows, 0, fmt.Errorf("nothing was published as %s, for %w; publish a file from `gpstream pull`, or add --learnt drop", p.name, err)
	}
	return rows, 0, err
}

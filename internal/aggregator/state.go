package aggregator

import (
	"slices"
	"sync/atomic"

	"github.com/gpstream/gpstream/internal/catalog"
	"github.com/gpstream/gpstream/internal/engine"
	"github.com/gpstream/gpstream/internal/model"
	"github.com/gpstream/gpstream/internal/registry"
	"github.com/gpstream/gpstream/internal/wire"
)

// version is one version of a model, ready to plan queries.
type version struct {
	ref       registry.Ref
	head      *model.Head
	planner   *engine.Planner
	subjects  []string // of the shards
	window    *engine.Window
	borrowers atomic.Int64 // queries that are using it

	regroupedAt uint64 // rows that the window had been given by then; for regroup alone
}

func newVersion(ref registry.Ref, head *model.Head) *version {
	v := &version{ref: ref, head: head, planner: engine.NewPlanner(head), window: engine.NewWindow(head, windowRows)}
	for shard := range ref.Shards {
		v.subjects = append(v.subjects, wire.ShardSubject(ref.Model, ref.Version, shard))
	}
	return v
}

func (v *version) giveBack() { v.borrowers.Add(-1) }

// state is what queries need to know of the models. It is replaced, never changed.
type state struct {
	view     *registry.View      // nil at first
	active   map[string]*version // by name
	problems []registry.Problem
	replaced chan struct{} // closed when there is a newer state
}

// superseded reports that queries waiting on v had better start again: it is
// not fully served, and is no longer the version that answers.
func (s *state) superseded(v *version) bool {
	return s.active[v.ref.Model] != v && len(s.view.Unserved(v.ref)) > 0
}

// whyNot returns what the daemons say is wrong with a model, ready to follow
// a message.
func (s *state) whyNot(name string) string {
	problems := slices.Clone(s.problems)
	if s.view != nil {
		problems = append(problems, s.view.Problems(name)...)
	}
	for _, problem := range problems {
		if problem.Model == name {
			return ": " + problem.Cause
		}
	}
	return ""
}

func (s *state) published() map[string]*catalog.Entry {
	if s.view == nil {
		return nil
	}
	return s.view.Models
}

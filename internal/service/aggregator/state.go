package aggregator

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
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

// problem returns the first that any daemon reports about a model, or "".
func (s *state) problem(name string) string {
	problems := s.problems
	if s.view != nil {
		problems = slices.Concat(problems, s.view.Problems(name))
	}
	if i := slices.IndexFunc(problems, func(p registry.Problem) bool { return p.Model == name }); i >= 0 {
		return problems[i].Cause
	}
	return ""
}

// whyUnserved guesses why a model has shards that nobody serves.
func (s *state) whyUnserved(name string) string {
	takesShare := func(e registry.Expert) bool { return e.Models.Admits(name) && len(e.Fixed) == 0 && !e.Leaving }
	if slices.ContainsFunc(s.view.Experts, takesShare) {
		return cmp.Or(s.problem(name), "the experts may still be loading or taking over")
	}
	return cmp.Or(s.problem(name), "start expertd")
}

func (s *state) published() map[string]*catalog.Entry {
	if s.view == nil {
		return nil
	}
	return s.view.Models
}

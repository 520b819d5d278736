package aggregator

import (
	"cmp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/messages"
)

// version is one version of a model, ready to plan queries.
type version struct {
	ref       registry.Ref
	head      *model.Head
	planner   *engine.Planner
	subjects  []string // of the shards
	window    *engine.Window
	borrowers atomic.Int64                   // queries that are using it
	bundles   atomic.Pointer[engine.Bundles] // nil while some expert could not read a bundled task
	standing  atomic.Pointer[standing]       // nil unless it learns

	regroupedAt uint64 // rows that the window had been given by then; for regroup alone
}

func newVersion(ref registry.Ref, head *model.Head) *version {
	v := &version{ref: ref, head: head, planner: engine.NewPlanner(head), window: engine.NewWindow(head, windowRows)}
	for shard := range ref.Shards {
		v.subjects = append(v.subjects, wire.ShardSubject(ref.Model, ref.Version, shard))
	}
	return v
}

// bundle puts together the shards that the same experts serve, in as many bundles as there are of those, so that one query still occupies them all.
// A view that is out of date does no harm, since an expert fetches any shard that it is asked about.
func (v *version) bundle(view *registry.View) {
	isOutdated := func(e registry.Expert) bool { return e.Models.Admits(v.ref.Model) && e.ModelFormat == 0 }
	if slices.ContainsFunc(view.Experts, isOutdated) {
		v.bundles.Store(nil)
		return
	}
	servers, alike := view.Servers(v.ref), map[string][]int{}
	for shard, ids := range servers {
		key := strings.Join(ids, " ")
		alike[key] = append(alike[key], shard)
	}
	numbers := make([]int, len(servers))
	for _, shards := range alike {
		count := min(cmp.Or(len(servers[shards[0]]), len(shards)), len(shards)) // those that nobody serves stay apart
		for i, shard := range shards {
			numbers[shard] = shards[i*count/len(shards)]
		}
	}
	v.bundles.Store(v.planner.Bundle(numbers))
}

func (v *version) giveBack() { v.borrowers.Add(-1) }

// state is what queries need to know of the models. It is replaced, never changed.
type state struct {
	view     *registry.View      // nil at first
	active   map[string]*version // by name
	logs     map[string]*logEnd  // of the names that learn
	routes   map[string]*route   // of each name's requests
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
	return firstCause(problems, name)
}

func firstCause(problems []registry.Problem, name string) string {
	if i := slices.IndexFunc(problems, func(p registry.Problem) bool { return p.Model == name }); i >= 0 {
		return problems[i].Cause
	}
	return ""
}

func (s *state) checkServed(v *version) *messages.Error {
	unserved := s.view.Unserved(v.ref)
	if len(unserved) == 0 {
		return nil
	}
	return messages.Errorf(messages.Unavailable, "%d of the %d shards of model %s are not served; %s", len(unserved), v.ref.Shards, v.ref.Model, s.whyUnserved(v.ref))
}

// whyUnserved guesses why a version has shards that nobody serves.
func (s *state) whyUnserved(ref registry.Ref) string {
	// An upgrade is the remedy only if an expert is too old for this very version.
	tooNew := func(p registry.Problem) bool { return p.TooNew }
	experts := slices.DeleteFunc(s.view.ExpertProblems(ref.Model), func(p registry.Problem) bool { return p.TooNew && p.Ref != ref })
	problems := slices.Concat(
		slices.DeleteFunc(slices.Clone(s.problems), tooNew), experts, slices.DeleteFunc(s.view.AggregatorProblems(ref.Model), tooNew))

	takesShare := func(e registry.Expert) bool { return e.Models.Admits(ref.Model) && len(e.Fixed) == 0 && !e.Leaving }
	if slices.ContainsFunc(s.view.Experts, takesShare) {
		return cmp.Or(firstCause(problems, ref.Model), "the experts may still be loading or taking over")
	}
	return cmp.Or(firstCause(problems, ref.Model), "start expertd")
}

// leftToPeers reports that this daemon is too old for every version of a model
// that it could use, while another aggregator answers. Queued queries that it
// took would only wait and fail.
func (s *state) leftToPeers(name string) bool {
	tooNew := func(p registry.Problem) bool { return p.Model == name && p.TooNew }
	return s.active[name] == nil && slices.ContainsFunc(s.problems, tooNew) && len(s.view.Answering(name)) > 0
}

func (s *state) takesQueries(name string) bool { return !s.leftToPeers(name) }

func (s *state) takesExamples(name string) bool {
	return s.logs[name] != nil && s.active[name] != nil && !s.view.Models[name].Learning.Paused
}

func (s *state) learns() bool { return len(s.logs) > 0 }

func (s *state) published() map[string]*catalog.Entry {
	if s.view == nil {
		return nil
	}
	return s.view.Models
}

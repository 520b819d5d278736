package aggregator

import (
	"slices"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
)

// choose returns the version that new queries to entry's name should go to,
// given the one that they go to now, if any.
//
// A new version takes over only once every shard of it is served. So a swap
// fails no query, and a version that experts cannot load never answers one.
func choose(view *registry.View, entry *catalog.Entry, active registry.Ref, ownProblems []registry.Problem) registry.Ref {
	// That another aggregator is too old for a version is no fault of the version.
	peers := slices.DeleteFunc(view.AggregatorProblems(entry.Name), func(p registry.Problem) bool { return p.TooNew })
	problems := slices.Concat(view.ExpertProblems(entry.Name), peers, ownProblems)
	tooNew := func(ref registry.Ref) bool {
		return slices.ContainsFunc(ownProblems, func(p registry.Problem) bool { return p.Ref == ref && p.TooNew })
	}
	served := func(ref registry.Ref) bool {
		unreadable := slices.ContainsFunc(ownProblems, func(p registry.Problem) bool { return p.Ref == ref })
		return !unreadable && len(view.Unserved(ref)) == 0
	}
	unusable := func(ref registry.Ref) bool {
		return slices.ContainsFunc(problems, func(p registry.Problem) bool { return p.Ref == ref && p.Permanent })
	}

	latest := registry.Ref{Model: entry.Name, Release: entry.Release}
	fallback := active
	if !active.Valid() || active == latest {
		fallback = registry.Ref{Model: entry.Name, Release: entry.Previous}
	}
	switch {
	case served(latest), !fallback.Valid():
		return latest
	case tooNew(latest), unusable(latest) && !unusable(fallback):
		return fallback
	case active != latest && served(fallback):
		return fallback
	}
	return latest
}

package expert

import (
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/registry"
)

func TestDuties(t *testing.T) {
	ref := registry.Ref{Model: "m", Release: catalog.Release{Version: "v", Shards: 2}}
	self := registry.Expert{Identity: registry.Identity{ID: "self"}}
	leaving, fixed := self, self
	leaving.Leaving, fixed.Fixed = true, []int{1, 9}
	other := func(e registry.Expert, held ...int) []registry.Expert {
		e.ID, e.Serving = "other", []registry.Serving{{Ref: ref, Held: held}}
		return []registry.Expert{e}
	}
	for name, c := range map[string]struct {
		self   registry.Expert
		others []registry.Expert
		want   []duty
	}{
		"alone":                       {self, nil, []duty{own, own}},
		"fixed":                       {fixed, nil, []duty{release, own}},
		"the owner is still loading":  {self, other(registry.Expert{Fixed: []int{0}}), []duty{bridge, own}},
		"the owner is ready":          {self, other(registry.Expert{Fixed: []int{0}}, 0), []duty{release, own}},
		"another asks for replicas":   {self, other(registry.Expert{Replicas: 2}, 0, 1), []duty{own, own}},
		"another serves other models": {self, other(registry.Expert{Models: []string{"x"}}), []duty{own, own}},
		"another is leaving":          {self, other(leaving, 0, 1), []duty{own, own}},
		"leaving":                     {leaving, other(registry.Expert{}, 1), []duty{bridge, release}},
		"leaving last":                {leaving, nil, []duty{release, release}},
	} {
		if got := duties(&registry.View{Experts: c.others}, c.self, ref); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

package expert

import (
	"slices"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/expert/assign"
)

// duty is what a daemon should do about one shard.
type duty uint8

const (
	release duty = iota // others serve it, or nobody is left to
	own                 // load it and serve it
	bridge              // if it is being served here, go on until its owners are ready
)

// duties works out self's duty for each shard of ref. Every daemon computes the
// same owners from the same view, so they need not negotiate.
func duties(view *registry.View, self registry.Expert, ref registry.Ref) []duty {
	// The view's copy of this daemon's heartbeat may be late, or absent.
	members := slices.DeleteFunc(slices.Clone(view.Experts), func(e registry.Expert) bool { return e.ID == self.ID })
	members = slices.DeleteFunc(append(members, self), func(e registry.Expert) bool {
		return e.Leaving || !e.Models.Admits(ref.Model)
	})
	servers := view.Servers(ref)
	result := make([]duty, ref.Shards)
	for shard, owners := range ownersOf(ref, members) {
		notServing := func(id string) bool { return !slices.Contains(servers[shard], id) }
		switch {
		case slices.Contains(owners, self.ID):
			result[shard] = own
		case slices.ContainsFunc(owners, notServing):
			result[shard] = bridge
		}
	}
	return result
}

// ownersOf gives members with fixed shards those, and splits the copies that
// are still needed among the rest.
func ownersOf(ref registry.Ref, members []registry.Expert) [][]string {
	replicas := 1
	var flexible []string
	fixed := make([][]string, ref.Shards)
	for _, member := range members {
		replicas = max(replicas, member.Replicas) // if they differ, all must still agree
		if len(member.Fixed) == 0 {
			flexible = append(flexible, member.ID)
		}
		for _, shard := range member.Fixed {
			if shard >= 0 && shard < ref.Shards {
				fixed[shard] = append(fixed[shard], member.ID)
			}
		}
	}
	copies := make([]int, ref.Shards)
	for shard := range copies {
		copies[shard] = replicas - len(fixed[shard])
	}
	owners := assign.Shards(ref.Model, copies, flexible)
	for shard := range owners {
		owners[shard] = append(owners[shard], fixed[shard]...)
	}
	return owners
}

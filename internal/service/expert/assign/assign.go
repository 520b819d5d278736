// Package assign splits shards among daemons without a coordinator: daemons
// that see the same members compute the same split.
package assign

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
)

// Shards returns the owners of each shard, given how many copies each needs.
// A shard gets that many distinct members, or all of them if there are fewer.
// No member holds more than one shard above another.
//
// It is rendezvous hashing (Thaler and Ravishankar, 1998) with quotas. Every
// pair of a shard and a member has a fixed pseudo-random rank, and pairs are
// taken best first while the member is within its even share. Ranks do not
// depend on who else is present, so few shards move when a member comes or
// goes. The salt keeps the members that take the odd shards of one model from
// taking those of every model.
func Shards(salt string, copies []int, members []string) [][]string {
	owners := make([][]string, len(copies))
	if len(members) == 0 {
		return owners
	}
	total := 0
	for _, n := range copies {
		total += min(max(n, 0), len(members))
	}
	share, odd := total/len(members), total%len(members)

	load := make(map[string]int, len(members))
	wanted := func(p pair) bool {
		return len(owners[p.shard]) < copies[p.shard] && !slices.Contains(owners[p.shard], p.member)
	}
	take := func(p pair) {
		owners[p.shard] = append(owners[p.shard], p.member)
		load[p.member]++
	}
	pairs := rank(salt, len(copies), members)
	for _, p := range pairs {
		switch {
		case !wanted(p):
		case load[p.member] < share:
			take(p)
		case load[p.member] == share && odd > 0:
			odd--
			take(p)
		}
	}
	// A shard is left short when the only members with room hold it already.
	// Others take it, and then hand shards on until the loads are even again.
	for _, p := range pairs {
		if wanted(p) {
			take(p)
		}
	}
	byLoad := func(a, b string) int { return cmp.Or(cmp.Compare(load[a], load[b]), cmp.Compare(a, b)) }
	for {
		heavy, light := slices.MaxFunc(members, byLoad), slices.MinFunc(members, byLoad)
		if load[heavy]-load[light] <= 1 {
			return owners
		}
		p := pairs[slices.IndexFunc(pairs, func(p pair) bool {
			return p.member == light && slices.Contains(owners[p.shard], heavy) && !slices.Contains(owners[p.shard], light)
		})]
		owners[p.shard][slices.Index(owners[p.shard], heavy)] = light
		load[heavy]--
		load[light]++
	}
}

type pair struct {
	shard  int
	member string
	rank   uint64
}

func rank(salt string, shards int, members []string) []pair {
	pairs := make([]pair, 0, shards*len(members))
	var key []byte
	for shard := range shards {
		for _, member := range members {
			key = fmt.Appendf(key[:0], "%s/%d/%s", salt, shard, member)
			sum := sha256.Sum256(key)
			pairs = append(pairs, pair{shard, member, binary.BigEndian.Uint64(sum[:])})
		}
	}
	slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.rank, b.rank) })
	return pairs
}

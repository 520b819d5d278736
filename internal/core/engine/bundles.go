package engine

import "slices"

// Bundles say which shards are at hand together. A rule that asks only a row's nearest experts then makes
// one task for them all, and sends the row once. The answers are the same to the last bit.
type Bundles struct {
	firsts [][]int32 // for each member and cell, the member's first shard in the same bundle
}

// Bundle takes a number for each of the model's shards, which is equal for those that are together.
func (p *Planner) Bundle(numbers []int) *Bundles {
	b := new(Bundles)
	for _, m := range p.members {
		var firsts []int32
		own := numbers[m.firstShard:][:len(m.head.Shards)]
		for s, info := range m.head.Shards {
			firsts = append(firsts, slices.Repeat([]int32{int32(slices.Index(own, own[s]))}, info.Cells)...)
		}
		b.firsts = append(b.firsts, firsts)
	}
	return b
}

// of returns member k's, or nil if there are none or the rule's experts depend on more than their own cells.
func (b *Bundles) of(k int, r rule) []int32 {
	if b == nil || !r.bundles() {
		return nil
	}
	return b.firsts[k]
}

func (r *rule) bundles() bool { return r.Top > 0 && r.reply == eachExpert && r.base != nearestCell }

// elsewhere stands in a bundled task's route for a cell of another bundle.
const elsewhere = -1

// Shards lists those whose experts task i asks.
func (p *Plan) Shards(i int) []int {
	r, own := p.task(i)
	if !own.Bundled {
		return []int{p.Tasks[i].Shard}
	}
	var shards []int
	for _, cell := range own.Route {
		if cell != elsewhere {
			shards = append(shards, p.Tasks[i].Shard-own.Shard+r.head.ShardOf(int(cell)))
		}
	}
	slices.Sort(shards)
	return slices.Compact(shards)
}

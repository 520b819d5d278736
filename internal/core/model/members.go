package model

import (
	"errors"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/recipe"
)

// A model pools the answers of one or more members, each a whole committee. They see the target on one scale, and
// share the schema and the finish. The first is the leader: the pool is in its units, and its head is the model's.

// Follower is a member other than the leader.
type Follower struct {
	Committee
	Weight float64 // beside the leader's, as [finish.Share] takes it
	Spread float64 // of its [finish.Transform], which is otherwise the leader's
}

// Member is a committee, with the head that it would have alone.
type Member struct {
	Head       *Head
	Weight     float64
	FirstShard int // the model's number for the first of the head's shards
}

// Members lists them all, the leader first. Their heads are copies.
func (h *Head) Members() []Member {
	leader := *h
	leader.Followers = nil
	members, shards := []Member{{Head: &leader, Weight: 1}}, len(h.Shards)
	for _, f := range h.Followers {
		own := leader
		own.Committee, own.Unevenness = f.Committee, nil
		if own.Finish != nil {
			own.Finish = new(*own.Finish)
			own.Finish.Transform.Spread = f.Spread
		}
		members = append(members, Member{Head: &own, Weight: f.Weight, FirstShard: shards})
		shards += len(f.Shards)
	}
	return members
}

// Pooled undoes [Head.Members]. What the members share is taken from the first.
func Pooled(members []Member) *Head {
	h := *members[0].Head
	for _, m := range members[1:] {
		h.Followers = append(h.Followers, Follower{Committee: m.Head.Committee, Weight: m.Weight / members[0].Weight, Spread: m.Head.Transform().Spread})
	}
	return &h
}

// ChangeMembers changes each member as if it were alone.
func (h *Head) ChangeMembers(change func(member *Head)) {
	members := h.Members()
	for _, m := range members {
		change(m.Head)
	}
	*h = *Pooled(members)
}

// Factor takes what a member's experts say to the units of the leader's.
func (h *Head) Factor(member *Head) float64 {
	if h.Finish == nil {
		return 1
	}
	return member.Finish.Transform.Spread / h.Finish.Transform.Spread
}

// Members returns a model of each, as it would be alone. They share their shards with m.
func (m *Model) Members() (members []*Model) {
	for _, member := range m.Head.Members() {
		members = append(members, &Model{Head: member.Head, Shards: m.Shards[member.FirstShard:][:len(member.Head.Shards)]})
	}
	return members
}

// committees lists each member's own part, in place.
func (h *Head) committees() []*Committee {
	all := []*Committee{&h.Committee}
	for i := range h.Followers {
		all = append(all, &h.Followers[i].Committee)
	}
	return all
}

// ShardCount is the number of all the members' shards.
func (h *Head) ShardCount() (count int) {
	for _, c := range h.committees() {
		count += len(c.Shards)
	}
	return count
}

// CellCount is the number of all the members' cells.
func (h *Head) CellCount() (count int) {
	for _, c := range h.committees() {
		count += len(c.Cells)
	}
	return count
}

// findShard takes the model's number for a shard to a member's own. The committee is nil if there is no such shard.
func (h *Head) findShard(shard int) (_ *Committee, own int) {
	for _, c := range h.committees() {
		if shard >= 0 && shard < len(c.Shards) {
			return c, shard
		}
		shard -= len(c.Shards)
	}
	return nil, 0
}

// UsualShare is member k's part in a usual row's answer.
func (h *Head) UsualShare(k int) float64 {
	if h.Followers == nil {
		return 1
	}
	return h.Summary.Pooling.Shares[k]
}

// HasBase reports whether any member has one.
func (h *Head) HasBase() bool { return h.Based() != nil }

// Based returns the head of the member with the fullest base, or nil if none has any.
func (h *Head) Based() (based *Head) {
	for _, m := range h.Members() {
		if b := m.Head.Base; b != nil && (based == nil || len(b.Terms) > len(based.Base.Terms)) {
			based = m.Head
		}
	}
	return based
}

// validate checks everything that later code indexes or divides by. A checksum
// shows only that the bytes are those that someone wrote.
func (h *Head) validate() error {
	if len(h.Followers) >= recipe.MaxMembers || h.ShardCount() > MaxShards {
		return fmt.Errorf("it has over %d members or %d shards", recipe.MaxMembers, MaxShards)
	}
	if h.Followers != nil && h.Classifier != nil && h.Link == nil {
		return errors.New("its members have no link to be pooled by")
	}
	if shares := h.Summary.Pooling.Shares; h.Followers != nil && len(shares) != 1+len(h.Followers) {
		return errors.New("its summary does not fit its members")
	}
	const farthest = 1e50
	for _, m := range h.Members() {
		if err := m.Head.validateMember(); err != nil {
			return err
		}
		if m.Head.Summarises() != h.Summarises() {
			return errors.New("only some of its members keep sums")
		}
		if factor := h.Factor(m.Head); !(m.Weight >= 1/farthest && m.Weight <= farthest && factor >= 1/farthest && factor <= farthest) {
			return errors.New("a member's weight or unit is out of range")
		}
	}
	return nil
}

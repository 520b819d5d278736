package assign

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
)

func names(n int) []string {
	members := make([]string, n)
	for i := range members {
		members[i] = fmt.Sprint("daemon-", i)
	}
	return members
}

func TestSplitIsCompleteEvenAndAgreed(t *testing.T) {
	for _, shards := range []int{1, 2, 3, 7, 16, 64} {
		for n := 1; n <= 9; n++ {
			for replicas := 1; replicas <= 3; replicas++ {
				members, copies := names(n), slices.Repeat([]int{replicas}, shards)
				owners := Shards("m", copies, members)
				load := make([]int, n)
				for shard, list := range owners {
					distinct := slices.Compact(slices.Sorted(slices.Values(list)))
					if len(list) != min(replicas, n) || len(distinct) != len(list) {
						t.Fatalf("%d members, %d replicas: shard %d has owners %v", n, replicas, shard, list)
					}
					for _, owner := range list {
						load[slices.Index(members, owner)]++
					}
				}
				if slices.Max(load)-slices.Min(load) > 1 {
					t.Errorf("%d shards, %d replicas: loads are %v", shards, replicas, load)
				}
				slices.Reverse(members)
				if !reflect.DeepEqual(owners, Shards("m", copies, members)) {
					t.Errorf("%d shards, %d members: the order of members matters", shards, n)
				}
			}
		}
	}
}

func TestANewMemberMovesFewShards(t *testing.T) {
	copies := slices.Repeat([]int{1}, 64)
	for n := 1; n < 8; n++ {
		before, after := Shards("m", copies, names(n)), Shards("m", copies, names(n+1))
		moved := 0
		for shard := range before {
			if before[shard][0] != after[shard][0] {
				moved++
			}
		}
		if least := 64 / (n + 1); moved > 2*least {
			t.Errorf("member %d moved %d shards; it needs %d", n+1, moved, least)
		}
	}
}

func TestShardsThatNeedNoCopyGetNone(t *testing.T) {
	owners := Shards("m", []int{0, 1, -1}, names(2))
	if len(owners[0])+len(owners[2]) != 0 || len(owners[1]) != 1 {
		t.Errorf("got %v", owners)
	}
	if owners := Shards("m", []int{1}, nil); len(owners[0]) != 0 {
		t.Errorf("without members, got %v", owners)
	}
}

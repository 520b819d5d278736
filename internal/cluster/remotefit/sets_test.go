package remotefit

import (
	"math"
	"testing"
	"testing/synctest"
	"time"
)

func TestAbandonedSetsExpireAndFreeTheirRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newSetStore(setBytes(3), time.Minute)
		set := &chunk{Inputs: 2, Outputs: 1, Values: []float64{1, 2, 3}}
		if err := store.add("a", set); err != nil {
			t.Fatal(err)
		}
		for range 3 { // each use puts the expiry off
			time.Sleep(50 * time.Second)
			if _, err := store.get("a", []int32{0}); err != nil || store.add("b", set) == nil {
				t.Fatalf("a session in use lost its room: %v", err)
			}
		}
		time.Sleep(2 * time.Minute)
		if _, err := store.get("a", []int32{0}); err == nil || store.add("b", set) != nil {
			t.Fatal("an abandoned session kept its room")
		}
	})
}

func TestBadChunksAreRefused(t *testing.T) {
	store := newSetStore(1<<20, time.Minute)
	defer store.drop("a")
	for _, bad := range []chunk{
		{Inputs: math.MaxInt, Outputs: math.MaxInt},
		{Inputs: -1, Outputs: 5},
		{Inputs: 2, Outputs: 1, Offset: 1, Values: []float64{1}},
		{Inputs: 2, Outputs: 1, Values: make([]float64, 4)},
	} {
		if store.add("a", &bad) == nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
	if _, err := store.get("a", []int32{0}); err == nil {
		t.Error("an incomplete set is handed out")
	}
}

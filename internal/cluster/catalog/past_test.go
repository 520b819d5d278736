package catalog

import (
	"fmt"
	"slices"
	"testing"
)

func TestTheVersionsThatARollbackNeedsOutlastATrainersRoutine(t *testing.T) {
	var e Entry
	add := func(kind Kind, version, fit string) {
		e.Previous, e.Release = e.Release, Release{Version: fmt.Sprintf("%016s", version), Shards: 1}
		e.Record(Event{Kind: kind, Release: e.Release, Fit: fmt.Sprintf("%016s", fit)}, []string{fmt.Sprintf("%016s", "a1")})
	}
	add(Published, "a0", "a0")
	add(Learnt, "a1", "a0")
	add(Trained, "b0", "b0")
	for i := range 200 {
		add(Learnt, fmt.Sprint("b", i+1), "b0")
	}
	var want []string
	for _, version := range []string{"b200", "b199", "a1", "b0", "b198"} {
		want = append(want, fmt.Sprintf("%016s", version))
	}
	if got := e.Retained()[:len(want)]; !slices.Equal(got, want) || len(e.Past.Events) != 50 || e.Past.Events[0].Kind != Published {
		t.Errorf("it keeps %v, and %d events from a %q one; want %v", got, len(e.Past.Events), e.Past.Events[0].Kind, want)
	}
}

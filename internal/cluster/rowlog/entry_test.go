package rowlog

import (
	"os"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"
)

// The entry in testdata is one that a user's broker may hold. It must go on being read: never write it again.
func TestAStoredEntryOfFormat1IsRead(t *testing.T) {
	const mark = `{"format":1,"revision":12,"rows":2,"lineage":"ABCDEFGHIJKL","score":{"weight":2,"misses":0.5,"hits":1}}`
	data, err := os.ReadFile("testdata/format1.entry")
	if err != nil {
		t.Fatal(err)
	}
	e, err := decodeEntry(nats.Header{markHeader: {mark}}, data, 7)
	if err != nil || e.Revision != 12 || e.Score.Hits != 1 || e.QueueSequence != 5 || !slices.Equal(e.Receipts, []Receipt{{"lkey", 2, 12}}) ||
		!slices.Equal(e.Labelled.Targets, []float64{3, -4}) || e.Labelled.Values[0] != 0.5 {
		t.Errorf("got %+v, %v", e, err)
	}
	for cut := range data {
		if _, err := decodeEntry(nats.Header{markHeader: {mark}}, data[:cut], 7); err == nil {
			t.Fatalf("its first %d bytes were taken for an entry", cut)
		}
	}
}

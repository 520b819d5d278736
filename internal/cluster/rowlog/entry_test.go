package rowlog

import (
	"os"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/core/labelled"
)

// The entry in testdata is one that a user's broker may hold. It must go on being read: never write it again.
func TestAStoredEntryOfFormat1IsRead(t *testing.T) {
	const mark = `{"format":1,"revision":12,"rows":2,"lineage":"ABCDEFGHIJKL","score":{"weight":2,"misses":0.5,"hits":1}}`
	data, err := os.ReadFile("testdata/format1.entry")
	if err != nil {
		t.Fatal(err)
	}
	e, err := decodeEntry(nats.Header{markHeader: {mark}}, data, 7)
	if err != nil || e.Revision != 12 || e.Score.Hits != 1 || e.QueueSequence != 5 || !slices.Equal(e.Receipts, []Receipt{{Key: "lkey", Rows: 2, Revision: 12}}) ||
		!slices.Equal(e.Labelled.Targets, []float64{3, -4}) || e.Labelled.Values[0] != 0.5 {
		t.Errorf("got %+v, %v", e, err)
	}
	for cut := range data {
		if _, err := decodeEntry(nats.Header{markHeader: {mark}}, data[:cut], 7); err == nil {
			t.Fatalf("its first %d bytes were taken for an entry", cut)
		}
	}
}

// Released programs read format 1, and refuse any later one with the advice to upgrade.
func TestOnlyAnEntryWithWeightsIsOfFormat2(t *testing.T) {
	for format, weights := range map[int][]float64{1: nil, 2: {0.25}} {
		rows := labelled.Rows{Levels: [][]string{nil}, Values: []float64{1}, Targets: []float64{2}, Weights: weights}
		m, err := Entry{Mark: Mark{Revision: 1}, Labelled: rows}.encode("m")
		if err != nil {
			t.Fatal(err)
		}
		e, err := decodeEntry(m.Header, m.Data, 1)
		if err != nil || e.Format != format || !slices.Equal(e.Labelled.Weights, weights) {
			t.Errorf("the weights %v gave %+v, %v", weights, e, err)
		}
	}
}

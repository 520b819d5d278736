package table

import (
	"math"
	"slices"
	"testing"
)

// FuzzText checks that any text gives a one-line error or a sound table, and
// that queries are coded alike on both sides of the wire.
func FuzzText(f *testing.F) {
	for _, seed := range []string{
		clean,
		"Title\n\ny;x\n[m];kg\n1,5;1.234,5 €\n(2);3 €\nTotal;3\n",
		"# y x\n1 2e-005\r3 NA\r",
		"\xff\xfey\x00,\x00x\x00\n\x001\x00,\x002\x00",
		"y\tat\twet\na\t13/02/2024 1:00 PM\tyes\nb\t1 Mar 2024\tno\n",
		"y,\"a\nb\",\n1,\"5\"\" \xe9\",\n2,50%,\n",
		`{"y":1,"x":"a"}` + "\n" + `{"y":2,"z":[NaN]}`,
		`[[1,2],[3,null]]`,
	} {
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, content string, fill bool) {
		o := TrainingOptions{Target: "1", Missing: "drop"}
		if fill {
			o.Missing = "mean"
		}
		table := piped{content: content}
		got, err := table.train(o)
		if err != nil {
			wantError(t, err, "standard input")
			return
		}
		must(t, got.Schema.Validate())
		if len(got.Y) == 0 || len(got.X) != len(got.Y)*got.Schema.Width() {
			t.Fatalf("%d inputs for %d rows of width %d", len(got.X), len(got.Y), got.Schema.Width())
		}
		if slices.ContainsFunc(append(got.X, got.Y...), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
			t.Fatalf("not finite: %v %v", got.X, got.Y)
		}
		batch, err := table.query(&got.Schema, QueryOptions{Values: true, Keep: []string{"1"}})
		if err != nil {
			wantError(t, err, "standard input")
			return
		}
		wantEqual(t, "X from the values", recoded(t, &got.Schema, batch), batch.X)
	})
}

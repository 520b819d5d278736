package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestASpooledTableIsReadAsItIsInMemory(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	var text strings.Builder
	text.WriteString("id,x,shop,open,day,w,y\n")
	orGap := func(cell string) string { return []string{cell, ""}[rng.IntN(20)/19] }
	for i := range 900 {
		shop := fmt.Sprint("s", rng.IntN(5)+i/800*5) // some levels come only at the end
		fmt.Fprintf(&text, "row%d,%s,%s,%s,2024-01-%02d,%d,%s\n",
			i, orGap(fmt.Sprint(rng.Float64())), orGap(shop), orGap([]string{"yes", "no"}[rng.IntN(2)]), 1+i%28, rng.IntN(9), orGap([]string{"b", "a", "c"}[rng.IntN(2)+i/899]))
	}
	for _, missing := range []string{"keep", "drop", "mean"} {
		o := TrainingOptions{Target: "y", Missing: missing, RowWeight: "w", HoldBackBy: "day"}
		whole, spooled := &piped{content: text.String()}, &piped{content: text.String()}
		want, err := whole.train(o)
		must(t, err)
		o.MostHeld = 100
		r, err := spooled.open()
		must(t, err)
		got, err := ReadTraining(r, o)
		must(t, err)
		if got.Y != nil || want.Blocks != nil || got.Rows != len(want.Y) || got.Dropped != want.Dropped || !reflect.DeepEqual(got.Schema, want.Schema) {
			t.Fatalf("--missing %s: %d rows of %+v, for %d of %+v", missing, got.Rows, got.Schema, len(want.Y), want.Schema)
		}
		wantEqual(t, "notes", spooled.notes, whole.notes)
		for range 2 {
			var all Block
			for b, err := range got.Blocks {
				must(t, err)
				for k, values := range all.columns() {
					*values = append(*values, *b.columns()[k]...)
				}
				all.Numbers = append(all.Numbers, b.Numbers...)
			}
			wantEqual(t, "row numbers", all.Numbers, want.Numbers)
			for k, values := range all.columns() {
				if !slices.EqualFunc(*values, *want.columns()[k], func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
					t.Errorf("--missing %s: column %d of the blocks differs", missing, k)
				}
			}
		}
		must(t, r.Close())
	}
}

func TestAnUnwritableSpoolSaysHowToMoveIt(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir()+"/absent")
	_, err := (&piped{content: "x,y\n" + strings.Repeat("1,2\n3,4\n", 100)}).train(TrainingOptions{MostHeld: 100})
	wantError(t, err, "TMPDIR")
}

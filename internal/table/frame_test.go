package table

import (
	"slices"
	"testing"

	"github.com/gpstream/gpstream/pkg/field"
)

func TestADeclaredLevelIsALevel(t *testing.T) {
	for _, c := range []struct {
		declared    bool
		cells, want []string
	}{
		{true, []string{"EU", "NA", "", "null"}, []string{"EU", "NA", "null"}},
		{false, []string{"EU", "NA", "", "null"}, []string{"EU"}},
		{true, []string{"mW", "mW", "mW", "MW"}, []string{"MW", "mW"}},
		{true, []string{"yes", "true", "yes", "true"}, []string{"true", "yes"}},
	} {
		at := func(row, column int) field.Value {
			if column == 0 {
				return field.Text(c.cells[row])
			}
			return field.Number(float64(row) / 2)
		}
		r, err := OpenFrame(Frame{Columns: []string{"x", "y"}, Labels: []bool{c.declared, false}, Rows: len(c.cells), At: at}, Options{})
		must(t, err)
		read, err := ReadTraining(r, TrainingOptions{Target: "y"})
		must(t, err)
		if got := read.Schema.Inputs[0].Levels; !slices.Equal(got, c.want) {
			t.Errorf("%q, declared %t: got the levels %q, want %q", c.cells, c.declared, got, c.want)
		}
	}
}

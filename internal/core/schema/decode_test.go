package schema

import (
	"slices"
	"testing"

	"github.com/gpstream/gpstream/pkg/field"
)

func TestDecodeUndoesCode(t *testing.T) {
	s := Schema{Inputs: []Column{
		{Name: "n", Kind: Numeric},
		{Name: "colour", Kind: Categorical, Levels: []string{"red", "green"}, Fill: []float64{0.25, 0.75}},
		{Name: "on", Kind: Boolean},
		{Name: "when", Kind: Time},
		{Name: "hour", Kind: Time, TimeOfDay: true},
	}}
	x := []float64{-2.5, 0, 1, 1, 1709296200.25, 45000, 7, 0.25, 0.75, 0, -86400, 0}
	rows := s.Decode(x)
	if rows[0][1] != field.Text("green") || rows[0][3] != field.Text("2024-03-01T12:30:00.25Z") || rows[1][1].Kind() != field.KindMissing {
		t.Errorf("decoded %v", rows)
	}
	coder, _ := s.Bind(nil)
	again := make([]float64, len(x))
	for i, row := range rows {
		if err := coder.Code(again[6*i:][:6], row); err != nil {
			t.Fatal(err)
		}
	}
	if !slices.Equal(again, x) {
		t.Errorf("coded again as %v", again)
	}
}

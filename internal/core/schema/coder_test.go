package schema

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/pkg/field"
)

func exampleRow() []field.Value {
	return []field.Value{field.Number(1.5), field.Text(" RED"), field.Bool(true), field.Text("02/01/1970"), field.Text("0:01")}
}

func exampleCoder(t *testing.T, columns ...string) *Coder {
	t.Helper()
	s := example()
	c, err := s.Bind(columns)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestCode(t *testing.T) {
	c, dst := exampleCoder(t, "extra", "AT", "day", "wet", "Colour", "flow_rate"), make([]float64, 6)
	row := append(exampleRow(), field.Value{})
	slices.Reverse(row)
	for colour, want := range map[field.Value][2]float64{
		field.Text("red"): {0, 1}, field.Number(3): {1, 0}, field.Text("3"): {1, 0}, {}: {0.25, 0.75}, field.Text("blue"): {0, 0},
	} {
		row[4] = colour
		if err := c.Code(dst, row); err != nil || !slices.Equal(dst, []float64{1.5, want[0], want[1], 1, 86400, 60}) {
			t.Errorf("%q: got %v, %v", colour, dst, err)
		}
	}
}

func TestCodeErrors(t *testing.T) {
	c, dst := exampleCoder(t), make([]float64, 6)
	for want, bad := range map[string]struct {
		column int
		value  field.Value
	}{
		`"Flow rate": want a number`:       {0, field.Text("1.5")},
		`"Flow rate": NaN is not a finite`: {0, field.Number(math.NaN())},
		`"wet": "2" is not true or false`:  {2, field.Number(2)},
		`"day": 45352 is not a date`:       {3, field.Number(45352)},
		"not a date or time":               {3, field.Text("01/13/2024")},
		"has no date":                      {3, field.Text("10:00")},
		"holds times of day":               {4, field.Text("2024-03-01")},
	} {
		row := exampleRow()
		row[bad.column] = bad.value
		wantError(t, c.Code(dst, row), want)
	}
	wantError(t, c.Code(dst, exampleRow()[1:]), "got 4 values, want 5")
	if err := c.Code(dst, make([]field.Value, 5)); !errors.Is(err, ErrMissing) {
		t.Errorf("got %v, want ErrMissing", err)
	}
}

func TestCodeDoesNotAllocate(t *testing.T) {
	c, dst, row := exampleCoder(t), make([]float64, 6), exampleRow()
	if n := testing.AllocsPerRun(10, func() { _ = c.Code(dst, row) }); n != 0 {
		t.Errorf("%v allocations per row", n)
	}
}

func TestWarningsAreBounded(t *testing.T) {
	c, dst, row := exampleCoder(t), make([]float64, 6), exampleRow()
	for i := range 1000 {
		row[1] = field.Number(float64(10 + i/2))
		if err := c.Code(dst, row); err != nil {
			t.Fatal(err)
		}
	}
	want := `column "colour": "10", "11", "12", "13", "14" and others not seen in training; answered without knowing the level`
	if got := c.Warnings(); !slices.Equal(got, []string{want}) {
		t.Errorf("got %q", got)
	}
}

func TestLocate(t *testing.T) {
	got, err := Locate([]string{"T", "t", "Größe"}, []string{"t", "GRO\u0308ßE ", "T"})
	if err != nil || !slices.Equal(got, []int{2, 0, 1}) {
		t.Errorf("got %v, %v", got, err)
	}
	_, err = Locate([]string{"T", "t"}, []string{"t"})
	wantError(t, err, `column "T" is missing`)
	_, err = Locate([]string{"ab"}, []string{"a b", "AB"})
	wantError(t, err, "more than one column")
}

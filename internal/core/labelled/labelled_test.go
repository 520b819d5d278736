package labelled_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/field"
)

func shop() *schema.Schema {
	s := schema.Numbered(1)
	s.KeepsGaps, s.Inputs[0].Fill = true, []float64{7}
	s.Inputs = append(s.Inputs, schema.Column{Name: "colour", Kind: schema.Categorical, Levels: []string{"red", "green"}, Fill: []float64{0.25, 0.75}})
	return &s
}

func rowsOf(t *testing.T, colours ...string) labelled.Rows {
	t.Helper()
	var rows [][]field.Value
	var targets []field.Value
	for i, colour := range colours {
		rows, targets = append(rows, []field.Value{field.Text(colour), field.Number(float64(i))}), append(targets, field.Number(10))
	}
	r, err := labelled.FromFields(shop(), []string{"Colour", "x1"}, rows, targets)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestRowsAreCodedForWhicheverSchemaAsks(t *testing.T) {
	decoded, err := labelled.Decode(labelled.Concat(rowsOf(t, "GREEN", "blue", ""), rowsOf(t, "Blue", "red", "pink")).Encode())
	if err != nil || decoded.Fit(shop()) != nil {
		t.Fatal(err, decoded)
	}
	filled, wider := shop(), decoded.WithNewLevels(*shop(), 2)
	filled.KeepsGaps = false
	for want, s := range map[string]*schema.Schema{
		"[0 0 1 1 0 0 2 NaN NaN 0 0 0 1 1 0 2 0 0]":               shop(),
		"[0 0 1 1 0 0 2 0.25 0.75 0 0 0 1 1 0 2 0 0]":             filled,
		"[0 0 1 0 1 0 0 1 2 NaN NaN NaN 0 0 0 1 1 1 0 0 2 0 0 0]": &wider,
	} {
		if got := fmt.Sprint(decoded.Code(s)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if got := fmt.Sprint(labelled.FromCoded(s, decoded.Code(s), decoded.Targets).Code(s)); got != want {
			t.Errorf("coded twice: got %s, want %s", got, want)
		}
	}
	if got := decoded.Warnings(shop()); len(got) != 1 || !strings.Contains(got[0], `"blue", "pink"`) {
		t.Errorf("the warnings are %q", got)
	}
}

func TestLevelsThatNoRowUsesAreForgotten(t *testing.T) {
	if got := labelled.Concat(rowsOf(t, "a", "b", "c", "b").Latest(2)); fmt.Sprint(got.Levels, got.Values) != "[[] [c b]] [2 0 3 1]" {
		t.Errorf("got %v", got)
	}
}

func TestAColumnThatOneRunLacksIsUnknownThere(t *testing.T) {
	measured := rowsOf(t, "red")
	measured.NoiseSD = []float64{0.5}
	if got := labelled.Concat(rowsOf(t, "red"), measured, rowsOf(t, "red")); fmt.Sprint(got.NoiseSD, got.Groups) != "[NaN 0.5 NaN] []" {
		t.Errorf("got %v", got)
	}
}

func TestBadRowsAreNamed(t *testing.T) {
	classifier, good := shop(), []field.Value{field.Number(1), field.Text("red")}
	classifier.Target = schema.Column{Name: "y", Kind: schema.Categorical, Levels: []string{"yes", "no"}}
	for want, c := range map[string]struct {
		schema *schema.Schema
		row    []field.Value
		target field.Value
	}{
		"row 2 has 1 values":                   {shop(), good[:1], field.Number(1)},
		`row 2, column "x1"`:                   {shop(), []field.Value{field.Text("a"), {}}, field.Number(1)},
		"row 2: the target is missing":         {shop(), good, field.Value{}},
		`row 2: the target is "+Inf"`:          {shop(), good, field.Number(math.Inf(1))},
		`row 2: the target is "3"`:             {shop(), good, field.Text("3")},
		`row 2: "maybe" is not one of the cla`: {classifier, good, field.Text("maybe")},
	} {
		first := field.Number(0)
		if c.schema == classifier {
			first = field.Bool(false)
		}
		_, err := labelled.FromFields(c.schema, nil, [][]field.Value{good, c.row}, []field.Value{first, c.target})
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(labelled.Rows{Levels: [][]string{nil, {"red"}}, Values: []float64{1, 0}, Targets: []float64{2}, Groups: []float64{3}}.Encode())
	f.Add([]byte("\x14\x00\x00\x00{\"rows\":99999999999}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := labelled.Decode(data)
		if err != nil || r.Fit(shop()) != nil || r.Len() == 0 {
			return
		}
		if x := labelled.Concat(r).Code(shop()); len(x) != 3*r.Len() || shop().CheckCoded(x) != nil {
			t.Errorf("%v codes as %v", r, x)
		}
	})
}

func TestWeightsComeFromTheirListOrTheirColumn(t *testing.T) {
	s := schema.Numbered(1)
	s.RowWeight = &schema.Column{Name: "w", Kind: schema.Numeric}
	rows := [][]field.Value{{field.Text("junk"), field.Number(0)}, field.Numbers(1, 2), field.Numbers(3, 4)}
	f := labelled.Fields{Columns: []string{"x1", "W"}, Rows: rows, Targets: []field.Value{{}, field.Number(5), field.Number(6)}}
	for want, weights := range map[string][]float64{"[1 3] [5 6] [2 4]": nil, "[3] [6] [7]": {0, 0, 7}} {
		f.Weights = weights
		r, err := f.Code(&s, func([]float64) error { return nil })
		if got := fmt.Sprint(r.Values, r.Targets, r.Weights); err != nil || got != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
	_, err := f.Code(&s, func([]float64) error { return errors.New("row 1: wild") })
	if fmt.Sprint(err) != "among the rows of weight above 0, row 1: wild" {
		t.Errorf("a wild target gave %v", err)
	}
	f.Weights, f.Targets[2] = []float64{0, 0, 7}, field.Value{}
	if _, err := f.Code(&s, nil); !strings.HasPrefix(fmt.Sprint(err), "row 3: the target is missing") {
		t.Errorf("a missing target gave %v", err)
	}
}

package table

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/schema"
)

var weighted = TrainingOptions{RowWeight: "w"}

func TestWeightsAreReadAndAreNoInput(t *testing.T) {
	for _, c := range []struct {
		content string
		options TrainingOptions
		want    schema.Column
	}{
		{"x,w,y\n1,0.5,2\n2,0,3\n3,,\n4,2.5,5\n", weighted, schema.Column{Name: "w"}},
		{"x;w;y\n1;50%;2\n2;0,0%;3\n3;;\n4;250%;5\n", TrainingOptions{RowWeight: "W", Ignore: []string{"w"}}, schema.Column{Name: "w", Unit: "%"}},
		{"1,0.5,2\n2,-0,3\n3,,\n4,2.5,5\n", TrainingOptions{Target: "3", RowWeight: "2"}, schema.Column{Name: "column2"}},
	} {
		got := mustTrain(t, c.content, c.options)
		wantEqual(t, "inputs", got.X, []float64{1, 4})
		wantEqual(t, "weights", got.Weights, []float64{0.5, 2.5})
		wantEqual(t, "row numbers", got.Numbers, []int32{1, 4})
		c.want.Kind, c.want.Position, c.want.Fill = schema.Numeric, 2, []float64{1.5}
		if !reflect.DeepEqual(got.Schema.RowWeight, &c.want) || got.Dropped != 1 {
			t.Errorf("%q gave %+v, and dropped %d", c.content, got.Schema.RowWeight, got.Dropped)
		}
		again, err := (&piped{content: c.content}).query(&got.Schema, QueryOptions{Target: true})
		must(t, err)
		wantEqual(t, "complete rows", again.Complete, []bool{true, false, false, true})
		wantEqual(t, "weights to score by", again.Weights, []float64{0.5, 2.5})
	}
}

func TestNothingIsInferredFromRowsOfWeight0(t *testing.T) {
	const header = "x,length,colour,day,error,w,y\n"
	// Each would change a column's kind, unit, levels, date order or classes, or be refused.
	weightless := strings.Repeat("word,3 ft,mauve,01/13/2024,-1,0,bird\n", 3) + ",,,,,0,\n"
	var bare, padded strings.Builder
	for _, row := range []string{"1,2 m,red,01/02/2024,1,2,cat\n", "2,4 m,blue,13/02/2024,2,1,dog\n", "4,5 m,red,14/02/2024,3,3,cat\n"} {
		bare.WriteString(row)
		padded.WriteString(row + weightless)
	}
	for _, missing := range []string{"keep", "stop", "drop", "mean"} {
		o := TrainingOptions{RowWeight: "w", NoiseSD: "error", HoldBackBy: "day", Missing: missing}
		table := piped{content: header + padded.String()}
		got, err := table.train(o)
		must(t, err)
		table.wantNote(t, "rows of weight 0 are left out; the first is on line 3")
		wantEqual(t, "row numbers", got.Numbers, []int32{1, 6, 11})
		got.Numbers = nil
		if want := mustTrain(t, header+bare.String(), o); !reflect.DeepEqual(got, want) {
			t.Errorf("--missing %s:\n got %+v\nwant %+v", missing, got, want)
		}
	}
}

func TestUnlabelledTotalsMaySumRowsOfWeight0(t *testing.T) {
	const content = "name,x,w,y\na,1,1,10\nb,2,0,20\na,3,2,30\nb,4,1,40\na,5,1,50\n,15,5,150\n"
	got := mustTrain(t, content, weighted)
	wantEqual(t, "targets", got.Y, []float64{10, 30, 40, 50})
	again, err := (&piped{content: content}).query(&got.Schema, QueryOptions{Target: true})
	must(t, err)
	wantEqual(t, "targets to score", again.Y, got.Y)
}

func TestBadWeightsAreRefusedWithTheirLine(t *testing.T) {
	trained := mustTrain(t, "x,w,y\n1,1,2\n2,3,3\n", weighted)
	for _, c := range []struct{ first, second, want string }{
		{"1", "-2", `:3: column 2 ("w"): "-2" is no weight; give`},
		{"1", "inf", `:3: column 2 ("w"): "inf" is no weight; give`},
		{"1", "NA", `:3: column 2 ("w"): "NA" is no weight; give`},
		{"1", "", `:3: column 2 ("w"): the weight is missing; give`},
		{"1", "1e999", `:3: column 2 ("w"): "1e999" is not`},
		{"1", "heavy", `:3: column 2 ("w"): "heavy" is not a number`},
		{"0", "0.0", `:2: column 2 ("w"): the weight is 0 here and in every other row`},
	} {
		content := fmt.Sprintf("x,w,y\n1,%s,2\n2,%s,3\n", c.first, c.second)
		_, err := (&piped{content: content}).train(weighted)
		wantError(t, err, c.want)
		_, err = (&piped{content: content}).query(&trained.Schema, QueryOptions{Target: true})
		wantError(t, err, c.want)

		asked := piped{content: content}
		batch, err := asked.query(&trained.Schema, QueryOptions{})
		must(t, err)
		if batch.CompleteRows() != 2 || batch.Weights != nil || asked.notes != nil {
			t.Errorf("to predict %q gave %+v and %q", content, batch, asked.notes)
		}
	}
}

func TestTheWeightColumnHasNoOtherPart(t *testing.T) {
	const content = "x,w,y\n1,1,2\n2,3,3\n"
	for want, o := range map[string]TrainingOptions{
		"is the target":      {RowWeight: "y"},
		"--noise-sd too":     {RowWeight: "w", NoiseSD: "2"},
		"--hold-back-by too": {RowWeight: "w", HoldBackBy: "w"},
		"no such column":     {RowWeight: "v"},
	} {
		_, err := (&piped{content: content}).train(o)
		wantError(t, err, "--row-weight", want)
	}
	_, err := (&piped{content: content, options: Options{Categorical: []string{"w"}}}).train(weighted)
	wantError(t, err, "--categorical too")
}

func TestATableWithoutTheWeightsCountsItsRowsAlike(t *testing.T) {
	trained := mustTrain(t, "W,w,y\n1,1,2\n2,3,3\n", weighted)
	for _, content := range []string{"y,W\n2,0\n3,5\n", "0,2\n5,3\n"} {
		table := piped{content: content}
		got, err := table.query(&trained.Schema, QueryOptions{Target: true})
		must(t, err)
		wantEqual(t, "inputs", got.X, []float64{0, 5})
		wantEqual(t, "weights", got.Weights, nil)
		table.wantNote(t, `lacks the weight column "w"`)
	}
}

package table

import (
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/schema"
)

func TestQueryColumnsMatchByName(t *testing.T) {
	s := &mustTrain(t, "Flow rate,colour,wet,y\n1,red,true,1\n2,green,false,2\n", TrainingOptions{}).Schema
	table := piped{content: "note,WET,Colour,flow_rate\nfirst,0,RED,5\nsecond,yes,mauve,6\n"}
	batch, err := table.query(s, QueryOptions{Keep: []string{"note", "4"}})
	must(t, err)
	wantEqual(t, "X", batch.X, []float64{5, 0, 1, 0, 6, 0, 0, 1})
	wantEqual(t, "kept", batch.Kept, []string{"first", "5", "second", "6"})
	table.wantNote(t, `"mauve" not seen in training`)

	for content, want := range map[string]string{
		"colour,wet\nred,true\n":                       `column "Flow rate" is missing`,
		"flowrate,colour,wet,wet\n1,red,true,true\n":   `more than one column is named "wet"`,
		"flowrate,colour,wet\nfast,red,true\n":         `:2: column 1 ("flowrate"): "fast" is not a number`,
		"flowrate,colour,wet\n1,red,no\n1,red,maybe\n": `:3: column 3 ("wet"): "maybe" is not true, false`,
	} {
		_, err := (&piped{content: content}).query(s, QueryOptions{})
		wantError(t, err, want)
	}
}

func TestQueryRowsNeverShift(t *testing.T) {
	one, two := schema.Numbered(1), schema.Numbered(2)
	for content, s := range map[string]*schema.Schema{
		"x1,x2\n1,1\nNA,1\n1,\n1,1\n":      &two,
		"x1,x2\n1,1\n#N/A,1\nInf,1\n1,1\n": &two,
		"x1\n1\n\n\"\"\n1\n\n":             &one,
		"x1\n1\nNaN\n#N/A\n1\n":            &one,
		`{"x1":1}{"x1":null}{}{"x1":1}`:    &one,
	} {
		table := piped{content: content}
		batch, err := table.query(s, QueryOptions{})
		must(t, err)
		wantEqual(t, content, batch.Complete, []bool{true, false, false, true})
		table.wantNote(t, "get no prediction")
	}
}

func TestACodeBeforeEmptyCellsIsNoComment(t *testing.T) {
	s := &mustTrain(t, "c,x,y\n#f00,1,1\n#0f0,2,2\n", TrainingOptions{}).Schema
	batch, err := (&piped{content: "c\tx\n#f00\t\n#0f0\t2\n"}).query(s, QueryOptions{})
	must(t, err)
	wantEqual(t, "rows", batch.Complete, []bool{true, true})
}

func TestLastQueryRowIsNotTakenForAFooter(t *testing.T) {
	s := &mustTrain(t, "c,x,y\nTotal,1,1\nNew York City,2,2\n", TrainingOptions{Missing: "stop"}).Schema
	for last, complete := range map[string]bool{"Total,1": true, "New York City,": false} {
		batch, err := (&piped{content: "c,x\nNew York City,1\n" + last}).query(s, QueryOptions{})
		must(t, err)
		wantEqual(t, last, batch.Complete, []bool{true, complete})
	}
}

func TestQueriesOfOneColumn(t *testing.T) {
	for _, c := range []struct{ training, query string }{
		{"0.5|1.25", "x\n0,5\n1,25\n"},
		{"0.5|1.25", "0.5\n1.25\n"},
		{"5 kg|6 kg", "x\n5 kg\n6 kg\n"},
		{"New York|Los Angeles", "x\nNew York\nLos Angeles\n"},
		{"2024-03-01 10:00|2024-03-02 11:00", "x\n2024-03-01 10:00\n2024-03-02 11:00\n"},
		{"2024-03-01 10:00|2024-03-02 11:00", "2024-03-01 10:00\n2024-03-02 11:00\n"},
	} {
		trained := mustTrain(t, oneInput(",", c.training), TrainingOptions{})
		batch, err := (&piped{content: c.query}).query(&trained.Schema, QueryOptions{})
		must(t, err)
		wantEqual(t, c.query, batch.X, trained.X)
	}
}

func TestQueriesMatchByPosition(t *testing.T) {
	headed := &mustTrain(t, "y,a,b\n9,1,2\n", TrainingOptions{}).Schema
	bare := &mustTrain(t, "9,1,2\n", TrainingOptions{Target: "1"}).Schema
	ignoring := &mustTrain(t, "id,a,b,y\n7,1,2,9\n", TrainingOptions{Ignore: []string{"id"}}).Schema
	numbered := schema.Numbered(2)
	for _, c := range []struct {
		schema           *schema.Schema
		content, failure string
		target           bool
	}{
		{headed, "9,1,2\n", "", true},
		{headed, "1,2\n", "", false},
		{bare, "9,1,2\n", "", false},
		{bare, "1,2\n", "", false},
		{bare, "p,q\n1,2\n", "", false},
		{bare, "column3,column2\n2,1\n", "", false},
		{ignoring, "7,1,2,9\n", "", false},
		{ignoring, "1,2\n", "", false},
		{ignoring, "1,2,9\n", "", true},
		{&numbered, "1,2,9\n", "", true},
		{ignoring, "1,2,9\n", "could be the target or the unused one", false},
		{headed, "1,2\n", "needs 2 inputs and the target", true},
		{headed, "1,2,3,4\n", "has 4 columns", false},
	} {
		batch, err := (&piped{content: c.content}).query(c.schema, QueryOptions{Target: c.target})
		if c.failure != "" {
			wantError(t, err, c.failure)
			continue
		}
		must(t, err)
		wantEqual(t, c.content, batch.X, []float64{1, 2})
		if c.target {
			wantEqual(t, c.content, batch.Y, []float64{9})
		}
	}
}

func TestQueryUnitsMustAgree(t *testing.T) {
	s := &mustTrain(t, "x,y\n5 kg,1\n", TrainingOptions{}).Schema
	_, err := (&piped{content: "x,y\n5 lb,1\n"}).query(s, QueryOptions{})
	wantError(t, err, `in "lb", but the model was trained on "kg"`)
}

func TestUnseenLabelIsNamed(t *testing.T) {
	s := &mustTrain(t, "x,y\n1,cat\n2,dog\n", TrainingOptions{}).Schema
	_, err := (&piped{content: "x,y\n1,Dog\n2,emu\n"}).query(s, QueryOptions{Target: true})
	wantError(t, err, ":3:", `"emu" was not seen in training`)
}

func TestBatchesAreBoundedInBytes(t *testing.T) {
	s := schema.Numbered(1)
	table := piped{content: "x1,text\n" + strings.Repeat("1,"+strings.Repeat("a", 100<<10)+"\n", 200)}
	r, err := table.open()
	must(t, err)
	q, err := NewQueries(r, &s, QueryOptions{Keep: []string{"text"}})
	must(t, err)
	batch, err := q.Next(1 << 40)
	must(t, err)
	wantEqual(t, "rows", []int{len(batch.Complete)}, []int{batchBytes/(100<<10) + 1})
}

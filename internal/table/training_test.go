package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// numbered repeats a row that holds %[1]d for its number.
func numbered(row string, n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, row+"\n", i)
	}
	return text.String()
}

func TestKindsAndCoding(t *testing.T) {
	got := mustTrain(t, "size,wet,at,y\nbox10,TRUE,10:00,1\nbox2,no,10:30,2\nBox10,Yes,1:00 PM,3\n", TrainingOptions{})
	in := got.Schema.Inputs
	wantEqual(t, "kinds", []schema.Kind{in[0].Kind, in[1].Kind, in[2].Kind}, []schema.Kind{schema.Categorical, schema.Boolean, schema.Time})
	wantEqual(t, "levels", in[0].Levels, []string{"box2", "box10"})
	wantEqual(t, "X", got.X, []float64{0, 1, 1, 36000, 1, 0, 0, 37800, 0, 1, 1, 46800})
}

func TestLevelOptions(t *testing.T) {
	table := piped{content: "gene,zip,y\nAa,02139,1\naa,10001,2\nAa,02139,3\n"}
	_, err := table.train(TrainingOptions{})
	must(t, err)
	table.wantNote(t, `took "Aa" and "aa" as the same`)

	table.options = Options{MatchCase: true, Categorical: []string{"zip"}}
	got, err := table.train(TrainingOptions{})
	must(t, err)
	wantEqual(t, "genes", got.Schema.Inputs[0].Levels, []string{"Aa", "aa"})
	wantEqual(t, "zips", got.Schema.Inputs[1].Levels, []string{"02139", "10001"})
}

func TestUselessColumnsAreLeftOut(t *testing.T) {
	for _, rows := range []int{20, 6000} {
		// The gap in the identifier must not cost its row.
		table := piped{content: "id,blank,x,fixed,skip,y\n,,1,7,a,1\n" + numbered("p%[1]d,,%[1]d,7,?,1", rows)}
		got, err := table.train(TrainingOptions{Ignore: []string{"SKIP"}})
		must(t, err)
		wantEqual(t, "names", got.Schema.Names(), []string{"x", "fixed"})
		wantEqual(t, "last row", got.X[2*rows:], []float64{float64(rows - 1), 7})
		table.wantNote(t, "like an identifier")
		table.wantNote(t, `("blank"): it is empty`)
	}
}

func TestMissingValuesInTraining(t *testing.T) {
	for _, word := range []string{"", "NA", "n/a", "NaN", "Inf", "-inf", "null", "#DIV/0!", "?", "-"} {
		content := "x,c,y\n1,a,10\n" + word + ",a,20\n3,b,30\n5,,40\n9,only,\n"
		_, err := (&piped{content: content}).train(TrainingOptions{Missing: "stop"})
		wantError(t, err, `:3: column 1 ("x")`, "--missing drop", "--missing keep")

		// As text, since NaN equals nothing.
		const withGaps = "[1 1 0 NaN 1 0 3 0 1 5 NaN NaN]"
		kept := mustTrain(t, content, TrainingOptions{})
		wantEqual(t, "X by default", []string{fmt.Sprint(kept.X)}, []string{withGaps})
		wantEqual(t, "Y by default", kept.Y, []float64{10, 20, 30, 40})
		asked, err := (&piped{content: content}).query(&kept.Schema, QueryOptions{Target: true})
		must(t, err)
		wantEqual(t, "queries by default", []string{fmt.Sprint(asked.X)}, []string{withGaps})

		dropped := mustTrain(t, content, TrainingOptions{Missing: "drop"})
		wantEqual(t, "X after drop", dropped.X, []float64{1, 1, 0, 3, 0, 1})
		filled := mustTrain(t, content, TrainingOptions{Missing: "mean"})
		wantEqual(t, "X after mean", filled.X, []float64{1, 1, 0, 3, 1, 0, 3, 0, 1, 5, 2.0 / 3, 1.0 / 3})
		wantEqual(t, "dropped", []int{dropped.Dropped, filled.Dropped}, []int{3, 1})

		batch, err := (&piped{content: content}).query(&filled.Schema, QueryOptions{Target: true})
		must(t, err)
		wantEqual(t, "queries after mean", batch.X, filled.X)
	}
}

func TestColumnThatStartsEmpty(t *testing.T) {
	got := mustTrain(t, "x,y\n"+strings.Repeat("None,1\n", 2000)+"2.5,1\n", TrainingOptions{Missing: "drop"})
	wantEqual(t, "X", got.X, []float64{2.5})
}

func TestOwnMissingWordsAreRemembered(t *testing.T) {
	table := piped{content: "x,land,y\n1,NA,1\n-999.0,DE,2\n3,DE,3\n", options: Options{MissingWords: []string{"-999"}}}
	got, err := table.train(TrainingOptions{Missing: "drop"})
	must(t, err)
	wantEqual(t, "levels", got.Schema.Inputs[1].Levels, []string{"DE", "NA"})

	batch, err := (&piped{content: table.content}).query(&got.Schema, QueryOptions{})
	must(t, err)
	wantEqual(t, "complete", batch.Complete, []bool{true, false, true})
	wantEqual(t, "X", batch.X, got.X)
}

func TestClasses(t *testing.T) {
	for _, c := range []struct {
		labels, task string
		classes      []string
		y            []float64
	}{
		{"dog Cat dog", "", []string{"Cat", "dog"}, []float64{1, 0, 1}},
		{"TRUE FALSE", "", []string{"FALSE", "TRUE"}, []float64{1, 0}},
		{"10 -1 2.0 +1", "classification", []string{"-1", "+1", "2.0", "10"}, []float64{3, 0, 2, 1}},
		{"10 -1", "", nil, []float64{10, -1}},
	} {
		got := mustTrain(t, "x,y\n1,"+strings.ReplaceAll(c.labels, " ", "\n1,"), TrainingOptions{Task: c.task})
		wantEqual(t, "classes", got.Schema.Classes(), c.classes)
		wantEqual(t, "Y", got.Y, c.y)
	}
}

func TestUnusableTraining(t *testing.T) {
	for want, c := range map[string]struct {
		content string
		options TrainingOptions
	}{
		`only the class "a"`:      {"x,y\n1,a\n2,a\n", TrainingOptions{}},
		"limit of 100 classes":    {"x,y\n" + numbered("1,c%[1]d", 101), TrainingOptions{}},
		`"a" is not a number`:     {"x,y\n1,a\n2,b\n", TrainingOptions{Task: "regression"}},
		"holds dates or times":    {"x,y\n1,2024-01-01\n", TrainingOptions{}},
		"has no values":           {"x,y\n1,\n2,\n", TrainingOptions{}},
		"take it out of --ignore": {"x,y\n1,2\n", TrainingOptions{Ignore: []string{"2"}}},
		"no column is left":       {"x,y\n" + numbered("id%[1]d,1", 9), TrainingOptions{}},
		"every row has a missing": {"x,z,y\n1,,1\n,1,1\n", TrainingOptions{Missing: "drop"}},
		"--missing is":            {clean, TrainingOptions{Missing: "zero"}},
	} {
		_, err := (&piped{content: c.content}).train(c.options)
		wantError(t, err, want)
	}
}

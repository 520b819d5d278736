package table

import (
	"strings"
	"testing"
	"time"
)

// oneInput makes a table whose only input holds cells, given between bars.
func oneInput(sep, cells string) string {
	text := "x" + sep + "y\n"
	for c := range strings.SplitSeq(cells, "|") {
		text += `"` + c + `"` + sep + "1\n"
	}
	return text
}

func TestNumberSpellings(t *testing.T) {
	for cells, want := range map[string][]float64{
		"+1|.5|5.|1e-005|1.5D+03":       {1, 0.5, 5, 1e-5, 1500},
		"−1.5|–2|\u00a03\u200b|1e−2":    {-1.5, -2, 3, 0.01},
		"1,234|1,234.5|12,34,567":       {1234, 1234.5, 1234567},
		"1.234|1.234,5|7":               {1234, 1234.5, 7},
		"1,234|0,123":                   {1.234, 0.123},
		"1 234,5|1\u202f000|2\u00a0000": {1234.5, 1000, 2000},
		"1'234.5|2’000":                 {1234.5, 2000},
		"$1,200.50|-$3|$-4|($5)|6":      {1200.5, -3, -4, -5, 6},
		"1,5 €|2 €|3€":                  {1.5, 2, 3},
		"12.3%|50 %|0":                  {0.123, 0.5, 0},
		"1.5 kg|2kg|3":                  {1.5, 2, 3},
		"1012,10|1013,11":               {1012.10, 1013.11},
		"12.50-|－１．５":                   {-12.5, -1.5},
	} {
		t.Run(cells, func(t *testing.T) {
			wantEqual(t, "X", mustTrain(t, oneInput(";", cells), TrainingOptions{}).X, want)
		})
	}
}

func TestDoubtfulCellsAreErrors(t *testing.T) {
	for cells, want := range map[string]string{
		"1,234|2,345":                      `:2: column 1 ("x"): "1,234" could be 1.234 or 1234; pass --decimal comma`,
		"1.234|2.345":                      `"1.234" could be 1234 or 1.234`,
		"1.5|2,5|3.5":                      `:3: column 1 ("x"): "2,5" does not fit the decimal point of this column (from "1.5" on line 2)`,
		"1|oops|3":                         `:3: column 1 ("x"): "oops" is not a number`,
		"oops|2|3":                         `:2: column 1 ("x"): "oops" is not a number`,
		"1|2|12 approx":                    `"12 approx" is not a plain number`,
		"1|2|0x10":                         `"0x10" is not a number`,
		"1|2|1_000":                        `"1_000" is not a number`,
		"1|2|1e999":                        `"1e999" is not`,
		"1|2|3 4":                          `"3 4" is not`,
		"1|2|<5":                           `"<5" is not a number`,
		"1 kg|2 kg|300 g":                  `"300 g" is not in "kg"`,
		"10%|20%|0.3":                      `"0.3" is not in "%"`,
		"01/02/2024|03/04/2024":            `"01/02/2024": day and month cannot be told apart; pass --date-order`,
		"13/02/2024|02/14/2024":            `"02/14/2024" does not fit the order day, month, year (from "13/02/2024" on line 2)`,
		"2024-02-01|2024-02-30|2024-03-01": `"2024-02-30" is not a date`,
		"2024-02-01|10:30|2024-03-01":      "mixes dates and times of day",
	} {
		t.Run(cells, func(t *testing.T) {
			_, err := (&piped{content: oneInput(";", cells)}).train(TrainingOptions{})
			wantError(t, err, want)
		})
	}
}

func TestDecimalMarkFromElsewhere(t *testing.T) {
	for name, c := range map[string]struct {
		table piped
		want  float64
		note  string
	}{
		"flag":         {piped{content: "x;y\n1,234;1\n", options: Options{Decimal: "point"}}, 1234, ""},
		"other column": {piped{content: "x;y\n1.234;0,5\n"}, 1234, `read "1.234" as 1234`},
		"thousands":    {piped{content: "x,y\n\"1,234\",0.5\n"}, 1234, `read "1,234" as 1234`},
		"tabs":         {piped{content: "x\ty\n1.234\t1\n"}, 1.234, `read "1.234" as 1.234`},
		"far below":    {piped{content: "x;y\n" + strings.Repeat("1,234;1\n", 5000) + "0,5;1\n"}, 1.234, `"0,5" on line 5002`},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := c.table.train(TrainingOptions{})
			must(t, err)
			wantEqual(t, "first X", got.X[:1], []float64{c.want})
			c.table.wantNote(t, c.note)
		})
	}
}

func TestLateEvidenceIsNeverASecondReading(t *testing.T) {
	for name, c := range map[string]struct{ early, late, want string }{
		"decimal mark":   {"1.234,1\n", "\"1.234,5\",1\n", `:3002: column 1 ("x"): "1.234,5" does not fit the decimal point`},
		"date order":     {"13/01/2024,1\n", "01/13/2024,1\n", ":3002:"},
		"stray word":     {"1,1\n", "oops,1\n", `:3002: column 1 ("x"): "oops"`},
		"stray in label": {"1,1\n", "1,oops\n", "--task classification"},
		"words at first": {"unknown,1\n", "1,1\n2,1\n3,1\n4,1\n5,1\n6,1\n7,1\n8,1\n9,1\n10,1\n11,1\n", `:2: column 1 ("x"): "unknown"`},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := (&piped{content: "x,y\n" + strings.Repeat(c.early, 3000) + c.late}).train(TrainingOptions{})
			wantError(t, err, c.want)
		})
	}
}

func unix(month time.Month, day int) float64 {
	return float64(time.Date(2024, month, day, 0, 0, 0, 0, time.UTC).Unix())
}

func TestDateOrder(t *testing.T) {
	want := []float64{unix(2, 1), unix(5, 5), unix(2, 13)}
	for _, cells := range []string{
		"2024-02-01|2024-05-05|2024-02-13",
		"01/02/2024|05/05/2024|13/02/2024",
		"2/1/24|5/5/24|2/13/24",
		"1.2.2024|5 May 2024|13.2.2024",
	} {
		wantEqual(t, cells, mustTrain(t, oneInput(",", cells), TrainingOptions{}).X, want)
	}

	told := piped{content: oneInput(",", "01/02/2024"), options: Options{DateOrder: "dmy"}}
	trained, err := told.train(TrainingOptions{})
	must(t, err)
	wantEqual(t, "X", trained.X, want[:1])

	undecided := piped{content: "x\n01/02/2024\n"}
	batch, err := undecided.query(&trained.Schema, QueryOptions{})
	must(t, err)
	wantEqual(t, "by the training table", batch.X, want[:1])
	undecided.wantNote(t, "going by the training table")

	batch, err = (&piped{content: "x\n02/01/2024\n02/13/2024\n"}).query(&trained.Schema, QueryOptions{})
	must(t, err)
	wantEqual(t, "by its own dates", batch.X, []float64{want[0], want[2]})
}

func TestAColumnOfManyLevelsIsOneInput(t *testing.T) {
	const levels = 5000
	training := mustTrain(t, "shop,y\n"+strings.Repeat(numbered("s%d,1", levels), 2), TrainingOptions{})
	asked, err := (&piped{content: "shop,y\n" + training.Schema.Inputs[0].Levels[4321] + ",1\nnew,1\n"}).query(&training.Schema, QueryOptions{})
	must(t, err)
	wantEqual(t, "the first rows", training.X[:3], []float64{1, 2, 3})
	wantEqual(t, "the queries", asked.X, []float64{4322, 0})
}

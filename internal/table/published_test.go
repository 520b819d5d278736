package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// rowsOf writes a table whose lines are given between slashes.
func rowsOf(text string) string { return strings.ReplaceAll(text, " / ", "\n") + "\n" }

const prose = "Mass of the ice sheet (04/2002 - 06/2023): -269.0 +/-21 Gt/yr\n\nPlease cite the data set, its version, and the day of access\n1 time (decimal year)\n"

func TestWhatSurroundsTheRowsIsSkipped(t *testing.T) {
	const commas, spaces = "1,10 / 2,25 / 4,45", "1 10 / 2 25 / 4 45"
	for name, c := range map[string]struct{ content, target, note string }{
		"a unit":                {"day,y / ,degC / " + commas, "y", "row of units on line 2"},
		"unknown units":         {"day,y / days since launch,knots / " + commas, "y", "row of units"},
		"fewer units":           {"day y / degC / " + spaces, "y", "row of units"},
		"more units":            {"day y / d deg C / " + spaces, "y", "row of units"},
		"two rows of units":     {"day,y / TS,degC / Smp,Avg / " + commas, "y", "row of units"},
		"commented units":       {"#day y / #d m / " + spaces, "y", "comment on line 1"},
		"only names commented":  {"#day y / days metres / " + spaces, "y", "comment on line 1"},
		"remark below names":    {"# day,y / # from the north buoy / " + commas, "y", "comment on line 1"},
		"repeated units":        {"#day y / #m m / " + spaces, "2", "comment on line 1"},
		"captioned names":       {"#Fields: day y / " + spaces, "y", "comment on line 1"},
		"another comment mark":  {"% made today / % day y / " + spaces, "y", "skipped 1 line above"},
		"marked preamble":       {"HDR Ice / HDR / " + spaces, "2", "skipped 2 lines above"},
		"marked with numbers":   {"HDR Ice mass / HDR 1 / HDR 2002 / " + spaces, "2", "skipped 3 lines above"},
		"marked names":          {"HDR Ice mass in Gt / HDR day y / " + spaces, "y", "skipped 1 line above"},
		"title between spaces":  {"Ice mass of Greenland / " + spaces, "2", "skipped 1 line above"},
		"prose, no header":      {strings.Repeat(prose, 5) + spaces, "2", "skipped 15 lines above"},
		"prose, then a header":  {strings.Repeat(prose, 5) + "day;y / 1;10 / 2;25 / 4;45", "2", "skipped 15 lines above"},
		"pages of prose":        {strings.Repeat(prose, 100) + "day,y / " + commas, "y", "skipped 300 lines above"},
		"footer in cells":       {"day,y / " + commas + " / Source:,2020", "y", "footnote on line 5"},
		"footer of words":       {"day,y / " + commas + " / Prepared by,the lab", "y", "footnote"},
		"numbered notes":        {"day,y / " + commas + " /  / Notes / 1,Provisional / 2,Revised in May", "y", "footnote on line 6"},
		"footer between spaces": {"day y / " + spaces + " / Data from 2002 to 2020", "y", "footnote"},
		"row count":             {"day,y / " + commas + " / (3 rows)", "y", "footnote"},
		"long footer":           {"day,y / " + commas + strings.Repeat(" / A note on the figures", 50), "y", "footnote"},
		"statistics":            {"day,y / " + commas + " / Average,26.7 / Max,45 / Source: the lab", "y", "summary row on line 5"},
		"short rows":            {"day;y;spare / 1;10; / 2;25 / 4;45;", "y", `("spare"): it is empty`},
		"short, decimal commas": {"day;y;spare / 1,0;10,0; / 2,0;25,0 / 4,0;45,0", "y", "decimal comma"},
		"only short rows":       {"Results, May / day,y,a,b / " + commas, "y", `("b"): it is empty`},
	} {
		t.Run(name, func(t *testing.T) {
			table := piped{content: rowsOf(c.content)}
			got, err := table.train(TrainingOptions{Target: c.target})
			must(t, err)
			wantEqual(t, "X and Y", append(got.X, got.Y...), []float64{1, 2, 4, 10, 25, 45})
			table.wantNote(t, c.note)
			batch, err := table.query(&got.Schema, QueryOptions{Target: true})
			must(t, err)
			wantEqual(t, "queries", append(batch.X, batch.Y...), []float64{1, 2, 4, 10, 25, 45})
		})
	}
}

func TestWorkbookFooterOverSeveralCells(t *testing.T) {
	for _, footer := range [][][]any{
		{{"Source:", "Office of statistics", 2020}},
		{nil, {"Notes"}, {1, "Provisional figure", "see the annex"}},
		{{nil, "Figures may not add up, due to rounding"}, {"Released", "in May", "by us"}},
	} {
		table := piped{content: workbookOf(t, func(f *excelize.File) {
			setRows(t, f, "Sheet1", 1, 1, append([][]any{{"c", "x", "y"}, {"a", 1, 10}, {"a", 2, 25}}, footer...)...)
		})}
		got, err := table.train(TrainingOptions{})
		must(t, err)
		wantEqual(t, fmt.Sprint(footer), got.Y, []float64{10, 25})
		table.wantNote(t, "skipped a footnote")
	}
}

func TestClosingSummaries(t *testing.T) {
	const body = "k,x,y / a,1,10 / b,2,25 / a,3,45 / "
	for rows, block := range map[int][]string{
		3: {
			"Total,6,80 / Average,2,26.7", "Mean,2,27 / Std. dev.,1,17.6", "Min,1,10 / Max,3,45", "Grand total (n=3),6,80", "Summe,6,80 / Mittelwert,2,26.7",
			"Total UK,6,80", "All,6,80", "Variance,1,308", "Median,2,25 / Mean,2,26.7", "Median,,25", "Total,2.5,80.0", ",6,80", "count,3,3 / mean,2,26.7 / 25%,1.5,17.5 / max,3,45",
		},
		4: {"Max,9,9", "SD,1,20", "Maximum,7,90", "c,6,80", "Total Recall,1,9", "All Saints,3,45", ",3,45", "New York City,,7",
			"Somme,7,2", "Total,7,2", "Total,6,2", "Median,2,25", "Average,3,12"},
		5: {"N,9,9 / SE,1,1", "Min,2,20 / Max,1,30", "Total,1,20 / Total,2,30", "Average,2,27 / b,1,1", "Max,9,9 / b,1,1 / Total,16,90", "mean,1,30 / median,3,12"},
	} {
		for _, closing := range block {
			table := piped{content: rowsOf(body + closing)}
			got, err := table.train(TrainingOptions{})
			must(t, err)
			wantEqual(t, closing, []int{len(got.Y)}, []int{rows})
			if skipped := strings.Contains(strings.Join(table.notes, ""), "--all-rows keeps it"); rows == 3 && !skipped {
				t.Errorf("%s: skipped without a note", closing)
			}
		}
	}
	doubling := ""
	for i := range 14 {
		doubling += fmt.Sprintln("a,", 1<<i)
	}
	for name, c := range map[string]struct {
		table piped
		rows  int
	}{
		"as a level":           {piped{content: rowsOf("k,y / Average,1 / Good,2 / Average,1.5")}, 3},
		"doubling":             {piped{content: "k,y\n" + doubling}, 14},
		"any label":            {piped{content: "k,y\n" + numbered("a,%[1]d", 12) + "Europe,66"}, 12},
		"a level that adds up": {piped{content: "k,y\n" + numbered("a,%[1]d", 12) + "a,66"}, 13},
		"--all-rows":           {piped{content: rowsOf(body + "Total,6,80 / Average,2,26.7"), options: Options{AllRows: true}}, 5},
		"in JSON":              {piped{content: `{"k":["a","b","Total"],"y":[1,2,3]}`}, 2},
	} {
		got, err := c.table.train(TrainingOptions{})
		must(t, err)
		wantEqual(t, name, []int{len(got.Y)}, []int{c.rows})
	}
}

func TestLabelsThatRepeatDoNotHideTheirRows(t *testing.T) {
	got := mustTrain(t, rowsOf("method,cylinders,y / mean,4,1 / median,6,2 / mean,rotary,3 / median,rotary,4"), TrainingOptions{})
	wantEqual(t, "levels", got.Schema.Inputs[1].Levels, []string{"4", "6", "rotary"})
}

func TestAStrayWordIsNeitherUnitsNorAFooter(t *testing.T) {
	for _, content := range []string{
		"c,y / a,oops / a,2 / b,3", "id,y / p1,oops / p2,2 / p3,3", "x,y / 1,oops / 2,2 / 3,3",
		"c,y / a,1 / b,2 / a,oops", "x,y / 1,1 / 2,2 / oops,3", "x,y / 1,1 /  / 2,2 /  / 3,oops",
	} {
		_, err := (&piped{content: rowsOf(content)}).train(TrainingOptions{})
		wantError(t, err, `"oops" is not a number; mend it`)
	}
	_, err := (&piped{content: rowsOf("x,y / 1,1 / #oops,2 / 3,3 / 4,4")}).train(TrainingOptions{})
	wantError(t, err, `"#oops" is not a number`)
}

func TestShortenedAmounts(t *testing.T) {
	for cells, want := range map[string][]float64{
		"$1.2M|$850K|$56.7M":             {1.2e6, 850e3, 56.7e6},
		"1.2M|850k|3bn|950":              {1.2e6, 850e3, 3e9, 950},
		"£3m|-£1.5bn|(£20k)|£900":        {3e6, -1.5e9, -20e3, 900},
		"1,2 Mio. €|850 Tsd. €|3 Mrd. €": {1.2e6, 850e3, 3e9},
		"$1.2 M|$3 B|$2MM|$1T":           {1.2e6, 3e9, 2e6, 1e12},
		"1.2M USD|3K USD":                {1.2e6, 3e3},
		"1.2 million|850 thousand":       {1.2e6, 850e3},
		"950000|1.2 million":             {950e3, 1.2e6},
		"12k|15k|40k":                    {12e3, 15e3, 40e3},
		"1.2 M|850 K":                    {1.2e6, 850e3},
		// One word throughout is the column's unit.
		"300 K|310 K":            {300, 310},
		"5m|6m":                  {5, 6},
		"1.2 bn|3 bn":            {1.2, 3},
		"1 year|2 years|5 years": {1, 2, 5},
	} {
		trained := mustTrain(t, oneInput(";", cells), TrainingOptions{})
		wantEqual(t, cells, trained.X, want)
		for i, cell := range strings.Split(cells, "|") { // alone, a query shows nothing of its column
			batch, err := (&piped{content: oneInput(";", cell)}).query(&trained.Schema, QueryOptions{})
			must(t, err)
			wantEqual(t, cell, batch.X, want[i:i+1])
		}
	}
}

func TestCodesAndNumberedLabelsAreLevels(t *testing.T) {
	for cells, levels := range map[string]int{
		"1. Male|2. Female|1. Male": 2, "1 Male|2 Female|1 Male": 2, "1. M|2. F": 2, "1. Male|1. Male": 1, "1. A|2. B|3. K": 3,
		"1. < HS Grad|2. HS Grad|3. College|3. College": 3, "1 Low|2 Very high|1 Low": 2, "01 Jan|02 Feb|10 Oct": 3, "1) No|2) Yes": 2,
		"1.1 Food|1.2 Drink|2.1 Rent|1.1 Food": 3,
		"4K|8K|HD|4K":                          3, "4K|8K": 2, "1M|3M|6M|1Y": 4, "12B|14K|3A|7F": 4, "32B|34B|36B": 3, "1.5T|3T|3T|1.5T": 2,
		"Q1|Q2|Q1": 2, "Jan 30|Jan 31|Feb 1|Feb 2": 4, "Jan-30|Jan-31|Feb-01|Feb-02": 4,
	} {
		got := mustTrain(t, oneInput(";", cells), TrainingOptions{})
		wantEqual(t, cells, []int{len(got.Schema.Inputs[0].Levels)}, []int{levels})
	}
	wantEqual(t, "classes", mustTrain(t, rowsOf("x,y / 1,1. Yes / 2,2. No"), TrainingOptions{}).Schema.Classes(), []string{"1. Yes", "2. No"})
	wantEqual(t, "classes", mustTrain(t, rowsOf("x,y / 1,2020Q1 / 2,2020Q2"), TrainingOptions{}).Schema.Classes(), []string{"2020Q1", "2020Q2"})
}

func TestShorthandTimes(t *testing.T) {
	for plain, spellings := range map[string][]string{
		"2020-01-01|2020-02-01|2021-03-01": {
			"Jan-20|Feb-20|Mar-21", "Jan 20|Feb 20|Mar 21", "JAN20|FEB20|MAR21", "Jan '20|February ’20|Mar. 21", "20-Jan|20-Feb|21-Mar",
			"2020M01|2020m2|2021 M03", "01-2020|02-2020|3-2021",
		},
		"1959-12-01|1999-12-01|2000-01-01":        {"Dec-59|Dec-99|Jan-00"},
		"2020-01-01|2020-04-01|2021-10-01":        {"2020Q1|2020Q2|2021Q4", "2020-Q1|2020 q2|2021:Q4", "Q1 2020|Q2-2020|Q4/21", "1Q20|2Q2020|4th quarter 2021"},
		"2020-04-01|2020-07-01":                   {"2020 Q2|2020 Q3", "2020 Quarter 2|2020 Quarter 3"},
		"2020-01-01|2020-07-01":                   {"2020H1|2020-S2"},
		"2019-12-30|2020-12-28":                   {"2020-W01|2020W53"},
		"18:00|10:10:10|09:05":                    {"18.00.00|10.10.10|9.05.00", "18h00|10.10.10|9h05"},
		"2004-03-13 18:00|2004-03-01 19:30:15.25": {"13/03/2004 18.00.00|01/03/2004 19.30.15,25"},
	} {
		want := mustTrain(t, oneInput(";", plain), TrainingOptions{})
		for _, cells := range spellings {
			got := mustTrain(t, oneInput(";", cells), TrainingOptions{})
			wantEqual(t, cells, got.X, want.X)
			batch, err := (&piped{content: oneInput(";", cells)}).query(&want.Schema, QueryOptions{Values: true})
			must(t, err)
			wantEqual(t, cells+" as queries", recoded(t, &want.Schema, batch), want.X)

			first, _, _ := strings.Cut(cells, "|")
			batch, err = (&piped{content: oneInput(";", first)}).query(&got.Schema, QueryOptions{})
			must(t, err)
			wantEqual(t, first+" alone", batch.X, want.X[:1])
		}
	}
	daily := mustTrain(t, oneInput(";", "2020-03-14|2020-03-16"), TrainingOptions{})
	_, err := (&piped{content: oneInput(";", "Mar-15")}).query(&daily.Schema, QueryOptions{})
	wantError(t, err, "could end in a day or a year")
}

func TestRareLevelsShareOneInput(t *testing.T) {
	content := "name,x,y\n" + strings.Repeat("Smith,1,1\nJones,2,2\n", 5) + "Brown,1,1\nBrown,1,1\n" + numbered("n%[1]d,3,3", 20)
	table := piped{content: content}
	got, err := table.train(TrainingOptions{})
	must(t, err)
	wantEqual(t, "levels", got.Schema.Inputs[0].Levels, []string{"Jones", "Smith", rareLevel})
	wantEqual(t, "last row", got.X[len(got.X)-4:], []float64{0, 0, 1, 3})
	table.wantNote(t, "21 rare levels")

	asked := piped{content: "name,x\nsmith,1\nBrown,1\nNewcomer,1\n"}
	batch, err := asked.query(&got.Schema, QueryOptions{})
	must(t, err)
	wantEqual(t, "queries", batch.X, []float64{0, 1, 0, 1, 0, 0, 1, 1, 0, 0, 1, 1})
	asked.wantNote(t, `"Brown", "Newcomer" rare or not seen`)

	got, err = (&piped{content: content, options: Options{Categorical: []string{"name"}}}).train(TrainingOptions{})
	must(t, err)
	wantEqual(t, "kept apart", []int{got.Schema.Width()}, []int{24})
}

func TestDropNamesTheCostliestColumns(t *testing.T) {
	table := piped{content: rowsOf("x,note,y / ,b,1 / 1,,2 / 2,,4 / 3,a,5 / 4,,9")}
	got, err := table.train(TrainingOptions{})
	must(t, err)
	wantEqual(t, "Y", got.Y, []float64{1, 2, 4, 5, 9})
	_, err = table.train(TrainingOptions{Missing: "drop"})
	must(t, err)
	table.wantNote(t, `left out 4 rows with missing values, the first on line 2: 3 in "note", 1 in "x"`)
}

func TestUnitThatTrainingLacked(t *testing.T) {
	s := schema.Numbered(1)
	for cells, want := range map[string]string{
		"45%": `warning: column 1 ("x1"): the model was trained without %, and "45%" is read as 0.45`, "45 %": "trained without %",
		"45 kg": `trained without "kg"`, "$45": `trained without "$"`, "45K": `"45K" is 45 times 1000`,
	} {
		table := piped{content: "x1\n" + cells}
		_, err := table.query(&s, QueryOptions{})
		must(t, err)
		table.wantNote(t, want)
	}
	_, err := (&piped{content: "x1\n30\n40\n45%\n"}).query(&s, QueryOptions{})
	wantError(t, err, ":4:", "trained without %")
}

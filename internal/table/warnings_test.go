package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// generated makes a table of 200 rows, each with a number from 0 and a source of chance.
func generated(header string, row func(i int, r *rand.Rand) string) string {
	r, text := rand.New(rand.NewPCG(1, 2)), header
	for i := range 200 {
		text += "\n" + row(i, r)
	}
	return text
}

// warningsOf returns what training warns of.
func warningsOf(t *testing.T, table piped) string {
	t.Helper()
	_, err := table.train(TrainingOptions{})
	must(t, err)
	return strings.Join(slices.DeleteFunc(table.notes, func(note string) bool { return !strings.Contains(note, "warning: ") }), "\n")
}

func TestCodesForMissingValues(t *testing.T) {
	for _, c := range []struct {
		code      string
		low, high float64
		every     int
	}{
		{"-99.99", 315, 360, 200}, {"-200", 2, 1479, 10}, {"-200", -2, 44, 200}, {"-999", -40, 40, 50}, {"99.00", 0.3, 5, 200}, {"99.0", 20, 85, 10},
		{"999", 0, 360, 20}, {"9999", 950, 1050, 200}, {"-99", -40, 40, 200}, {"-1", 18, 90, 20}, {"-9", 0, 100, 200}, {"-32768", -500, 8000, 200},
		{"9.96921e+36", 0, 1, 200}, {"-888", 0, 1000, 200}, {"999.9", 0, 40, 2}, {"12345", 0, 100, 20},
	} {
		for _, header := range []string{"x,y", "y,x"} {
			table := piped{content: generated(header, func(i int, r *rand.Rand) string {
				if i%c.every == 1 {
					return fmt.Sprintf("%s,%.3f", c.code, r.Float64())
				}
				return fmt.Sprintf("%.2f,%.3f", c.low+(c.high-c.low)*r.Float64(), r.Float64())
			})}
			got := warningsOf(t, table)
			if !strings.Contains(got, ": "+c.code+" in ") || !strings.Contains(got, "first on line 3; if it is one, pass --na=") {
				t.Errorf("%+v: warned %q", c, got)
			}
			table.options = firstRemedy(t, got, Options{}, new(TrainingOptions))
			wantEqual(t, "warnings after the remedy", []string{warningsOf(t, table)}, []string{""})
		}
	}
}

func TestTheRemedyForACodeLosesNothingElse(t *testing.T) {
	table := piped{content: rowsOf("angle,land,y / 10,DE,0.9 / 99,NA,1.1 / 200,DE,99.00 / NA,FR,1.4 / 350,FR,0.7 / 180,DE,NA")}
	table.options = firstRemedy(t, warningsOf(t, table), Options{}, new(TrainingOptions))
	got, err := table.train(TrainingOptions{})
	must(t, err)
	wantEqual(t, "X", []string{fmt.Sprint(got.X, got.Y)}, []string{"[10 1 0 99 NaN NaN NaN 0 1 350 0 1] [0.9 1.1 1.4 0.7]"})
	batch, err := (&piped{content: table.content}).query(&got.Schema, QueryOptions{Target: true})
	must(t, err)
	wantEqual(t, "the model remembers it", batch.Y, got.Y)
}

func TestWarnings(t *testing.T) {
	noisy := func(r *rand.Rand) string {
		x := r.Float64()
		return fmt.Sprintf("%.3f,%.3f", x, math.Sin(6*x)+0.1*r.NormFloat64())
	}
	for name, c := range map[string]struct{ content, want string }{
		"a class for each row": {rowsOf("x,y / 1,1.2X / 2,3.4X / 3,5X"), `3 classes in 3 rows, so nearly every row is its own class; if they are quantities`},
		"a row counter":        {generated("n,x,y", func(i int, r *rand.Rand) string { return fmt.Sprint(i, ",", noisy(r)) }), "only names the row, pass --ignore 1"},
		"a named identifier":   {generated("CustomerId,x,y", func(_ int, r *rand.Rand) string { return fmt.Sprint(r.IntN(1e5), ",", noisy(r)) }), "like an identifier"},
		"long codes":           {generated("account,x,y", func(_ int, r *rand.Rand) string { return fmt.Sprint(1e7+r.IntN(1e7), ",", noisy(r)) }), "like an identifier"},
		"other units": {generated("x,f,y", func(_ int, r *rand.Rand) string {
			y := 30 * r.Float64()
			return fmt.Sprintf("%.2f,%.1f,%.2f", r.Float64(), 32+1.8*y, y)
		}), `from "f", which gives it away; if that will not be known beforehand, pass --ignore 2`},
		"a logarithm": {generated("x,log,y", func(_ int, r *rand.Rand) string {
			log := 3 * r.NormFloat64()
			return fmt.Sprintf("%.2f,%g,%g", r.Float64(), log, math.Exp(log))
		}), `from "log"`},
		"parts of a sum": {generated("a,x,b,y", func(_ int, r *rand.Rand) string {
			a, b := r.IntN(50), r.IntN(500)
			return fmt.Sprintf("%d,%.2f,%d,%d", a, r.Float64(), b, a+b)
		}), "pass --ignore 1,3"},
		"a pass mark": {generated("x,score,y", func(_ int, r *rand.Rand) string {
			score := r.IntN(100)
			return fmt.Sprintf("%.2f,%d,%t", r.Float64(), score, score >= 50)
		}), `from "score"`},
		"the class renamed": {generated("x,alive,y", func(_ int, r *rand.Rand) string {
			return fmt.Sprintf("%.2f,%s", r.Float64(), []string{"dead,0", "living,1"}[r.IntN(2)])
		}), `from "alive"`},
		"blank unless sold": {generated("x,buyer,y", func(_ int, r *rand.Rand) string {
			return fmt.Sprintf("%.2f,%s", r.Float64(), []string{"firm,sold", "person,sold", "firm,sold", ",sold", ",lost", ",open", ",lost", ",open"}[r.IntN(8)])
		}), `from "buyer"`},
		"gaps at random": {generated("x,buyer,y", func(_ int, r *rand.Rand) string {
			return fmt.Sprintf("%.2f,%s,%t", r.Float64(), []string{"firm", "person", ""}[r.IntN(3)], r.IntN(10) == 0)
		}), ""},
		"subtotals":         {rowsOf("k,y / a,1 / b,2 / North total,3 / a,4 / b,7 / South total,11 / a,2"), "line 4 is the sum of other rows"},
		"a total at first":  {rowsOf("k,y / World,33 / a,3 / a,4 / b,5 / b,6 / c,7 / c,8"), "line 2 is the sum of other rows"},
		"a century too few": {rowsOf("t,y / 13/12/68,1 / 13/01/69,2"), "write the years in full"},

		"a plain table":  {generated("z,x,y", func(_ int, r *rand.Rand) string { return fmt.Sprint(r.NormFloat64(), ",", noisy(r)) }), ""},
		"a heavy tail":   {generated("z,x,y", func(_ int, r *rand.Rand) string { return fmt.Sprint(math.Exp(3*r.NormFloat64()), ",", noisy(r)) }), ""},
		"a grid":         {generated("z,x,y", func(i int, r *rand.Rand) string { return fmt.Sprint(i%5*200-200, ",", noisy(r)) }), ""},
		"a top code":     {generated("z,x,y", func(_ int, r *rand.Rand) string { return fmt.Sprint(min(99, r.IntN(120)), ",", noisy(r)) }), ""},
		"many zeros":     {generated("z,x,y", func(i int, r *rand.Rand) string { return fmt.Sprint(i%2*(900+r.IntN(99)), ",", noisy(r)) }), ""},
		"whole shares":   {generated("z,x,y", func(i int, r *rand.Rand) string { return fmt.Sprint(max(float64(i%2), r.Float64()/9), ",", noisy(r)) }), ""},
		"years":          {generated("year,x,y", func(i int, r *rand.Rand) string { return fmt.Sprint(1800+i, ",", noisy(r)) }), ""},
		"a step matters": {generated("n,x,y", func(i int, r *rand.Rand) string { return fmt.Sprint(i, ",", r.Float64(), ",", math.Sin(float64(i)/9)) }), ""},
		"series that rise": {generated("a,b,y", func(i int, _ *rand.Rand) string {
			return fmt.Sprint(math.Sqrt(float64(i)), ",", i%7, ",", math.Exp(float64(i)/40))
		}), ""},
		"a simulation": {generated("a,b,y", func(_ int, r *rand.Rand) string {
			a, b := r.Float64(), r.Float64()
			return fmt.Sprint(a, ",", b, ",", a+b)
		}), ""},
		"total as a level": {generated("eclipse,x,y", func(_ int, r *rand.Rand) string {
			return []string{"Total,", "Partial,", "Annular,"}[r.IntN(3)] + noisy(r)
		}), ""},
	} {
		if got := warningsOf(t, piped{content: c.content}); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s: warned %q, want %q", name, got, c.want)
		}
	}
}

func TestTargetOfZeroAndOne(t *testing.T) {
	for task, notes := range map[string]int{"": 1, "regression": 0} {
		table := piped{content: rowsOf("x,y / 1,0 / 2,1 / 3,1.0 / 4,0")}
		got, err := table.train(TrainingOptions{Task: task})
		must(t, err)
		wantEqual(t, "classes", got.Schema.Classes(), nil)
		wantEqual(t, "notes", []int{strings.Count(strings.Join(table.notes, ""), "pass --task classification")}, []int{notes})
	}
}

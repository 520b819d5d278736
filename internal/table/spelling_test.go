package table

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

func encoded(t testingT, e encoding.Encoding, text string) string {
	t.Helper()
	out, err := e.NewEncoder().String(text)
	must(t, err)
	return out
}

// wantValues is wantEqual for values among which there may be gaps.
func wantValues(t testingT, what string, got, want []float64) {
	t.Helper()
	wantEqual(t, what, []string{fmt.Sprint(got)}, []string{fmt.Sprint(want)})
}

func TestQueriesAreSpeltAsTheirTableWas(t *testing.T) {
	const german, grouped = "km;age;y / 800;1,5;1 / 12.500;2;2 / 1.020.000;3;3", `km,age,y / 800,1.5,1 / "223,403",2,2 / "1,020,000",3,3`
	for name, c := range map[string]struct {
		training, query string
		options         Options
		want            []float64
		note            string
	}{
		"thousands":            {german, "km;age / 150.000;4", Options{}, []float64{150000, 4}, `read "150.000" as 150000`},
		"in one column":        {"km;y / 800;1 / 12.500;2 / 1.020.000;3", "km / 150.000", Options{}, []float64{150000}, ""},
		"between commas":       {"km,age,y / 800,1.5,1 / 12.500,2,2 / 1.020.000,3,3", "km,age / 150.000,2.5", Options{}, []float64{150000, 2.5}, ""},
		"in JSON":              {german, `{"km":"150.000","age":1.125}`, Options{}, []float64{150000, 1.125}, ""},
		"grouped by commas":    {grouped, `km,age / "223,403",4`, Options{}, []float64{223403, 4}, ""},
		"whole in training":    {"km;age;y / 800;1,5;1 / 900;2;2", "km;age / 1.500;4", Options{}, []float64{1500, 4}, ""},
		"points in semicolons": {"km;y / 1.5;1 / 2.5;2", "km;y / 1.125;1", Options{}, []float64{1.125}, ""},
		"a given mark":         {"km;y / 1.500;1 / 2.500;2", "km;y / 3.500;1", Options{Decimal: "comma"}, []float64{3500}, ""},
		"a given separator":    {"km~age~y / 1~2~3", "age~km / 5~4", Options{Separator: "~"}, []float64{4, 5}, ""},
		"zeros need no unit":   {"share,y / 45%,1 / 0,2 / 50%,3", "share / 0 / 0 / 45%", Options{}, []float64{0, 0, 0.45}, ""},
		"sodium is not a gap":  {"salt,y / Na,1 / K,2 / NA,3", "salt / Na / NA", Options{}, []float64{0, 1, math.NaN(), math.NaN()}, ""},

		"a bare number":   {"km;y / 1,5;1 / 2;2", "65,25", Options{}, []float64{65.25}, ""},
		"a bare amount":   {"km;y / 1,5 kg;1 / 2 kg;2", "1.250 kg", Options{}, []float64{1250}, ""},
		"a bare level":    {"c,y / 4,1 / rotary,2 / rotary,3 / 4,4", "rotary / 4", Options{}, []float64{0, 1, 1, 0}, ""},
		"a bare season":   {"s,y / 2005-06,1 / 2019-20,2", "2019-20 / 2005-06", Options{}, []float64{2019, 2005}, ""},
		"a bare gap":      {"x,y / 1,1 / 2,2", "mq / 5", Options{MissingWords: []string{"mq"}}, []float64{math.NaN(), 5}, ""},
		"a bare last gap": {german, "5;", Options{}, []float64{5, math.NaN()}, ""},

		"its own mark":          {german, "km;age / 150.000;4 / 0.5;4", Options{}, []float64{150, 4, 0.5, 4}, ""},
		"another column's mark": {german, "km;age / 150.000;4.5", Options{}, []float64{150, 4.5}, "though the training table had a decimal comma"},
		"another separator":     {german, "km,age / 150.125,4", Options{}, []float64{150.125, 4}, "though the training table had a decimal comma"},
	} {
		trained, err := (&piped{content: rowsOf(c.training), options: c.options}).train(TrainingOptions{})
		must(t, err)
		asked := piped{content: rowsOf(c.query)}
		batch, err := asked.query(&trained.Schema, QueryOptions{})
		must(t, err)
		wantValues(t, name, batch.X, c.want)
		asked.wantNote(t, c.note)
	}
}

func TestQueriesAreEncodedAsTheirTableWas(t *testing.T) {
	for name, c := range map[string]struct {
		encoding    encoding.Encoding
		first, last string
	}{
		"cp949": {korean.EUCKR, "부산", "서울"},
		"cp936": {simplifiedchinese.GBK, "北", "模"}, // whose last, C4 A3, is valid UTF-8 too
	} {
		table := piped{content: encoded(t, c.encoding, rowsOf("city,y / "+c.first+",1 / "+c.last+",2")), options: Options{Encoding: name}}
		trained, err := table.train(TrainingOptions{})
		must(t, err)
		wantEqual(t, name, trained.Schema.Inputs[0].Levels, []string{c.first, c.last})
		query := rowsOf("city / " + c.last + " / " + c.first)
		for _, content := range []string{encoded(t, c.encoding, query), query} {
			batch, err := (&piped{content: content}).query(&trained.Schema, QueryOptions{})
			must(t, err)
			wantEqual(t, name, batch.X, []float64{0, 1, 1, 0})
		}
	}
	for name := range strings.FieldsSeq("cp932 cp950 CP1250 cp850 cp874 utf-8-sig utf_8 latin_1 euc_kr mac_roman") {
		_, err := (&piped{content: "x,y\n1,2\n", options: Options{Encoding: name}}).train(TrainingOptions{})
		must(t, err)
	}
}

func TestAHeaderOfNumbers(t *testing.T) {
	const years, spectra = "land,2019,2020,2021 / Aa,1.5,1.7,1.9 / Bb,2500,2700,2950", "400,410,420 / 0.1,0.2,0.4 / 0.3,0.5,0.6 / 0.2,0.1,0.3"
	for _, c := range []struct {
		content, target string
		rows            int
	}{
		{years, "2021", 2}, {years, "land", 2}, {years, "4", 2}, {"Output,,, / " + years, "2021", 2},
		{spectra, "420", 3}, {spectra, "3", 3}, {"7,12,30 / 8,9,10", "30", 1},
		// These have none.
		{"100,200,300 / 110,220,330 / 120,240,360", "3", 3}, {"100,200,300 / 110,230,320 / 90,190,330 / 95,180,290", "3", 4},
		{"4,rotary,3 / 5,6,2 / 6,rotary,1 / 7,4,2 / 8,4,3", "3", 5},
	} {
		trained := mustTrain(t, rowsOf(c.content), TrainingOptions{Target: c.target})
		batch, err := (&piped{content: rowsOf(c.content)}).query(&trained.Schema, QueryOptions{Target: true})
		must(t, err)
		wantEqual(t, c.content, []int{len(trained.Y), len(batch.Y)}, []int{c.rows, c.rows})
	}
	s := &mustTrain(t, rowsOf("400,410,420,y / 1,2,3,4"), TrainingOptions{}).Schema
	for _, options := range []Options{{}, {Skip: 1}} {
		batch, err := (&piped{content: rowsOf("Lab 4 / 420,400,410 / 3,1,2"), options: options}).query(s, QueryOptions{})
		must(t, err)
		wantEqual(t, "by name", batch.X, []float64{1, 2, 3})
	}
	_, err := (&piped{content: rowsOf("1,y / 2,n / 3,y")}).train(TrainingOptions{})
	wantError(t, err, "the table has no header")
}

func TestRowNames(t *testing.T) {
	for _, content := range []string{
		`"x" "y" / "Car A" 1 2 / "Car B" 3 5`, `"x","y" / "7",1,2 / "12",3,5`, "x y / A 1 2 / B 3 5", "x\ty / 7\t1\t2 / 12\t3\t5", "x y / 1 1 2 / 2 3 5",
	} {
		trained := mustTrain(t, rowsOf(content), TrainingOptions{})
		wantEqual(t, content, append(trained.X, trained.Y...), []float64{1, 3, 2, 5})
		lines := strings.Split(content, " / ")
		batch, err := (&piped{content: lines[0] + "\n" + lines[2]}).query(&trained.Schema, QueryOptions{})
		must(t, err)
		wantEqual(t, content, batch.X, []float64{3})
	}
	for _, content := range []string{"x,y / a,1,5 / b,2,5", `"x" "y" / "A" 1 2 / "A" 3 5`} {
		_, err := (&piped{content: rowsOf(content)}).train(TrainingOptions{})
		wantError(t, err, "the row has 3 cells")
	}
}

func TestTabsUnderProse(t *testing.T) {
	for _, lines := range []int{70, 300} {
		for _, rows := range []int{4, 200} {
			for _, line := range []string{"This is line %[1]d of the notes", "Note %[1]d: values for the station, in 2020", "Samples of depth were gathered by hand (%[1]d)"} {
				content := numbered(line, lines) + "station name\tmean depth\ty\ta\tb\tc\td\n" + numbered("Lake Big %[1]d North\t%[1]d.5\t7\tp\tq\tr\ts", rows)
				for _, target := range []string{"y", "3"} {
					got, err := (&piped{content: content}).train(TrainingOptions{Target: target, Ignore: []string{"1", "4", "5", "6", "7"}})
					if err != nil || got.Rows != rows || got.X[1] != 1.5 {
						t.Errorf("%d lines of %q above %d rows, for %s: %v", lines, line, rows, target, err)
					}
				}
			}
		}
	}
}

func TestForeignFormatsAreNamed(t *testing.T) {
	for start, want := range map[string]string{
		"<stata_dta><header>": "Stata file; save it as CSV with export delimited", "\x72\x02\x01\x00\x03\x00": "Stata",
		"$FL2@(#) IBM SPSS": "SPSS", strings.Repeat("\x00", 12) + "\xc2\xea\x81\x60\xb3\x14": "SAS",
		gzipped(t, "X\n\x00\x00\x00\x03\x00\x04"): "write.csv", "RDX3\nX\n": "write.csv",
		"MATLAB 5.0 MAT-file, Platform": "writetable", "SQLite format 3\x00\x10": "sqlite3 -header -csv",
	} {
		_, err := (&piped{content: start + "\x00\x00"}).train(TrainingOptions{})
		wantError(t, err, want)
	}
}

package table

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// times writes cells so many times over, to follow others.
func times(n int, cells string) string { return strings.Repeat("|"+cells, n) }

func TestWhatIsALevel(t *testing.T) {
	for _, c := range []struct{ cells, levels, note string }{
		{"AA|Aa|aa|Aa|AA|aa", "AA|Aa|aa", `kept "AA" and "Aa" apart`},
		{"mW" + times(40, "mW") + times(5, "MW"), "MW|mW", "since each is common"},
		{"aa" + times(80, "AA") + times(18, "Aa"), "AA|Aa|aa", ""},
		{"RED" + times(40, "red") + "|Red|Red|blue", "blue|red", `took "red" and "Red" as the same`},
		{"male" + times(200, "Male") + times(5, "male") + "|Female", "Female|Male", ""},
		{"a b" + times(5, "a b|a  b") + "|c", "a b|c", ""},
		{"maybe" + times(5, "Yes|yes|yes"), "maybe|yes", ""},

		{"0|1|2|3+|1|3+", "0|1|2|3+", `"3+" comes again and again`},
		{"4" + times(600, "4|6|8") + "|rotary|rotary", "4|6|8|rotary", "--na=rotary if it marks a missing value"},
		{"1:10|1:20|1:40|1:20", "1:10|1:20|1:40", ""},
		{"1:10|1:20|1:80|1:160|1:20|1:10", "1:10|1:20|1:80|1:160", ""},
	} {
		table := piped{content: oneInput(",", c.cells)}
		got, err := table.train(TrainingOptions{})
		must(t, err)
		wantEqual(t, c.cells, got.Schema.Inputs[0].Levels, strings.Split(c.levels, "|"))
		table.wantNote(t, c.note)
		batch, err := table.query(&got.Schema, QueryOptions{})
		must(t, err)
		wantEqual(t, c.cells+" as queries", batch.X, got.X)
	}
	for cells, want := range map[string]string{
		"4|6|8|4|rotary": `"rotary" is not a number`, "4|6|8|4|6|rotary|rotary|oops": "is not a number", "1|2|1|2|..|..": "pass --na=..",
		"1.5|2.7|3.1|mq|mq": `"mq" is not a number`, "3/14/1848|3/-9/1848|4/15/1849": `"3/-9/1848" is not a date`,
	} {
		_, err := (&piped{content: oneInput(",", cells)}).train(TrainingOptions{})
		wantError(t, err, want)
	}
}

func TestALevelOutlivesTheRowsOfItsUsualSpelling(t *testing.T) {
	got := mustTrain(t, rowsOf("c,y / red, / red, / Red,1 / blue,2"), TrainingOptions{})
	wantEqual(t, "X", got.X, []float64{0, 1, 1, 0})
}

func TestTimesDurationsAndSeasons(t *testing.T) {
	const newYear = 1514764800 // 2018
	for cells, want := range map[string][]float64{
		"01 01 2018 00:10|13 01 2018 00:00":                   {newYear + 600, newYear + 12*86400},
		"20180101:0010|20180101:0110":                         {newYear + 600, newYear + 4200},
		"01JAN2018:10:00:00|02JAN2018:00:00:01":               {newYear + 36000, newYear + 86401},
		"23:00|24:00|1:10":                                    {82800, 86400, 4200},
		"0 days 00:01:10|2 days 01:00:00.5|-1 days +23:59:50": {70, 176400.5, -10},
		"0:01:10|1 day, 2:03:04|3 days":                       {70, 93784, 259200},
		"12:00:00|36:15:00|-0:00:30":                          {43200, 130500, -30},
		"PT1M10S|P1DT0H0M0.5S":                                {70, 86400.5},
		"1999-00|2005-06|2011-12|2019-20":                     {1999, 2005, 2011, 2019},
		"2005/06|2006/2007":                                   {2005, 2006},
		"2017-12|2018-01":                                     {newYear - 31*86400, newYear},
	} {
		trained := mustTrain(t, oneInput(";", cells), TrainingOptions{})
		wantEqual(t, cells, trained.X, want)
		for i, cell := range strings.Split(cells, "|") {
			batch, err := (&piped{content: "x\n" + cell}).query(&trained.Schema, QueryOptions{Values: true})
			must(t, err)
			wantEqual(t, cell+" alone", recoded(t, &trained.Schema, batch), want[i:i+1])
		}
	}
	wantEqual(t, "a target", mustTrain(t, rowsOf("x,y / 1,0 days 00:01:10 / 2,1 days 00:00:00"), TrainingOptions{}).Y, []float64{70, 86400})
}

func TestOneRemedyForAGapInManyColumns(t *testing.T) {
	content := "wind," + strings.Join(strings.Fields(numbered("x%d", 59)), ",") + ",y\n"
	for i := range 30 {
		content += []string{"N", "S", "mq"}[i%3]
		for j := range 59 {
			if i%(j%7+2) == 0 {
				content += ",mq"
			} else {
				content += fmt.Sprintf(",%d.5", i)
			}
		}
		content += ",1\n"
	}
	table := piped{content: content}
	_, err := table.train(TrainingOptions{})
	wantError(t, err, "pass --na=mq if")
	table.options = firstRemedy(t, err.Error(), Options{}, new(TrainingOptions))
	got, err := table.train(TrainingOptions{})
	must(t, err)
	wantEqual(t, "numeric columns", []int{len(got.Schema.NumericNames())}, []int{59})

	_, err = (&piped{content: "sex,a,b,y\nF,M,M,1\nF,M,1,1\n" + numbered("M,%[1]d,%[1]d,1", 30)}).train(TrainingOptions{})
	wantError(t, err, "pass --na=a=M,b=M if")
}

func TestAnUnnamedColumnIsAnIndexOnlyIfItCountsRows(t *testing.T) {
	for cells, inputs := range map[string]int{"0|1|2|3": 1, "7|2|5|40": 1, "0" + times(6, "1|2|3|0"): 1, "4" + times(6, "8|4|6"): 2} {
		got := mustTrain(t, ",x,y\n"+strings.ReplaceAll(cells, "|", ",1,1\n")+",1,1\n", TrainingOptions{})
		wantEqual(t, cells, []int{len(got.Schema.Inputs)}, []int{inputs})
	}
}

// arrowSchema is what pyarrow 24 writes for c, a dictionary of strings, and d, of plain strings.
const arrowSchema = "/////8gAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAEAAAAhP///wQAAAACAAAATAAAABQAAAAQABQACAAGAAcADAAAABAAEAAAAAAAAQUQAAAAFAAAAAQA" +
	"AAAAAAAAAQAAAGQAAACk////EAAYAAgABgAHAAwAEAAUABAAAAAAAAEFFAAAAEAAAAAcAAAABAAAAAAAAAABAAAAYwAAAAgACAAAAAQACAAAAAwAAAAIAAwA" +
	"CAAHAAgAAAAAAAABCAAAAAQABAAEAAAAAAAAAA=="

func TestParquetLabels(t *testing.T) {
	type row struct {
		C string  `parquet:"c,dict"`
		D string  `parquet:"d,dict"`
		Y float64 `parquet:"y"`
	}
	levelsOf := func(rows []row, arrow string) []string {
		in := mustTrain(t, parquetOf(t, rows, parquet.KeyValueMetadata("ARROW:schema", arrow)), TrainingOptions{}).Schema.Inputs
		return append(in[0].Levels, in[1].Levels...)
	}
	plain := []row{{"10", "1", 1}, {"20", "2", 2}}
	wantEqual(t, "padded", levelsOf([]row{{"010", "1", 1}, {"020", "2", 2}}, ""), []string{"010", "020"})
	wantEqual(t, "declared", levelsOf(plain, arrowSchema), []string{"10", "20"})
	wantEqual(t, "neither", levelsOf(plain, ""), nil)

	whole, err := base64.StdEncoding.DecodeString(arrowSchema)
	must(t, err)
	for i := 0; i < len(whole); i += 3 { // the rows are read whatever has become of it
		damaged := append([]byte(nil), whole...)
		damaged[i] ^= 0xff
		levelsOf(plain, base64.StdEncoding.EncodeToString(damaged))
	}
}

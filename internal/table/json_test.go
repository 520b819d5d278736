package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// The clean table in JSON.
const (
	jsonRecords = `[{"x":1.5,"colour":"red","y":10},{"x":-2.25,"colour":"gr\u00fcn","y":20},{"x":3,"colour":"red","y":30}]`
	jsonValues  = `[[1.5,"red",10],[-2.25,"grün",20],[3,"red",30]]`
	jsonLists   = `{"x":[1.5,-2.25,3],"colour":["red","grün","red"],"y":[10,20,30]}`
)

var jsonDocuments = map[string]string{
	"pandas columns": `{"x":{"0":1.5,"1":-2.25,"2":3},"colour":{"0":"red","1":"grün","2":"red"},"y":{"0":10,"1":20,"2":30}}`,
	"pandas index":   `{"7":{"x":1.5,"colour":"red","y":10},"2":{"x":-2.25,"colour":"grün","y":20},"5":{"x":3,"colour":"red","y":30}}`,
	"pandas split":   `{"columns":["x","colour","y"],"index":[0,1,2],"data":` + jsonValues + `}`,
	"pandas table": `{"schema":{"fields":[{"name":"index"},{"name":"x"},{"name":"colour"},{"name":"y"}],"primaryKey":["index"]},"data":` +
		strings.ReplaceAll(jsonRecords, `{"x"`, `{"index":0,"x"`) + `}`,
	"labels out of order":    `{"x":{"0":1.5,"1":-2.25,"2":3},"colour":{"0":"red","2":"red","1":"grün"},"y":{"2":30,"1":20,"0":10}}`,
	"lists":                  jsonLists,
	"on many lines":          "// saved today\n" + strings.ReplaceAll(jsonLists, ",", ",\n  "),
	"wrapped":                `{"data":` + jsonRecords + `}`,
	"among details":          `{"y":3,"errors":[],"meta":{"tags":["a","b"]},"results":` + jsonRecords + `,"next":NaN}`,
	"deep":                   `{"result":{"fields":[{"id":"x"},{"id":"colour"},{"id":"y"}],"records":` + jsonRecords + `}}`,
	"lists with units":       `{"latitude":52.5,"units":{"x":"m","colour":"","y":"s"},"hourly":` + jsonLists + `}`,
	"names after rows":       `{"dataset":{"data":` + jsonValues + `,"column_names":["x","colour","y"]}}`,
	"described columns":      `{"meta":{"view":{"columns":[{"id":1,"name":"x"},{"id":2,"name":"colour"},{"id":3,"name":"y"}]}},"data":` + jsonValues + `}`,
	"a header row":           `{"range":"A1:C4","values":[["x","colour","y"],` + jsonValues[1:] + `}`,
	"after a page count":     `[{"page":1},` + jsonRecords + `]`,
	"lists in a list of one": `{"chart":{"result":[` + jsonLists + `]}}`,
	"rows in lists of one":   `{"results":[{"series":[{"columns":["x","colour","y"],"values":` + jsonValues + `}]}]}`,
	"in an array of one":     `[{"data":` + jsonRecords + `}]`,
}

func TestJSONDocumentsReadAsTheCleanTable(t *testing.T) {
	want := mustTrain(t, clean, TrainingOptions{})
	for name, content := range jsonDocuments {
		t.Run(name, func(t *testing.T) {
			for _, target := range []string{"y", "3"} {
				got := mustTrain(t, content, TrainingOptions{Target: target})
				wantEqual(t, "names", got.Schema.Names(), want.Schema.Names())
				wantEqual(t, "X and Y", append(got.X, got.Y...), append(want.X, want.Y...))
			}
			batch, err := (&piped{content: content}).query(&want.Schema, QueryOptions{})
			must(t, err)
			wantEqual(t, "query X", batch.X, want.X)
		})
	}
}

func TestJSONDetails(t *testing.T) {
	for name, c := range map[string]struct {
		table      piped
		want, note string
	}{
		"absent labels":  {piped{content: `{"x":{"0":1,"2":3},"y":{"0":5,"1":6,"2":7}}`}, "[x] [1 3 NaN] [5 7 6]", ""},
		"dated rows":     {piped{content: `{"1970-01-02":{"x":"1","y":"5"},"1970-01-03":{"x":"2","y":"6"}}`}, "[index x] [86400 1 172800 2] [5 6]", ""},
		"two tables":     {piped{content: `{"a":[{"x":1,"y":5}],"b":[{"x":2.5,"y":6}]}`}, "[x] [2.5] [6]", `warning: read only the table under "b"`},
		"--sheet":        {piped{content: `{"a":[{"x":1,"y":5}],"b":[{"x":2.5,"y":6}]}`, options: Options{Sheet: "a"}}, "[x] [1] [5]", ""},
		"a sparse start": {piped{content: `{"data":[{"x":1},{"x":2,"y":4}],"links":[]}`}, "[x] [2] [4]", "1 row with no target"},
		"one row":        {piped{content: `{"x":1,"tags":[1,2],"y":5}`}, "[x tags] [1 1] [5]", ""},
	} {
		got, err := c.table.train(TrainingOptions{})
		must(t, err)
		wantEqual(t, name, []string{fmt.Sprint(got.Schema.Names(), got.X, got.Y)}, []string{c.want})
		c.table.wantNote(t, c.note)
	}

	s := schema.Numbered(2)
	batch, err := (&piped{content: `{"x1":1,"x2":2,"past":[{"x1":0,"x2":0},{"x1":9,"x2":9}]}`}).query(&s, QueryOptions{})
	must(t, err)
	wantEqual(t, "a query with a table in it", batch.X, []float64{1, 2})

	const nested = `{"features":[{"at":{"x":1},"is":{"y":5}},{"at":{"x":2},"is":{"y":6}}]}`
	_, err = (&piped{content: nested}).train(TrainingOptions{})
	wantError(t, err, `give one of "at.x", "is.y"`)
	got := mustTrain(t, nested, TrainingOptions{Target: "is.y"})
	wantEqual(t, "nested", append(got.X, got.Y...), []float64{1, 2, 5, 6})
	got = mustTrain(t, `{"hits":[{"source":{"x":1,"y":5}},{"source":{"x":2,"y":6}}]}`, TrainingOptions{Target: "source.y"})
	wantEqual(t, "each row in one object", append(got.X, got.Y...), []float64{1, 2, 5, 6})
	_, err = (&piped{content: `{"hits":[{"source":{"x":1,"y":5}},{"source":{"x":2,"y":6}}]}`}).train(TrainingOptions{})
	wantError(t, err, `give one of "source.x", "source.y"`)
}

func TestJSONOnOneLongLine(t *testing.T) {
	const rows = 50
	// Commas and NaN within text must outlast the cutting of the line.
	text := `"` + strings.Repeat(`é, NaN, \"`, source.MaxRowBytes/8/rows) + `"`
	records := "[" + strings.Repeat(`{"text":`+text+`,"x":NaN,"y":1},`, rows) + `{"text":"a","x":2,"y":3}]`
	lists := `{"text":[` + strings.Repeat(text+",", rows) + `"a"],"x":[` + strings.Repeat("NaN,", rows) + `2],"y":[` + strings.Repeat("1,", rows) + "3]}"
	for _, content := range []string{records, `{"data":` + records + "}", lists} {
		got := mustTrain(t, content, TrainingOptions{Missing: "mean"})
		wantEqual(t, "levels", got.Schema.Inputs[0].Levels, []string{"a", strings.Repeat(`é, NaN, "`, source.MaxRowBytes/8/rows)})
		wantEqual(t, "last row", append(got.X[3*rows:], got.Y[rows:]...), []float64{1, 0, 2, 3})
	}
}

func TestBrokenJSONNamesTheCause(t *testing.T) {
	long := strings.Repeat(`"`+strings.Repeat("a", 1<<16)+`",`, source.MaxRowBytes>>16+2)
	for content, want := range map[string]string{
		`{"x":[1,2],"y":[2,4,5]}`:                    `"x" has 2 values, but "y" has 3`,
		`{"columns":["x","y"],"data":[[1,2],[3]]}`:   "row 2: the row has 1 value, but the table has 2 columns",
		`{"x":[1,2,3],"y":[2,"oops",5]}`:             `row 2: column 2 ("y"): "oops" is not a number`,
		`{"data":[{"x":1,"y":2},3]}`:                 "row 2: write every row as an object",
		`{"d":[{"x":1,"y":2}]}{"d":[{"x":3,"y":4}]}`: "join the lists into one",
		"{\"d\":[\n{\"y\":1},\n{\"y\":2},\n]}":       ":4: this is not valid JSON",
		`{"data":[{"x":1,"y":2}`:                     "cut short",
		`{"x":[` + long + "\n\n?]}":                  ":3: this is not valid JSON",
		`{"x":[` + long:                              "cut short",
		`{"x":[` + long + `1]}{"x":[1]}`:             "more follows the first JSON value",
		`{"d":[{"y":1,"x":[` + long + `1]}]}`:        "row 1: the row is longer than the limit of 4 MiB",
	} {
		_, err := (&piped{content: content}).train(TrainingOptions{})
		wantError(t, err, "standard input", want)
	}
}

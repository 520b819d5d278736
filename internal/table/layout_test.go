package table

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const clean = "x,colour,y\n1.5,red,10\n-2.25,grün,20\n3,red,30\n"

func TestLayoutsReadAsTheCleanTable(t *testing.T) {
	body := strings.TrimPrefix(clean, "x,colour,y\n")
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	want := mustTrain(t, clean, TrainingOptions{})
	wantEqual(t, "X", want.X, []float64{1.5, 0, 1, -2.25, 1, 0, 3, 0, 1})

	for name, c := range map[string]struct {
		content string
		note    string
		options Options
	}{
		"tabs":                {content: swap(",", "\t"), note: "separated by tabs"},
		"decimal commas":      {content: swap(",", ";", ".", ","), note: "decimal comma"},
		"spaces":              {content: swap(",", "   "), note: "separated by spaces"},
		"spaces and commas":   {content: swap(",", " ", ".", ","), note: "decimal comma"},
		"comma and space":     {content: swap(",", ", ")},
		"padded quotes":       {content: swap(",red,", `, "red" ,`)},
		"declared separator":  {content: "sep=:\n" + swap(",", ":")},
		"given separator":     {content: swap(",", "~"), options: Options{Separator: "~"}},
		"trailing separators": {content: swap("\n", ",\n")},
		"trailing on rows":    {content: swap("0\n", "0,\n")},
		"Markdown":            {content: "```\n|x|colour|y|\n|---|---|---|\n|1.5|red|10|\n|-2.25|grün|20|\n|3|red|30|\n```\n"},
		"CRLF":                {content: swap("\n", "\r\n")},
		"CR CR LF":            {content: swap("\n", "\r\r\n")},
		"bare CR":             {content: swap("\n", "\r")},
		"no last line end":    {content: strings.TrimSpace(clean)},
		"gzip":                {content: gzipped(t, clean)},
		"BOM":                 {content: "\ufeff" + clean},
		"UTF-16":              {content: encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean)},
		"UTF-16 unmarked":     {content: encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean), note: "UTF-16"},
		"UTF-32":              {content: encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean)},
		"Windows-1252":        {content: encoded(t, charmap.Windows1252, clean), note: "line 3 is not UTF-8"},
		"given encoding":      {content: encoded(t, charmap.Macintosh, clean), options: Options{Encoding: "macintosh"}},
		"blank rows":          {content: "\n" + swap("0\n", "0\n\n,,\n"), note: "blank rows"},
		"comments":            {content: "# a \"remark\n" + swap("10\n", "10\n# another\n#and, more\n#4,red,5\n"), note: "skipped comments"},
		"commented header":    {content: "# made today\n# " + clean, note: "names from the comment"},
		"title":               {content: "Results, spring 2024\nTarget:,y\n\n" + clean, note: "skipped 2 lines above"},
		"padded title":        {content: "Results,,\nTarget:,y,\n,,\n" + clean, note: "skipped 2 lines above"},
		"long preamble":       {content: "Lab 4\nRun B\nDraft\nBy,Kim\nRig,two\nSite,north\nShift,late\nState,checked\n" + clean, note: "skipped 8 lines above"},
		"given skip":          {content: "\"odd\n1,2,3\n" + clean, options: Options{Skip: 2}},
		"units":               {content: "x,colour,y\n[m],,°C\n" + body, note: "row of units"},
		"totals":              {content: clean + "Total,,60\n", note: "row of totals on line 5"},
		"footnote":            {content: clean + "Total,,60\n\nSource: our lab\n", note: "footnote"},
		"joined files":        {content: swap("20\n", "20\n\ufeffx,colour,y\n"), note: "repeat of the header"},
		"given names":         {content: body, options: Options{Columns: []string{"x", "colour", "y"}}},
		"pandas index":        {content: ",x,colour,y\n7,1.5,red,10\n2,-2.25,grün,20\n5,3,red,30\n", note: "unnamed index"},
		"R row names":         {content: "\"x\" \"colour\" \"y\"\n\"1\" 1.5 \"red\" 10\n\"2\" -2.25 \"grün\" 20\n\"3\" 3 \"red\" 30\n"},
		"JSON Lines": {content: `{"x":1.5,"colour":"red","y":10}` + "\n// remark\n" +
			`{"y":20,"colour":"gr\u00fcn","x":-2.25}` + "\n\n" + `{"x":"3","colour":"red","y":3e1}`},
		"JSON array": {content: "[\n" + `{"x":1.5,"colour":"red","y":10},{"x":-2.25,` + "\n" +
			`"colour":"grün","y":20},{"x":3,"colour":"red","y":30}]`},
		"JSON rows": {content: `["x","colour","y"]` + "\n" + `[1.5,"red",10]` + "\n" + `[-2.25,"grün",20]` + "\n" + `[3,"red",30]`},
	} {
		t.Run(name, func(t *testing.T) {
			table := piped{content: c.content, options: c.options}
			got, err := table.train(TrainingOptions{})
			must(t, err)
			table.wantNote(t, c.note)
			wantEqual(t, "names", got.Schema.Names(), want.Schema.Names())
			wantEqual(t, "levels", got.Schema.Inputs[1].Levels, want.Schema.Inputs[1].Levels)
			wantEqual(t, "X", got.X, want.X)
			wantEqual(t, "Y", got.Y, want.Y)

			batch, err := table.query(&want.Schema, QueryOptions{Target: true})
			must(t, err)
			wantEqual(t, "query X", batch.X, want.X)
			wantEqual(t, "query Y", batch.Y, want.Y)
		})
	}
}

func TestCleanTableNeedsNoNotes(t *testing.T) {
	table := piped{content: "x,y\n1.234,2.345\n3.456,4.567\n"}
	_, err := table.train(TrainingOptions{})
	must(t, err)
	wantEqual(t, "notes", table.notes, nil)
}

func TestHeaderIsToldFromData(t *testing.T) {
	for name, c := range map[string]struct {
		content string
		options Options
		names   []string
		rows    int
	}{
		"none":              {"1,2,3\n4,5,6\n", Options{}, []string{"column2", "column3"}, 2},
		"none, with words":  {"1,red,3\n4,blue,6\n", Options{}, []string{"column2", "column3"}, 2},
		"none, under title": {"My data\n1,2,3\n4,5,6\n", Options{}, []string{"column2", "column3"}, 2},
		"none, all words":   {"a,x\nb,x\na,z\n", Options{}, []string{"column2"}, 3},
		"none, counting":    {"0,1,2\n4,5,6\n", Options{}, []string{"column2", "column3"}, 2},
		"none, semicolons":  {"1,5;2,5\n3,5;4,5\n", Options{}, []string{"column2"}, 2},
		"none, with times":  {"1,2024-03-01 10:00\n2,2024-03-02 11:00\n", Options{}, []string{"column2"}, 2},
		"all words":         {"kind,size\na,x\nb,z\n", Options{}, []string{"size"}, 2},
		"years":             {"y,2020,2021\n1,2,3\n4,5,6\n", Options{}, []string{"2020", "2021"}, 2},
		"pandas":            {"0,1,2\n4.5,5,6\n7,8,9\n", Options{}, []string{"0", "2"}, 2},
		"forced":            {"10,20\n1,2\n", Options{Header: "yes"}, []string{"20"}, 1},
		"one row":           {"y,x\n1,2\n", Options{}, []string{"x"}, 1},
		"over two lines":    {"y,\"flow\nrate\"\n1,2\n3,4\n", Options{}, []string{"flow\nrate"}, 2},
		"list in a cell":    {"y,a,b,c,tags\n1,p,q,r,s;t\n2,p,q,r,s;u\n", Options{}, []string{"a", "b", "c", "tags"}, 2},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := (&piped{content: c.content, options: c.options}).train(TrainingOptions{Target: "1"})
			must(t, err)
			wantEqual(t, "names", got.Schema.Names(), c.names)
			wantEqual(t, "rows", []int{len(got.Y)}, []int{c.rows})
		})
	}
}

func TestDataRowsAreNotSkipped(t *testing.T) {
	for name, content := range map[string]string{
		"colour codes":     "c,y\n#ff0000,1\n#00ff00,2\n#ff0000,3\n",
		"total as a level": "c,y\nTotal,1\npart,2\nTotal,3\n",
		"hash in a cell":   "c,y\n\"a\n# b\n\nc\",1\nd,2\nd,3\n",
		"unit as a level":  "c,y\nkg,1\nlb,2\nkg,3\n",
		"inch marks":       "c,y\n5\" disk,1\n3\" disk,2\n5\" disk,3\n",
	} {
		t.Run(name, func(t *testing.T) {
			wantEqual(t, "Y", mustTrain(t, content, TrainingOptions{}).Y, []float64{1, 2, 3})
		})
	}
}

func TestBrokenTablesNameTheCause(t *testing.T) {
	long := "x,y\n" + strings.Repeat("1.25,2.75\n", 20000)
	packed := gzipped(t, long)
	for name, c := range map[string]struct{ content, want string }{
		"empty":            {"\n\n", "the table is empty"},
		"header only":      {"x,y\n", "no rows"},
		"one column":       {"y\n1\n", "no column besides the target"},
		"no target":        {"a,b\n1,2\n", `--target "y": there is no such column; give one of "a", "b"`},
		"target as a word": {"a,b\n1,n\n2,y\n3,n\n", "no such column"},
		"no header":        {"1,2\n3,4\n", "give a position from 1 to 2"},
		"unsure header":    {"1,oops,3\n4,5,6\n7,8,9\n", ":1: this could be a header"},
		"short row":        {"x,z,y\n1,2,3\n4,5\n6,7,8\n", ":3: the row has 2 cells, but the table has 3"},
		"long row":         {"x,y\n1,2\n3,4,5\n6,7\n", ":3: the row has 3 cells"},
		"all rows long":    {"x,y\n1,5,2\n3,5,4\n6,5,7\n", ":2: the row has 3 cells"},
		"after two lines":  {"c,y\n\"a\nb\",1\nc,2\nc,x\n", `:5: column 2 ("y")`},
		"open quote":       {"c,y\na,1\n\"b,2\nc,3\n", ":3: a quote is left open"},
		"same names":       {"x,x,y\n1,2,3\n", `columns 1 and 2 are both named "x"`},
		"mixed encodings":  {"c,y\né,1\n\xe9,2\n", ":3: this line is not UTF-8"},
		"binary":           {"\x01\x02\x00\x00\x00\x00", "this is not text"},
		"old workbook":     {"\xd0\xcf\x11\xe0\xa1\xb1", "save it as plain .xlsx"},
		"gzip cut short":   {packed[:len(packed)-20], "gzip data is damaged or cut short"},
		"gzip no checksum": {packed[:len(packed)-4], "gzip data is damaged or cut short"},
		"JSON cut short":   {`{"x":1,"y":2}` + "\n" + `{"x":1,`, ":2: the JSON is cut short"},
		"JSON unclosed":    {`[{"x":1,"y":2}`, "cut short"},
		"JSON syntax":      {`{"x":1,"y":2}` + "\n" + `{x:1}`, ":2: this is not valid JSON"},
		"JSON same key":    {`{"x":1,"x":2,"y":2}`, `"x" comes twice`},
		"JSON NaN":         {`{"c":"NaN x","x":1,"y":2}` + "\n" + `{"c":"a","x":NaN,"y":2}`, `:2: column 2 ("x"): the cell is empty`},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := (&piped{content: c.content}).train(TrainingOptions{Missing: "stop"})
			wantError(t, err, "standard input", c.want)
		})
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for flag, o := range map[string]Options{
		"--format": {Format: "xml"}, "--encoding": {Encoding: "klingon"}, "--separator": {Separator: "ab"},
		"--decimal": {Decimal: "dot"}, "--date-order": {DateOrder: "dym"}, "--header": {Header: "2"},
		"--skip": {Skip: -1}, "--columns": {Columns: []string{"a"}}, "--categorical": {Categorical: []string{"9"}},
	} {
		_, err := (&piped{content: clean, options: o}).train(TrainingOptions{})
		wantError(t, err, flag)
	}
}

func TestPublishedFiles(t *testing.T) {
	dir := filepath.Join(os.Getenv("GPSTREAM_DATA"), "raw")
	if _, err := os.Stat(dir); err != nil {
		t.Skip("the published files are not in $GPSTREAM_DATA/raw")
	}
	for _, c := range []struct {
		file, target            string
		rows, inputs, firstX, y float64
	}{
		{"Folds5x2_pp.xlsx", "PE", 9568, 4, 14.96, 463.26},
		{"CASP-head.csv", "1", 1570, 9, 13558.3, 17.284},
		{"airfoil_self_noise.dat.txt", "6", 1503, 5, 800, 126.201},
		{"parkinsons-head.txt", "6", 600, 21, 1, 34.398},
	} {
		got := trainFile(t, filepath.Join(dir, c.file), c.target)
		wantEqual(t, c.file, []float64{float64(len(got.Y)), float64(got.Schema.Width()), got.X[0], got.Y[0]},
			[]float64{c.rows, c.inputs, c.firstX, c.y})
	}
}

package table

import (
	"math"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func FuzzText(f *testing.F) {
	for _, seed := range []string{
		clean,
		"Title\n\ny;x\n[m];kg\n1,5;1.234,5 €\n(2);3 €\nTotal;3\n",
		"# y x\n1 2e-005\r3 NA\r",
		"\xff\xfey\x00,\x00x\x00\n\x001\x00,\x002\x00",
		"y\tat\twet\na\t13/02/2024 1:00 PM\tyes\nb\t1 Mar 2024\tno\n",
		"y,\"a\nb\",\n1,\"5\"\" \xe9\",\n2,50%,\n",
		`{"y":1,"x":"a"}` + "\n" + `{"y":2,"z":[NaN]}`,
		`[[1,2],[3,null]]`,
		"HDR Ice mass\nHDR\n2002.2 0.0 134\n2002.3 -99.99 70\n2002.4 1 71\nSource: the lab\n",
		"#y at\n#m h\n$1.2M 18.00.00\n$850K 19h30\n",
		"y,k,p,spare\ndegC,,\n1,1. Male,Jan-20,\n2,2. Female,Feb-20\n3,1. Male,2020Q2\nTotal,,\nAverage,,\n",
		"y,2019,2020,2021\nAA,1.5,12.500,3+\nAa,2,1.020.000,3+\nAA,3,800,1\nAa,3,8,2\nSomme,6,2,1\n",
		"\"x\" \"y\"\n\"Car A\" 1 2\n\"Car B\" rotary 5\n",
		"y;a;b;c\n0 days 00:01:10;20160101:0010;2005-06;1:10\nPT1M;01JAN2024:10:00:00;2019-20;1:20\n36:00:00;01 01 2018 24:00;2006-07;1:10\n",
	} {
		f.Add(seed, "2021", false)
		f.Add(seed, "1", true)
		f.Add(seed, "y", false)
	}
	f.Fuzz(checkReading)
}

func FuzzJSON(f *testing.F) {
	for _, seed := range jsonDocuments {
		f.Add(seed, "y", false)
	}
	f.Add(`[{"a":{"y":1},"x":2},{"a":{"y":2},"x":-Infinity}]`, "a.y", true)
	f.Fuzz(checkReading)
}

func FuzzARFF(f *testing.F) {
	for _, body := range arffBodies {
		f.Add(arffHead+body, "y", false)
	}
	f.Add("@relation r\n@attribute d date 'yyyy-MM-dd HH:mm'\n@attribute y {0,1}\n@data\n'2024-03-01 10:00',0\n?,1\n", "y", true)
	f.Fuzz(checkReading)
}

func FuzzParquet(f *testing.F) {
	type row struct {
		C string   `parquet:"c,dict"`
		X *float64 `parquet:"x"`
		Y float64  `parquet:"y"`
	}
	rows := []row{{"a", nil, 1}, {"b", nil, 2}, {"a", new(0.5), 3}}
	f.Add(parquetOf(f, rows, parquet.DataPageVersion(1)), "y", false)
	f.Add(parquetOf(f, rows, parquet.KeyValueMetadata("ARROW:schema", arrowSchema)), "y", false)
	f.Add(parquetOf(f, rows, parquet.Compression(frameless{&parquet.Snappy, new(int)}), parquet.MaxRowsPerRowGroup(2)), "y", true)
	f.Fuzz(checkReading)
}

// FuzzWorkbook changes the parts, since the archive's checksums would stop any change to its bytes.
func FuzzWorkbook(f *testing.F) {
	f.Add(relationsTo("officeDocument", "a/b.xml"), relationsTo("worksheet", "../c.xml", "styles", "/d.xml"),
		`<workbook><sheets><sheet name="S" id="worksheet"/></sheets></workbook>`, `<s><cellXfs><xf/><xf numFmtId="14"/></cellXfs></s>`,
		`<w><sheetData><row><c t="str"><v>x</v></c><c t="str"><v>y</v></c></row><row r="3"><c s="1"><v>3</v></c><c r="B3"><v>4</v></c></row></sheetData></w>`)
	f.Fuzz(func(t *testing.T, root, relations, index, styles, sheet string) {
		checkReading(t, zipOf(t, map[string]string{
			"_rels/.rels": root, "a/_rels/b.xml.rels": relations, "a/b.xml": index, "d.xml": styles, "c.xml": sheet,
		}), "y", false)
	})
}

// checkReading wants a one-line error or a sound table, and queries that are coded
// alike on both sides of the wire.
func checkReading(t *testing.T, content, target string, fill bool) {
	o := TrainingOptions{Target: target, Missing: "drop"}
	if fill {
		o.Missing = "mean"
	}
	table := piped{content: content}
	got, err := table.train(o)
	if err != nil {
		wantError(t, err, "standard input")
		return
	}
	must(t, got.Schema.Validate())
	if len(got.Y) == 0 || len(got.X) != len(got.Y)*got.Schema.Width() {
		t.Fatalf("%d inputs for %d rows of width %d", len(got.X), len(got.Y), got.Schema.Width())
	}
	if slices.ContainsFunc(append(got.X, got.Y...), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		t.Fatalf("not finite: %v %v", got.X, got.Y)
	}
	batch, err := table.query(&got.Schema, QueryOptions{Values: true, Keep: []string{"1"}})
	if err != nil {
		wantError(t, err, "standard input")
		return
	}
	wantEqual(t, "X from the values", recoded(t, &got.Schema, batch), batch.X)
}

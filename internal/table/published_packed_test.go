package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
)

func zipOf(t testingT, parts map[string]string) string {
	t.Helper()
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for name, content := range parts {
		part, err := w.Create(name)
		must(t, err)
		_, err = io.WriteString(part, content)
		must(t, err)
	}
	must(t, w.Close())
	return out.String()
}

func relationsTo(kindsAndTargets ...string) string {
	text := "<Relationships>"
	for i := 0; i < len(kindsAndTargets); i += 2 {
		kind, target := kindsAndTargets[i], kindsAndTargets[i+1]
		text += `<Relationship Id="` + kind + `" Type="http://purl.oclc.org/ooxml/officeDocument/relationships/` + kind + `" Target="` + target + `"/>`
	}
	return text + "</Relationships>"
}

func TestWorkbookPartsAreFoundThroughRelations(t *testing.T) {
	const (
		index = `<workbook><sheets><sheet name="Data" id="worksheet"/></sheets></workbook>`
		words = `<sst><si><t>x</t></si><si><t>y</t></si></sst>`
		sheet = `<worksheet><sheetData><row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>` +
			`<row><c><v>3</v></c><c><v>4</v></c></row></sheetData></worksheet>`
	)
	for _, c := range []struct{ mainTarget, main, relations, sheetTarget, sheet string }{
		{"xl/workbook2.xml", "xl/workbook2.xml", "xl/_rels/workbook2.xml.rels", "sheets/a.xml", "xl/sheets/a.xml"},
		{"/book.xml", "book.xml", "_rels/book.xml.rels", "a.xml", "a.xml"},
		{"./a/b/Main.xml", "a/b/main.xml", "a/b/_rels/main.xml.rels", "../c/a.xml", "a/c/a.xml"},
		{"my%20book/w.xml", "my book/w.xml", "my book/_rels/w.xml.rels", "/a%20b.xml", "a%20b.xml"},
		{"xl/workbook.xml", `xl\workbook.xml`, `xl\_rels\workbook.xml.rels`, `sheets\a.xml`, `xl\sheets\a.xml`},
		{"gone.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "a.xml", "xl/a.xml"},
	} {
		got := mustTrain(t, zipOf(t, map[string]string{
			"_rels/.rels": relationsTo("thumbnail", "words.xml", "officeDocument", c.mainTarget),
			c.relations:   relationsTo("worksheet", c.sheetTarget, "sharedStrings", "/words.xml"),
			c.main:        index, c.sheet: sheet, "words.xml": words,
		}), TrainingOptions{})
		wantEqual(t, c.main, append(got.X, got.Y...), []float64{3, 4})
	}
}

func TestOtherArchivesAreNamed(t *testing.T) {
	for _, c := range []struct{ part, content, want string }{
		{"word/document.xml", "<document/>", "other document"},
		{"xl/workbook.bin", "\x83\x01", ".xlsb"},
	} {
		archive := zipOf(t, map[string]string{"_rels/.rels": relationsTo("officeDocument", c.part), c.part: c.content})
		_, err := (&piped{content: archive}).train(TrainingOptions{})
		wantError(t, err, c.want)
	}
	_, err := (&piped{content: zipOf(t, map[string]string{"table.csv": clean})}).train(TrainingOptions{})
	wantError(t, err, "unpack it")
}

// frameless writes nothing at all for a page without values.
type frameless struct {
	compress.Codec
	emptyPages *int
}

func (c frameless) Encode(dst, src []byte) ([]byte, error) {
	if len(src) == 0 {
		*c.emptyPages++
		return dst[:0], nil
	}
	return c.Codec.Encode(dst, src)
}

func TestParquetPagesWithoutValues(t *testing.T) {
	type row struct {
		X     *float64 `parquet:"x"`
		Label *string  `parquet:"label,dict"`
		Y     float64  `parquet:"y"`
	}
	for _, codec := range []compress.Codec{&parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Brotli, &parquet.Lz4Raw} {
		emptyPages := 0
		for _, written := range []compress.Codec{codec, frameless{codec, &emptyPages}} {
			var out strings.Builder
			w := parquet.NewGenericWriter[row](&out, parquet.DataPageVersion(2), parquet.Compression(written), parquet.MaxRowsPerRowGroup(2))
			_, err := w.Write([]row{{Y: 1}, {Y: 2}, {X: new(6.0), Y: 3}, {X: new(8.0), Y: 4}})
			must(t, errors.Join(err, w.Close()))
			got := mustTrain(t, out.String(), TrainingOptions{Missing: "mean"})
			wantEqual(t, codec.String(), append(got.X, got.Y...), []float64{7, 7, 6, 8, 1, 2, 3, 4})
		}
		if emptyPages == 0 {
			t.Errorf("%s: no page was written without its frame", codec)
		}
	}
}

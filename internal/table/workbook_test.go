package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/gpstream/gpstream/internal/table/source"
)

func TestWorkbookSheets(t *testing.T) {
	book := workbookOf(t, func(f *excelize.File) {
		setRows(t, f, "Sheet1", 1, 1, []any{"About this file"}, []any{"Version", 2})
		for i, sheet := range []string{"Hidden", "Spring", "Autumn"} {
			_, err := f.NewSheet(sheet)
			must(t, err)
			setRows(t, f, sheet, 2, 2, []any{"A title"}, nil, []any{"x", "y"}, []any{i, 1}, []any{"Total", 1})
		}
		must(t, f.SetSheetVisible("Hidden", false))
	})
	for sheet, want := range map[string]float64{"": 1, "autumn": 2, "2": 0} {
		got, err := (&piped{content: book, options: Options{Sheet: sheet}}).train(TrainingOptions{})
		must(t, err)
		wantEqual(t, "sheet "+sheet, got.X, []float64{want})
	}
	_, err := (&piped{content: book, options: Options{Sheet: "Winter"}}).train(TrainingOptions{})
	wantError(t, err, `no such sheet; give one of "Sheet1", "Hidden", "Spring", "Autumn"`)
}

func TestWorkbookFormatsDoNotRound(t *testing.T) {
	for _, c := range []struct {
		code     string
		from1904 bool
		stored   float64
		want     float64
	}{
		{"0.0", false, 1.23456789, 1.23456789},
		{"0%", false, 0.456, 0.456},
		{`[Red]#,##0 "days"`, false, 45352, 45352},
		{"General", false, 45352, 45352},
		{"[h]:mm", false, 1.5, 1.5},
		{"mm/dd/yy", false, 45352, unix(3, 1)},
		{"mm/dd/yy", true, 45352 - 1462, unix(3, 1)},
		{"[$-409]d mmm yyyy hh:mm:ss.000", false, 45352 + 43200.25/86400, unix(3, 1) + 43200.25},
		{"h:mm AM/PM", false, 0.75, 18 * 3600},
	} {
		book := workbookOf(t, func(f *excelize.File) {
			setRows(t, f, "Sheet1", 1, 1, []any{"x", "y"}, []any{c.stored, 1})
			style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &c.code})
			must(t, errors.Join(err, f.SetCellStyle("Sheet1", "A2", "A2", style),
				f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &c.from1904})))
		})
		wantEqual(t, c.code, mustTrain(t, book, TrainingOptions{}).X, []float64{c.want})
	}
}

// withSheet returns a workbook whose sheet is the given XML.
func withSheet(t *testing.T, sheet string) string {
	t.Helper()
	book := workbookOf(t, func(*excelize.File) {})
	original, err := zip.NewReader(strings.NewReader(book), int64(len(book)))
	must(t, err)
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, part := range original.File {
		if part.Name != "xl/worksheets/sheet1.xml" {
			must(t, w.Copy(part))
			continue
		}
		content, err := w.Create(part.Name)
		must(t, err)
		_, err = io.WriteString(content, "<worksheet><sheetData>"+sheet)
		must(t, err)
	}
	must(t, w.Close())
	return out.String()
}

func TestWorkbookFaults(t *testing.T) {
	const (
		start = `<row><c t="inlineStr"><is><r><t>x</t></r><rPh><t>ekkusu</t></rPh></is></c><c t="str"><v>y</v></c></row>` +
			`<row><c><f>0+1</f><v>1</v></c><c><v>2</v></c></row>`
		end = "</sheetData></worksheet>"
	)
	whole := withSheet(t, start+end)
	wantEqual(t, "names", mustTrain(t, whole, TrainingOptions{}).Schema.Names(), []string{"x"})
	for want, content := range map[string]string{
		`sheet "Sheet1", row 9: column 1 ("x"): "#N/A"`: withSheet(t, start+`<row r="9"><c t="e"><v>#N/A</v></c><c><v>2</v></c></row>`+end),
		"row 2: the workbook is damaged":                withSheet(t, start),
		`shared text "7" is absent`:                     withSheet(t, start+`<row><c t="s"><v>7</v></c></row>`+end),
		"longer than the limit of 4 MiB":                withSheet(t, start+"<row><c><v>"+strings.Repeat("1", 2*source.MaxRowBytes)),
		"visible sheets are empty":                      withSheet(t, end),
		"damaged or cut short":                          whole[:len(whole)/2],
	} {
		_, err := (&piped{content: content}).train(TrainingOptions{Missing: "stop"})
		wantError(t, err, want)
	}
}

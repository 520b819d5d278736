package table

import (
	"encoding/csv"
	"encoding/json"
	"flag"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"pgregory.net/rapid"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/field"
)

type sampleRow struct {
	Size   float64   `json:"size"   parquet:"size"`
	Colour string    `json:"colour" parquet:"colour"`
	Wet    bool      `json:"wet"    parquet:"wet"`
	At     time.Time `json:"at"     parquet:"at"`
	Y      float64   `json:"y"      parquet:"y"`
}

var (
	sampleHeader  = []string{"size", "colour", "wet", "at", "y"}
	sampleColours = []string{"a, b", "a;b", "grün", "light blue", "say \"hi\"", "two\nlines"} // in order
)

// toFifteenDigits rounds as excelize does when it saves a workbook.
func toFifteenDigits(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 15, 64), 64)
	return rounded
}

func drawRows(t *rapid.T) []sampleRow {
	number := rapid.OneOf(rapid.Map(rapid.Float64Range(-1e300, 1e300), toFifteenDigits),
		rapid.Map(rapid.IntRange(-9999, 9999), func(n int) float64 { return float64(n) / 1000 }))
	// The first rows use every level, and settle the decimal mark and date order.
	var rows []sampleRow
	for _, colour := range append(sampleColours, sampleColours[0]) {
		rows = append(rows, sampleRow{0.5, colour, true, time.Date(2024, 3, 13, 0, 0, 0, 0, time.UTC), 0.5})
	}
	rows = append(rows, rapid.SliceOfN(rapid.Custom(func(t *rapid.T) sampleRow {
		return sampleRow{
			number.Draw(t, "size"), rapid.SampledFrom(sampleColours).Draw(t, "colour"), rapid.Bool().Draw(t, "wet"),
			time.Unix(rapid.Int64Range(0, 4e9).Draw(t, "at"), 0).UTC(), number.Draw(t, "y"),
		}
	}), 0, 20).Draw(t, "rows")...)
	return rapid.Permutation(rows).Draw(t, "order")
}

func delimitedOf(t *rapid.T, rows []sampleRow, sep rune, decimal string) string {
	layout := rapid.SampledFrom([]string{time.RFC3339, "02/01/2006 15:04:05", "1/2/2006 3:04:05 PM", time.RFC1123}).Draw(t, "layout")
	number := func(v float64) string { return strings.Replace(strconv.FormatFloat(v, 'g', -1, 64), ".", decimal, 1) }
	records := [][]string{sampleHeader}
	for _, r := range rows {
		records = append(records, []string{number(r.Size), r.Colour, strconv.FormatBool(r.Wet), r.At.Format(layout), number(r.Y)})
	}
	var text strings.Builder
	w := csv.NewWriter(&text)
	w.Comma, w.UseCRLF = sep, rapid.Bool().Draw(t, "crlf")
	must(t, w.WriteAll(records))
	return text.String()
}

var sampleFormats = map[string]func(*rapid.T, []sampleRow) string{
	"commas":     func(t *rapid.T, rows []sampleRow) string { return delimitedOf(t, rows, ',', ".") },
	"tabs":       func(t *rapid.T, rows []sampleRow) string { return delimitedOf(t, rows, '\t', ".") },
	"spaces":     func(t *rapid.T, rows []sampleRow) string { return delimitedOf(t, rows, ' ', ".") },
	"semicolons": func(t *rapid.T, rows []sampleRow) string { return delimitedOf(t, rows, ';', ",") },
	"Parquet":    func(t *rapid.T, rows []sampleRow) string { return parquetOf(t, rows) },
	"JSON Lines": func(t *rapid.T, rows []sampleRow) string {
		var text strings.Builder
		for _, r := range rows {
			must(t, json.NewEncoder(&text).Encode(r))
		}
		return text.String()
	},
	"xlsx": func(t *rapid.T, rows []sampleRow) string {
		return workbookOf(t, func(f *excelize.File) {
			must(t, f.SetSheetRow("Sheet1", "A1", &sampleHeader))
			for i, r := range rows {
				setRows(t, f, "Sheet1", 1, i+2, []any{r.Size, r.Colour, r.Wet, r.At, r.Y})
			}
		})
	},
}

func TestRoundTrip(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		must(t, seed.Set("1"))
	}
	for name, save := range sampleFormats {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			rows := drawRows(t)
			var x, y []float64
			for _, r := range rows {
				x = append(x, r.Size)
				for _, colour := range sampleColours {
					x = append(x, field.Bool(colour == r.Colour).Float())
				}
				x, y = append(x, field.Bool(r.Wet).Float(), float64(r.At.Unix())), append(y, r.Y)
			}
			table := piped{content: save(t, rows)}
			if rapid.Bool().Draw(t, "gzip") {
				table.content = gzipped(t, table.content)
			}
			got, err := table.train(TrainingOptions{})
			must(t, err)
			wantEqual(t, "X", got.X, x)
			wantEqual(t, "Y", got.Y, y)

			batch, err := table.query(&got.Schema, QueryOptions{Values: true})
			must(t, err)
			wantEqual(t, "query X", batch.X, x)
			wantEqual(t, "X from the values", recoded(t, &got.Schema, batch), x)
		}))
	}
}

// recoded codes a batch's values as the far side of the wire would.
func recoded(t testingT, s *schema.Schema, b *Batch) []float64 {
	t.Helper()
	coder, err := s.Bind(nil)
	must(t, err)
	width := s.Width()
	x := make([]float64, len(b.Values)*width)
	for i, row := range b.Values {
		must(t, coder.Code(x[i*width:(i+1)*width], row))
	}
	return x
}

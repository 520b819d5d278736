package table

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/source"
)

// endless repeats its text for ever, so only a limit can end the reading of it.
type endless string

func (e endless) Read(p []byte) (n int, _ error) {
	for n == 0 || n+len(e) <= len(p) {
		n += copy(p[n:], e)
	}
	return n, nil
}

func TestEndlessInputMeetsALimit(t *testing.T) {
	for name, c := range map[string]struct{ start, repeated, want string }{
		"line":       {"x,y\n1,", "1", ":2: the row is longer than the limit of 4 MiB"},
		"quote":      {"x,y\n1,2\n\"", strings.Repeat("a", 99) + "\n", ":3: the row is longer than the limit of 4 MiB; is a quote left open?"},
		"JSON value": {`{"x":1}{"x":[`, strings.Repeat("1,", 50) + "\n", ":1: the row is longer than the limit of 4 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			r, err := Open("-", Options{Stdin: io.MultiReader(strings.NewReader(c.start), endless(c.repeated))})
			must(t, err)
			_, err = ReadTraining(r, TrainingOptions{Target: "y"})
			wantError(t, err, c.want)
		})
	}
}

func TestLimitsAreNamed(t *testing.T) {
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: 1 << 40})
	must(t, err)
	must(t, archive.Close())
	header := func(inputs int) string { return strings.ReplaceAll(numbered("x%d", inputs), "\n", ",") + "y\n" }
	comments := gzipped(t, strings.Repeat("# "+strings.Repeat("a", 1<<16)+"\n", 16))

	for name, c := range map[string]struct{ content, want string }{
		"cell":       {"x,y\n" + strings.Repeat("a", source.MaxCellBytes+1) + ",1\n", ":2: column 1: the cell is longer than the limit of 128 KiB"},
		"columns":    {header(source.MaxColumns), "limit of 16384 columns"},
		"JSON keys":  {"{" + numbered(`"k%d":1,`, source.MaxColumns) + `"y":1}`, "limit of 16384 columns"},
		"inputs":     {header(schema.MaxWidth + 1), "4097 inputs; the limit is 4096"},
		"levels":     {"a,b,c,d,e,f,g,h,i,y\n" + strings.Repeat(numbered(strings.Repeat("l%[1]d,", 9)+"1", 500), 2), "4500 inputs; the limit is 4096; --ignore"},
		"level text": {"a,b,y\n" + strings.Repeat(numbered("a%0999[1]d,b%0999[1]d,1", 300), 2), "the limit is 512 KiB"},
		"values":     {"a,b,c,d,e,f,g,h,y\n" + strings.Repeat(numbered(strings.Repeat("l%[1]d,", 8)+"1", 500), 104), "limit of 200000000 values"},
		"gzip":       {strings.Repeat(comments, 100), "unpacks past the limit of 64 MiB"},
		"workbook":   {bomb.String(), "unpacks past the limit of 64 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := (&piped{content: c.content}).train(TrainingOptions{})
			wantError(t, err, c.want)
		})
	}
}

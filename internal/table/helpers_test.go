package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// testingT is what *testing.T and *rapid.T have in common.
type testingT interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t testingT, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// piped is a table given on standard input, and what was said about it.
type piped struct {
	content string
	options Options
	notes   []string
}

func (p *piped) open() (*Reader, error) {
	o := p.options
	o.Stdin = strings.NewReader(p.content)
	o.Note = func(note string) { p.notes = append(p.notes, note) }
	return Open("-", o)
}

func (p *piped) train(o TrainingOptions) (*Training, error) {
	if o.Target == "" {
		o.Target = "y"
	}
	r, err := p.open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return ReadTraining(r, o)
}

// query reads the whole table, in small batches, and joins them.
func (p *piped) query(s *schema.Schema, o QueryOptions) (*Batch, error) {
	r, err := p.open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	q, err := NewQueries(r, s, o)
	if err != nil {
		return nil, err
	}
	var all Batch
	for {
		b, err := q.Next(3)
		if errors.Is(err, io.EOF) {
			return &all, nil
		}
		if err != nil {
			return nil, err
		}
		all.Complete = append(all.Complete, b.Complete...)
		all.X, all.Y = append(all.X, b.X...), append(all.Y, b.Y...)
		all.Weights = append(all.Weights, b.Weights...)
		all.Values, all.Kept = append(all.Values, b.Values...), append(all.Kept, b.Kept...)
	}
}

// wantNote checks that exactly one note holds part, unless part is empty.
func (p *piped) wantNote(t testingT, part string) {
	t.Helper()
	n := 0
	for _, note := range p.notes {
		if strings.Contains(note, part) {
			n++
		}
	}
	if part != "" && n != 1 {
		t.Fatalf("%d notes hold %q, want 1: %q", n, part, p.notes)
	}
}

func mustTrain(t testingT, content string, o TrainingOptions) *Training {
	t.Helper()
	training, err := (&piped{content: content}).train(o)
	must(t, err)
	return training
}

func wantError(t testingT, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) || strings.Contains(err.Error(), "\n") {
			t.Fatalf("error %q, want one line with %q", err, part)
		}
	}
}

func wantEqual[T comparable](t testingT, what string, got, want []T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func gzipped(t testingT, content string) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, content)
	must(t, errors.Join(err, w.Close()))
	return packed.String()
}

func workbookOf(t testingT, fill func(*excelize.File)) string {
	t.Helper()
	f := excelize.NewFile()
	fill(f)
	saved, err := f.WriteToBuffer()
	must(t, errors.Join(err, f.Close()))
	return saved.String()
}

func setRows(t testingT, f *excelize.File, sheet string, column, firstRow int, rows ...[]any) {
	t.Helper()
	for i, row := range rows {
		name, err := excelize.CoordinatesToCellName(column, firstRow+i)
		must(t, errors.Join(err, f.SetSheetRow(sheet, name, &row)))
	}
}

func writeFile(tb testing.TB, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "table")
	must(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func trainFile(tb testing.TB, path, target string) *Training {
	tb.Helper()
	r, err := Open(path, Options{})
	must(tb, err)
	defer r.Close()
	training, err := ReadTraining(r, TrainingOptions{Target: target})
	must(tb, err)
	return training
}

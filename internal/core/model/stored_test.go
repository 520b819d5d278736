package model_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/committee"
	"github.com/gpstream/gpstream/pkg/field"
)

// storedAnswers is what the release that wrote a model answered for storedRows.
type storedAnswers struct {
	Version string
	Rules   map[combine.Rule][]float64 // means, variances and probabilities, end to end
}

var (
	storedColumns = []string{"area", "place", "garden", "sold", "price"}
	storedRows    = [][]field.Value{
		{field.Number(100), field.Text("town"), field.Bool(true), field.Text("2024-06-01"), field.Number(300)},
		{{}, field.Text("village"), field.Bool(false), field.Text("2024-02-03T04:05:06Z"), field.Number(180)},
	}
)

// The files in testdata are users' models from past releases. They must go on
// opening, and answering as they did: never write them again.
func TestStoredModelsOpenAndAnswerAsTheyDid(t *testing.T) {
	paths, _ := filepath.Glob("testdata/format*/*.gpm")
	if len(paths) < 11 {
		t.Fatalf("found only %v", paths)
	}
	for _, path := range paths {
		t.Run(path, func(t *testing.T) {
			m, err := committee.Load(path)
			if err != nil {
				t.Fatal(err)
			}
			var want storedAnswers
			if err := json.Unmarshal(read(t, strings.TrimSuffix(path, ".gpm")+".json"), &want); err != nil || len(want.Rules) == 0 {
				t.Fatal("no answers:", err)
			}
			for rule, answers := range want.Rules {
				p, err := m.PredictFields(t.Context(), storedColumns, storedRows, combine.Options{Rule: rule})
				if err != nil {
					t.Fatal(err)
				}
				golden.Near(t, string(rule), slices.Concat(p.Mean, p.Variance, slices.Concat(p.Probability...)), answers, 1e-6)
			}
			// Saving and publishing must keep the version by which users roll back.
			var again bytes.Buffer
			if err := m.Write(&again); err != nil || m.Version() != want.Version || !bytes.Equal(again.Bytes(), read(t, path)) {
				t.Errorf("version %s, want %s; writing it again gave other bytes, or %v", m.Version(), want.Version, err)
			}
		})
	}
}

func read(t *testing.T, path string) []byte {
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

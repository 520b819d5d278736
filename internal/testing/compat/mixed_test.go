//go:build release && unix

package compat

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/internal/testing/programs"
)

func TestModelsOfTheReleasePredictAsTheyDid(t *testing.T) {
	t.Parallel()
	var rules []string
	pipetest.Must(t, json.Unmarshal([]byte(release.Run(t, "ask", "rules")), &rules))
	for name, c := range map[string]struct {
		classifier bool
		flags      []string
	}{
		"regression":               {},
		"least-squares classifier": {classifier: true},
		"svgp classifier":          {classifier: true, flags: []string{"--classifier", "svgp"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			target := asNumber
			if c.classifier {
				target = asClass
			}
			model := train(t, release, table(t, 1, 800, target), slices.Concat(severalCells, c.flags)...)
			predict := []string{"predict", model, queries(t, 2)}
			checkBytes(t, "the default rule", today.Run(t, "gpstream", predict...), release.Run(t, "gpstream", predict...))

			var compared []string
			for _, rule := range rules {
				args := slices.Concat(predict, []string{"--rule", rule})
				var stderr bytes.Buffer
				cmd := release.Command(t, "gpstream", args...)
				cmd.Stderr = &stderr
				want, err := cmd.Output()
				if c.classifier && strings.Contains(stderr.String(), "does not apply") {
					continue
				}
				if err != nil {
					t.Fatalf("the release, under %s: %v\n%s", rule, err, &stderr)
				}
				checkBytes(t, rule, today.Run(t, "gpstream", args...), string(want))
				compared = append(compared, rule)
			}
			if len(compared) == 0 {
				t.Errorf("none of %q applies", rules)
			}
			t.Logf("compared %q", compared)
		})
	}
}

func checkBytes(t *testing.T, what, got, want string) {
	t.Helper()
	if got == want {
		return
	}
	gotLines, wantLines := strings.Split(got, "\n"), strings.Split(want, "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Errorf("%s: line %d is\n%s\nand the release writes\n%s", what, i+1, gotLines[i], wantLines[i])
			return
		}
	}
	t.Errorf("%s: %d lines, and the release writes %d", what, len(gotLines), len(wantLines))
}

// The model is trained without flags, so that it has whatever today's train does
// by default to a date, a category and a skewed target.
func TestClientsOfTheReleaseGetTodaysAnswers(t *testing.T) {
	t.Parallel()
	model, rows := train(t, today, table(t, 1, 1200, asNumber)), queries(t, 2)
	address := programs.FreeAddress(t)
	startBroker(t, today, address, t.TempDir())
	site := connect(t, address)
	today.Run(t, "gpstream", "publish", model, "--name", "m", "-s", address)
	today.Start(t, "expertd", "-s", address)
	today.Start(t, "aggregatord", "-s", address)
	awaitModel(site)

	want := momentsOfCSV(t, today.Run(t, "gpstream", "predict", model, rows))
	checkMoments(t, "Client.Predict", momentsOf(ask(t, address, "predict", rows)), want)
	checkMoments(t, "Client.Stream", momentsOf(ask(t, address, "stream", rows)), want)
	// Last, since ingest has no deadline for daemons that do not answer.
	checkMoments(t, "ingest", momentsOfCSV(t, release.Run(t, "ingest", rows, "--model", "m", "--batch", "37", "-s", address)), want)
}

//go:build release && unix

package compat

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/internal/testing/programs"
)

func TestModelsOfTheReleasesPredictAsTheyDid(t *testing.T) {
	t.Parallel()
	forEachRelease(t, func(t *testing.T, r *release) {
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
				model := train(t, r.Dir, table(t, 1, 800, target), slices.Concat(severalCells, c.flags)...)
				r.checkRules(t, c.classifier, "predict", model, queries(t, 2))
			})
		}
	})
}

// checkRules compares what a command writes under the default rule, and under each that the release applies.
func (r *release) checkRules(t *testing.T, classifier bool, predict ...string) {
	checkBytes(t, "the default rule", today.Run(t, "gpstream", predict...), r.Run(t, "gpstream", predict...))

	var rules, compared []string
	pipetest.Must(t, json.Unmarshal([]byte(r.Run(t, "ask", "rules")), &rules))
	for _, rule := range rules {
		args := slices.Concat(predict, []string{"--rule", rule})
		var stderr bytes.Buffer
		cmd := r.Command(t, "gpstream", args...)
		cmd.Stderr = &stderr
		want, err := cmd.Output()
		if classifier && strings.Contains(stderr.String(), "does not apply") {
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
}

func TestDefaultModelsOfTheLastReleasePredictAsTheyDid(t *testing.T) {
	t.Parallel()
	// Some have gaps, and the last has a new level and lies far from the training rows.
	asked := writeTable(t, append(withGaps(sales(2, 60, asNumber)), []string{"2031-05-01", "airport", "9", "-4", "1"}))
	for name, c := range map[string]struct {
		rows       [][]string
		classifier bool
		summary    string // by which the release shows that the model has the part in question
	}{
		"a transform":  {rows: sales(1, 600, asNumber), summary: `Target .*log`},
		"a trend":      {rows: rising(sales(1, 300, asNumber)), summary: `Target .*trend`},
		"gaps":         {rows: withGaps(sales(1, 300, asNumber)), summary: `kept rows with \d+ missing`},
		"repeats":      {rows: repeated(sales(1, 100, asNumber)), summary: `300 of the 400 rows repeat`},
		"a classifier": {rows: withGaps(sales(1, 300, asClass)), classifier: true, summary: `3 classes`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			model, summary := trainAndSummarise(t, last.Dir, writeTable(t, c.rows))
			if !regexp.MustCompile(c.summary).MatchString(summary) {
				t.Errorf("the summary lacks %q; choose another table:\n%s", c.summary, summary)
			}
			predict := []string{"predict", model, asked, "--with", "novelty"}
			if c.classifier {
				last.checkRules(t, true, predict...)
				return
			}
			last.checkRules(t, false, append(predict, "--level", "0.8", "--quantiles", "0.01,0.5,0.9")...)
			local := slices.Concat(predict, []string{"--with", "gradient,sd-gradient", "--samples", "2", "--seed", "3"}) // which only the default rule gives
			checkBytes(t, "gradients and draws", today.Run(t, "gpstream", local...), last.Run(t, "gpstream", local...))
		})
	}
}

// withGaps takes one input from every third row, each input in turn.
func withGaps(rows [][]string) [][]string {
	for i := 0; i < len(rows); i += 3 {
		rows[i][i%4] = ""
	}
	return rows
}

// rising puts the rows in the order of their dates, and gives them a target that grows all the while.
func rising(rows [][]string) [][]string {
	slices.SortFunc(rows, slices.Compare)
	random := rand.New(rand.NewPCG(0, 0))
	for i, row := range rows {
		row[4] = asNumber(float64(i-100) + 10*random.NormFloat64())
	}
	return rows
}

// repeated measures each row four times, with four results.
func repeated(rows [][]string) (all [][]string) {
	random := rand.New(rand.NewPCG(0, 0))
	for _, row := range rows {
		y, _ := strconv.ParseFloat(row[4], 64) // asNumber wrote it
		for range 4 {
			all = append(all, append(slices.Clone(row[:4]), asNumber(y*(1+0.1*random.NormFloat64()))))
		}
	}
	return all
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

// The default model has whatever today's train does unasked to a date, a category and a skewed target.
// A release need not open either file, but reads the schemas from the broker.
func TestClientsOfTheReleasesGetTodaysAnswers(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{
		"default":  nil,
		"weighted": {"--row-weight", "staff", "--map", "none", "--kernel", "matern52"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			model, rows := train(t, today, table(t, 1, 1200, asNumber), flags...), queries(t, 2)
			address := programs.FreeAddress(t)
			startLearning(t, model, address)

			want := momentsOfCSV(t, today.Run(t, "gpstream", "predict", model, rows))
			for _, r := range releases {
				checkMoments(t, r.name+" Client.Predict", momentsOf(r.ask(t, address, "predict", rows)), want)
				checkMoments(t, r.name+" Client.Stream", momentsOf(r.ask(t, address, "stream", rows)), want)
				// After those, since ingest has no deadline for daemons that do not answer.
				checkMoments(t, r.name+" ingest", momentsOfCSV(t, r.Run(t, "ingest", rows, "--model", "m", "--batch", "37", "-s", address)), want)
			}
			last.teach(t, address, rows, 100)
		})
	}
}

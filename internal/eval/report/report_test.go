package report

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/pkg/combine"
)

func wantFigures(t *testing.T, page *Page, want ...string) {
	t.Helper()
	var titles []string
	for _, s := range page.Sections {
		for _, f := range s.Figures {
			if titles = append(titles, f.Title); f.Reading == "" {
				t.Errorf("%s has no line on how to read it", f.Title)
			}
		}
	}
	if !slices.Equal(titles, want) {
		t.Errorf("the figures are %q, want %q", titles, want)
	}
}

func TestRegressionReport(t *testing.T) {
	page, html := render(t, trained(t, synthetic.Liu(400, 1), 4), rowsOf(synthetic.Liu(4000, 2)))
	wantFigures(t, page, "Predicted against actual", "Calibration", "Residuals", "Relevance", "x1", "Coverage by x1", "RMSE", "Coverage", "DGEA’s graph of experts")
	wantText(t, html, "scored on 4,000 rows", "A random sample of 1,500 rows", "4 experts in", "Those marked *", "* on a sample of", ">poe *<")
	for _, rule := range combine.Rules() {
		wantText(t, html, `<th scope="row">`+string(rule)+"</th>")
	}
}

func TestClassifierReport(t *testing.T) {
	data := classified(wave(200, 1), 3)
	page, html := render(t, trained(t, data, 2), rowsOf(data))
	wantFigures(t, page, "Reliability", "Confusion", "Errors by class", "Relevance", "x1", "Accuracy by x1", "Error rate", "NLPD", "Calibration error")
	wantText(t, html, "3 classes", "Not scored: grbcm, qbcm, npae, dgea")
	if strings.Contains(html, "sample") {
		t.Error("the page speaks of a sample, though every row was used")
	}
}

func TestTwoClassesShowWhatAThresholdDoes(t *testing.T) {
	data := classified(wave(100, 1), 2)
	m := trained(t, data, 1)
	page, html := render(t, m, rowsOf(data))
	// The rules of one expert agree, so they get no bars.
	positive := m.Head.Schema.Target.Levels[1]
	wantFigures(t, page, "Reliability", "Confusion", "Precision and recall of "+positive, "Relevance", "x1", "Accuracy by x1")
	wantText(t, html, "AUC")
}

func TestAGroupThatIsMissedStandsOut(t *testing.T) {
	const flag = "short by more than chance"
	m, test := trained(t, synthetic.Liu(400, 1), 1), rowsOf(synthetic.Liu(500, 2))
	if _, html := render(t, m, test); strings.Contains(html, flag) {
		t.Error("a group of honest intervals is flagged")
	}
	limit := slices.Sorted(slices.Values(test.X))[100]
	for i, x := range test.X {
		if x < limit {
			test.Y[i] += 100
		}
	}
	_, html := render(t, m, test)
	wantText(t, html, flag, ">0%<")
}

func TestHardCases(t *testing.T) {
	changed := func(d train.Data, x, y func(float64) float64) train.Data {
		for i := range d.X {
			d.X[i] = x(d.X[i])
		}
		for i := range d.Y {
			d.Y[i] = y(d.Y[i])
		}
		return d
	}
	line := func(slope, offset float64) func(float64) float64 {
		return func(v float64) float64 { return slope*v + offset }
	}
	for name, c := range map[string]struct {
		data              train.Data
		experts, testRows int
		want              string
	}{
		"one test row":         {wave(60, 1), 2, 1, "only 1 complete row"},
		"one row to classify":  {classified(wave(60, 1), 3), 2, 1, "Reliability"},
		"one training row":     {wave(1, 1), 1, 1, "1 training row"},
		"one expert":           {wave(60, 1), 1, 60, "Coverage by x1"},
		"more cells than dots": {wave(560, 1), 140, 5, "share the 128 dots"},
		"constant target":      {changed(wave(60, 1), line(1, 0), line(0, 7)), 3, 60, "the target is 7 in every row"},
		"zero target":          {changed(wave(60, 1), line(1, 0), line(0, 0)), 3, 60, "with 0 links"},
		"no varying input":     {changed(wave(60, 2), line(0, 0.1), line(1, 0)), 1, 60, "no input that moves the prediction"},
		"huge offsets":         {changed(wave(60, 1), line(10, 1e15), line(1, -1e12)), 2, 60, "actual + 1000000000000"},
		"huge units":           {changed(wave(60, 1), line(1e200, 0), line(1e90, 0)), 2, 60, "e199<"},
		"tiny units":           {changed(wave(60, 1), line(1e-200, 0), line(1e-90, 0)), 2, 60, "e−201<"},
		"hundreds of columns":  {wave(40, 300), 1, 40, "288 others"},
		"a hundred classes":    {classified(wave(200, 1), 100), 2, 200, "the other 91 share the last row"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, html := render(t, trained(t, c.data, c.experts), rowsOf(c.data).Slice(0, c.testRows))
			wantText(t, html, c.want)
		})
	}
}

func TestRowsFarFromTheTrainingData(t *testing.T) {
	_, html := render(t, trained(t, wave(60, 1), 2), model.Rows{X: []float64{1e300, -1e300}, Y: []float64{0, 1}})
	wantText(t, html, "2 rows far from the training data")
}

func TestBuildStopsWhenCancelled(t *testing.T) {
	data := wave(60, 1)
	m := trained(t, data, 2)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Build(ctx, m, rowsOf(data), testOptions()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want it cancelled", err)
	}
}

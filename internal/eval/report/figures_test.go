package report

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

func TestCalibrationTellsHonestFromOverconfident(t *testing.T) {
	const rows = 20_000
	rng, y, mean := rand.New(rand.NewPCG(1, 1)), make([]float64, rows), slices.Repeat([]float64{5}, rows)
	for i := range y {
		y[i] = 5 + 2*rng.NormFloat64()
	}
	for _, claimedSD := range []float64{2, 1} {
		p := prediction.Prediction{Mean: mean, Variance: slices.Repeat([]float64{claimedSD * claimedSD}, rows)}
		prediction.SetGaussianQuantiles(&p, score.Distribution())
		for _, point := range calibration(y, p.Quantiles) {
			if want := math.Erf(math.Erfinv(point.X) * claimedSD / 2); math.Abs(point.Y-want) > 0.015 {
				t.Errorf("sd %g: the %g interval holds %g of the rows, want %g", claimedSD, point.X, point.Y, want)
			}
		}
	}
}

func TestSweepsAreInTheTablesUnits(t *testing.T) {
	m := trained(t, mixed(200), 1)
	s := &study{Model: m, predictor: engine.NewPredictor(m, engine.DefaultMemory)}
	held := []float64{70, newYear, 0, 0, 1, 0} // its target is 1009
	training, err := newSurvey(m)
	if err != nil {
		t.Fatal(err)
	}
	sweeps, err := s.sweeps(t.Context(), training, []int{massColumn, dayColumn, wetColumn, siteColumn}, held)
	if err != nil {
		t.Fatal(err)
	}
	mass, day := sweeps[massColumn].values, sweeps[dayColumn].values
	if low, high := mass[0], mass[len(mass)-1]; low < 50 || low > 52 || high < 98 || high > 100 {
		t.Errorf("mass runs from %g to %g, want about 50 to 100", low, high)
	}
	want := [][]float64{wetColumn: {1009, 1012}, siteColumn: {1007, 1009, 1011}}
	for i := range mass {
		want[massColumn] = append(want[massColumn], 1002+mass[i]/10)
		want[dayColumn] = append(want[dayColumn], 1009+2*(day[i]-newYear)/86400/365)
	}
	for column, w := range sweeps {
		if miss := floats.Distance(w.answers.Mean, want[column], math.Inf(1)); miss > 0.2 {
			t.Errorf("the mean along %s is out by %g", w.column.Name, miss)
		}
	}
	if got := sweeps[siteColumn].levels; !slices.Equal(got, []string{"north", "east", "south"}) {
		t.Errorf("the levels are %q", got)
	}
}

func TestEachKindOfColumnIsPlotted(t *testing.T) {
	data := mixed(200)
	_, html := render(t, trained(t, data, 2), rowsOf(data))
	wantText(t, html, "<h3><bdi>mass (kg)</bdi></h3>", ">Jul 2024</text>", ">true</text>", ">south</text>", "are held at complete row")
}

func TestTheBasesTermsAreDrawnInTheTargetsUnits(t *testing.T) {
	data := mixed(200)
	m, err := train.Train(t.Context(), data, recipe.Options{Base: recipe.AdditiveBase, Map: recipe.NoMap})
	if err != nil {
		t.Fatal(err)
	}
	_, html := render(t, m, rowsOf(data))
	wantText(t, html, "The base adds up a term for each input", "What the input adds, within two standard errors.")
	_, unit := termScale(m.Head)
	if wet, _ := m.Head.Base.Contrast([]float64{70, newYear, 1, 0, 1, 0}, []float64{70, newYear, 0, 0, 1, 0}); math.Abs(unit*wet-3) > 0.1 {
		t.Errorf("being wet adds %g, want 3", unit*wet)
	}
}

func TestHeldRowIsTheMostCentral(t *testing.T) {
	s := &study{Model: trained(t, wave(60, 1), 1)}
	s.test.X, s.test.Y = []float64{0.1, 0.9, 0.5, 7}, make([]float64, 4)
	if got := s.centralRow(); got != 2 {
		t.Errorf("got row %d, want 2", got)
	}
}

func TestSpell(t *testing.T) {
	columns := mixed(0).Schema.Inputs
	for _, c := range []struct {
		column schema.Column
		coded  []float64
		want   string
	}{
		{columns[massColumn], []float64{1000000000.1}, "1000000000.1"},
		{columns[dayColumn], []float64{newYear + 90.5}, "2024-01-01 00:01:30.5 UTC"},
		{schema.Column{Kind: schema.Time, TimeOfDay: true}, []float64{45000}, "12:30:00"},
		{columns[wetColumn], []float64{1}, "true"},
		{columns[siteColumn], []float64{0, 1, 0}, "east"},
		{columns[siteColumn], []float64{0, 0, 0}, "missing, or not seen in training"},
	} {
		if got := spell(&c.column, c.coded); got != c.want {
			t.Errorf("%v is spelt %q, want %q", c.coded, got, c.want)
		}
	}
}

func TestFoldClassesKeepsTheMistakes(t *testing.T) {
	names := strings.Fields("a b c d e f g h i j k l")
	counts := make([][]int, len(names))
	for class := range counts {
		counts[class] = make([]int, len(names))
		counts[class][class] = 5
	}
	counts[11][10] = 3
	kept, folded := foldClasses(names, counts)
	if want := strings.Fields("a b c d e f g k l others"); !slices.Equal(kept, want) {
		t.Errorf("kept %q, want %q", kept, want)
	}
	if folded[8][7] != 3 || folded[9][9] != 15 || sum(slices.Concat(folded...)) != 63 {
		t.Errorf("the counts are %v", folded)
	}
}

func TestFoldedClassesAreNotCalledRight(t *testing.T) {
	tally := score.NewClassTally(strings.Fields("a b c d e f g h i j k l"))
	tally.Add([]float64{0}, nil, [][]float64{append([]float64{1}, make([]float64, 11)...)})
	rows := confusionFigure(new(tally.Result())).Confusion.Rows
	got := []verdict{rows[0].Cells[0].Verdict, rows[0].Cells[9].Verdict, rows[9].Cells[9].Verdict}
	if want := []verdict{right, wrong, both}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDependenciesArePartialCorrelations(t *testing.T) {
	precision := mat.NewSymDense(3, []float64{1, -0.5, 0, -0.5, 1, 1, 0, 1, 16})
	want := []chart.Edge{{From: 1, To: 2, Strength: 0.5}, {From: 0, To: 1, Strength: 1}}
	if got := dependencies(precision); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNumber(t *testing.T) {
	for v, want := range map[float64]string{0.11: "0.110", -1.4: "−1.40", 250: "250", 999.7: "1,000", 52340.2: "52,340", 3e12: "3.00e+12"} {
		if got := number(v); got != want {
			t.Errorf("number(%g) = %q, want %q", v, got, want)
		}
	}
}

package train_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

var summarised = recipe.Options{Inducing: 24, Map: recipe.NoMap, Kernel: gp.Matern52}

// smallSample stands in for the quarter of a million rows that a model keeps.
const smallSample = 600

func summarise(t *testing.T, table train.Stream, o recipe.Options) *model.Model {
	t.Helper()
	m, err := train.Runner{MostSampled: smallSample}.Summarise(t.Context(), table, o)
	pipetest.Must(t, err)
	return throughFile(t, m)
}

func inBlocks(data train.Data, size int) train.Stream {
	return train.Stream{Schema: data.Schema, Rows: len(data.Y), Blocks: func(yield func(*train.Data, error) bool) {
		for from := 0; from < len(data.Y); from += size {
			block := train.Data{Schema: data.Schema}
			if block.Append(&data, from, min(from+size, len(data.Y))); !yield(&block, nil) {
				return
			}
		}
	}}
}

// sorted has its first input rise from row to row.
func sorted(rows int) train.Data {
	i := 0.0
	return noisy(rows, 2, 1, 0.1, func(x []float64) float64 {
		x[0], i = i/float64(rows), i+1
		return wave(x)
	})
}

func TestSummariesLearnFromEveryRowOfASortedTable(t *testing.T) {
	o, test := summarised, draw(2000, 2, 2, 0.1, wave)
	o.Experts = 8
	few, many := summarise(t, inBlocks(sorted(smallSample), 100), o), summarise(t, inBlocks(sorted(60_000), 7000), o)
	before, after := judge(t, few, test), judge(t, many, test)
	if !(after.miss < before.miss/2.5) || math.Abs(after.cover-0.95) > 0.03 {
		t.Errorf("a hundred times the rows take %+v to %+v", before, after)
	}
	if h := many.Head; h.TableRows() != 60_000 || h.KeptRows() != smallSample || h.ShardBytes(0) > 2*few.Head.ShardBytes(0) || h.Table.Bytes != few.Head.Table.Bytes {
		t.Errorf("the model has %d rows, keeps %d, and has grown", h.TableRows(), h.KeptRows())
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if again := summarise(t, train.StreamOf(sorted(60_000)), o); again.Head.Version != many.Head.Version {
		t.Error("other blocks, or one core, gave another model")
	}
}

func TestOneSummaryOnEveryRowIsTheExactGP(t *testing.T) {
	t.Parallel()
	data := noisy(40, 2, 1, 0.1, wave)
	data = joined(data, data) // so that the rows which are kept from the fit are inducing inputs too
	for i := range data.Y[:40] {
		data.Y[i] += 0.1 * math.Sin(float64(7*i))
	}
	m := summarise(t, train.StreamOf(joined(data, data)), recipe.Options{Inducing: 40, Experts: 1, Map: recipe.NoMap, Kernel: gp.Matern32})
	h, x := m.Head, draw(30, 2, 5, 0, wave).X
	rows := gp.Data{X: h.Map.Apply(slices.Concat(data.X, data.X), 2)}
	for _, y := range slices.Concat(data.Y, data.Y) {
		rows.Y = append(rows.Y, h.Finish.Transform.Forward(y))
	}
	h.Nugget, h.Cells = 0, slices.Clone(h.Cells) // which an exact GP has not
	bare, err := train.Runner{}.Update(t.Context(), m, labelled.Rows{}, 0)
	pipetest.Must(t, err)
	exact, err := gp.NewExpert(h.Params, rows)
	pipetest.Must(t, err)
	want, err := exact.Predict(h.Map.Apply(x, 2))
	pipetest.Must(t, err)
	got, err := engine.NewPredictor(bare, engine.DefaultMemory).Unfinished(t.Context(), x)
	pipetest.Must(t, err)
	for i, r := range got {
		golden.Near(t, "mean and variance", []float64{r.Mean, r.Latent}, []float64{want.Mean[i], want.Variance[i]}, 1e-6)
	}
}

func TestARoughTableIsSaidToNeedExactExperts(t *testing.T) {
	t.Parallel()
	o := summarised
	o.Inducing, o.Experts = 8, 2
	warns(t, summarise(t, train.StreamOf(sine(3000, 90, 0.02)), o), "exact experts on a sample of 480 rows did better than these summaries of all 3000")
	if m := summarise(t, train.StreamOf(sine(3000, 90, 0.02)), summarised); len(m.Head.Cells) < 4 || m.Head.Summary.Warnings != nil {
		t.Errorf("left to choose, it cut %d cells, and warned of %v", len(m.Head.Cells), m.Head.Summary.Warnings)
	}
}

func TestSummariesKnowEachOfAFewSettings(t *testing.T) {
	t.Parallel()
	// Neighbouring settings have nothing in common, so all that differs between them is their units' own.
	effect := func(x []float64) float64 {
		x[0], x[1] = math.Floor(8*x[0]), math.Floor(8*x[1])
		return 0.3*x[0] + 0.5*rand.New(rand.NewPCG(uint64(x[0]), uint64(x[1]))).NormFloat64()
	}
	m, err := train.Runner{MostSampled: 10_000}.Train(t.Context(), noisy(40_000, 2, 1, 0.3, effect), summarised)
	pipetest.Must(t, err)
	if got := judge(t, m, draw(2000, 2, 2, 0.3, effect)); got.miss > 0.03 || math.Abs(got.cover-0.95) > 0.03 { // a mean of 625 rows is off by 0.012
		t.Errorf("with a nugget of %g: %+v", m.Head.Nugget, got)
	}
}

func TestSummariesClassify(t *testing.T) {
	t.Parallel()
	o, test := summarised, synthetic.Classes(2000, 2, 3, 2)
	o.Members = 2
	m, right := summarise(t, train.StreamOf(synthetic.Classes(20_000, 2, 3, 1)), o), 0.0
	for i, p := range predict(t, m, test.X, "").Probability {
		if p[int(test.Y[i])] > 0.5 {
			right++
		}
	}
	if right < 0.95*2000 || len(m.Head.Followers) != 1 {
		t.Errorf("%v of 2,000 are right", right)
	}
}

func TestNoTargetOutsideTheSampleBreaksTheScale(t *testing.T) {
	t.Parallel()
	data := noisy(30_000, 1, 1, 0, func(x []float64) float64 { return math.Exp(5 * x[0]) })
	data.Y[12_345] = -1
	if m := summarise(t, train.StreamOf(data), summarised); !m.Head.Finish.Transform.Takes(-1) || m.Head.Bounds().Low > -1 {
		t.Errorf("the model has %+v within %v", m.Head.Transform(), m.Head.Bounds())
	}
}

func unfinishedMeans(t *testing.T, m *model.Model, x []float64) (means []float64) {
	rows, err := engine.NewPredictor(m, engine.DefaultMemory).Unfinished(t.Context(), x)
	pipetest.Must(t, err)
	for _, r := range rows {
		means = append(means, r.Mean, r.Latent)
	}
	return means
}

func TestSummariesTakeRowsInAndOutAgain(t *testing.T) {
	t.Parallel()
	m, x, runner := summarise(t, train.StreamOf(sorted(5000)), summarised), draw(200, 2, 9, 0, wave).X, train.Runner{MostSampled: smallSample}
	good, bad := noisy(100, 2, 3, 0.1, wave), noisy(50, 2, 4, 0.1, func([]float64) float64 { return 30 })
	with := func(m *model.Model, more train.Data, revision uint64) *model.Model {
		d, err := train.NewDraft(m)
		pipetest.Must(t, err)
		m, err = runner.Rebuild(t.Context(), d.At("log", revision).With(labelled.FromCoded(&more.Schema, more.X, more.Y).UpTo(revision), 0))
		pipetest.Must(t, err)
		return throughFile(t, m)
	}
	spoilt := with(with(m, bad, 50), good, 150)
	if h := spoilt.Head; h.TableRows() != 5150 || h.KeptRows() != smallSample || h.History.SummedUpTo != 0 {
		t.Fatalf("the model has %d rows, and %+v", h.TableRows(), h.History)
	}

	// A live model has the same sums as the next version, and its own calibration.
	recalibrated := *spoilt
	recalibrated.Head = new(*spoilt.Head)
	recalibrated.Head.Finish, recalibrated.Head.Extent = m.Head.Finish, m.Head.Extent
	golden.Near(t, "live", live(t, m, joined(bad, good), x).Mean, predict(t, &recalibrated, x, "").Mean, 1e-7)

	d, err := train.NewDraft(spoilt)
	pipetest.Must(t, err)
	d, clean := d.Without(func(revision uint64) bool { return revision >= 1 && revision <= 50 })
	mended, err := runner.Rebuild(t.Context(), d)
	pipetest.Must(t, err)
	never := with(m, good, 100)
	golden.Near(t, "after forgetting", unfinishedMeans(t, mended, x), unfinishedMeans(t, never, x), 1e-7)
	golden.Near(t, "its variance", predict(t, mended, x, "").Variance, predict(t, never, x, "").Variance, 1e-4)
	if !clean || mended.Head.TableRows() != 5100 {
		t.Errorf("forgetting leaves %d rows, and is clean: %v", mended.Head.TableRows(), clean)
	}
	if past := with(spoilt, noisy(2000, 2, 5, 0.1, wave), 2150).Head.History; past.SummedUpTo < 1800 || past.SummedUpTo > 2150-smallSample/2 || past.Fresh > smallSample {
		t.Errorf("after a flood: %+v", past)
	}
}

func TestSummariesGiveUpTheirRowsOnlyForAClearlyBetterFit(t *testing.T) {
	t.Parallel()
	m, runner := summarise(t, train.StreamOf(sorted(5000)), summarised), train.Runner{MostSampled: smallSample}
	for shift, wantRows := range map[float64]int{0: 5600, 2: 1200} {
		more := noisy(600, 2, 3, 0.1, func(x []float64) float64 { x[1] += shift; return wave(x) + shift*math.Sin(25*x[1]) })
		refitted, contest, err := runner.Refit(t.Context(), m, labelled.FromCoded(&more.Schema, more.X, more.Y), 0)
		pipetest.Must(t, err)
		errors := predict(t, throughFile(t, refitted), more.X, "").Mean
		for i, y := range more.Y {
			errors[i] -= y
		}
		if refitted.Head.TableRows() != wantRows || stat.StdDev(errors, nil) > 0.15 {
			t.Errorf("shift %v: %+v leaves %d rows, and errors of %v", shift, contest, refitted.Head.TableRows(), stat.StdDev(errors, nil))
		}
	}
}

func TestWhatNeedsEveryRowIsRefusedByName(t *testing.T) {
	t.Parallel()
	data := sorted(3)
	m, refusals := summarise(t, train.StreamOf(data), summarised), map[string]error{}
	for name, o := range map[string]recipe.Options{
		"robust": {Robust: true}, "cell size": {CellSize: 64}, "random partition": {RandomPartition: true}, "rule rbcm": {Rule: combine.Options{Rule: combine.RBCM}},
	} {
		o.Inducing = 8
		_, refusals[name] = train.Train(t.Context(), data, o)
	}
	_, refusals["window"] = train.Runner{}.Update(t.Context(), m, labelled.Rows{}, 100)
	for _, rule := range combine.Rules() {
		if rule != combine.Local {
			_, refusals["rule "+string(rule)+" needs"] = engine.NewPredictor(m, 1<<20).Predict(t.Context(), data.X, combine.Options{Rule: rule})
		}
	}
	for name, err := range refusals {
		if err == nil || !strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), "every row") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

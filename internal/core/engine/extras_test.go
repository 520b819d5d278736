package engine_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

func ask(t *testing.T, m *model.Model, x []float64, o combine.Options, request prediction.Request) *engine.Prediction {
	t.Helper()
	p, err := engine.NewPredictor(m, engine.DefaultMemory).PredictWith(t.Context(), x, o, request)
	pipetest.Must(t, err)
	return p
}

// line is rows from one to another, close enough to meet each place where the experts change.
func line(from, to []float64, rows int) (x []float64) {
	for i := range rows {
		for j := range from {
			x = append(x, from[j]+(to[j]-from[j])*(float64(i)+0.37)/float64(rows))
		}
	}
	return x
}

// wantSlopes compares both gradients with central differences. A kink may lie within the step of a row or two.
func wantSlopes(t *testing.T, name string, m *model.Model, x []float64, o combine.Options) {
	t.Helper()
	const step = 1e-6
	width, p := m.Head.Schema.Width(), ask(t, m, x, o, prediction.Request{Gradient: true, SDGradient: true})
	for k, place := range m.Head.Schema.NumericPlaces() {
		moved := func(by float64) *engine.Prediction {
			x := slices.Clone(x)
			for i := place; i < len(x); i += width {
				x[i] += by
			}
			return ask(t, m, x, o, prediction.Request{})
		}
		up, down, misses := moved(step), moved(-step), 0
		for i := range p.Mean {
			got := [2]float64{p.Gradient[i][k], p.SDGradient[i][k]}
			want := [2]float64{(up.Mean[i] - down.Mean[i]) / (2 * step), (math.Sqrt(up.LatentVariance[i]) - math.Sqrt(down.LatentVariance[i])) / (2 * step)}
			if floats.EqualApprox(got[:], want[:], 1e-4) {
				continue
			}
			if misses++; misses > len(p.Mean)/200 {
				t.Fatalf("%s: at %v the slopes in input %d are %v, want %v", name, x[i*width:][:width], k+1, got, want)
			}
		}
	}
}

// changed returns a copy of a model with another head.
func changed(m *model.Model, change func(*model.Head)) *model.Model {
	h := *m.Head
	if h.Finish != nil {
		h.Finish = new(*h.Finish)
	}
	change(&h)
	return &model.Model{Head: &h, Shards: m.Shards}
}

func TestGradientsMatchCentralDifferences(t *testing.T) {
	t.Parallel()
	m, across := pipetest.Regressor(t, 1).Model, line([]float64{-1.5, -0.9}, []float64{3.5, 2.6}, 600)
	for _, o := range []combine.Options{
		{}, {Top: 1}, {Top: 4}, {Top: 12}, {Space: combine.Observed},
		{Weights: combine.Entropy}, {Weights: combine.Uniform}, {Weights: combine.SoftmaxEntropy}, {Weights: combine.SoftmaxWasserstein},
	} {
		wantSlopes(t, "options "+string(o.Weights)+string(o.Space), m, across, o)
	}
	for _, kernel := range gp.Kernels() {
		wantSlopes(t, string(kernel), changed(m, func(h *model.Head) { h.Params.Kernel = kernel }), across, combine.Options{})
	}
	for _, scale := range finish.Scales() {
		wantSlopes(t, string(scale), changed(m, func(h *model.Head) {
			h.Finish.Transform, h.Finish.Low = finish.Transform{Scale: scale, Unit: 2, Centre: 0.7, Spread: 0.5, Top: 2}, 0.4
		}), across, combine.Options{})
	}
	wantSlopes(t, "a trend and a cycle", changed(m, func(h *model.Head) {
		h.Extent.Ranges, h.Extent.TrendVariance = []inputmap.Range{{Input: 0, Middle: 0.5, Reach: 0.5, Slope: 0.3}, {Input: 1, Middle: 0.5, Reach: 0.4, Slope: -1}}, 0.5
		h.Extent.TrendError = 0.002
		h.Map.Features = []inputmap.Feature{{Kind: inputmap.Cosine, Input: 0, Period: 3, Scale: 0.7}, {Kind: inputmap.Sine, Input: 1, Period: 2, Scale: 0.7}}
	}), across, combine.Options{})
	wantSlopes(t, "summaries", pipetest.Summarised(t).Model, across, combine.Options{})
	wantSlopes(t, "a nugget", changed(pipetest.Summarised(t).Model, func(h *model.Head) { h.Nugget = 0.01 }), across, combine.Options{})
	wantSlopes(t, "no finish", pipetest.Unfinished(t).Model, across, combine.Options{})
}

func TestGradientsGoThroughANetworkATransformAndUnknownInputs(t *testing.T) {
	t.Parallel()
	m, day := pipetest.Learnt(t).Model, 86400*19200.0
	known, unseen := line([]float64{-0.2, 1, 0, day}, []float64{1.3, 1, 0, day + 3e7}, 400), line([]float64{0, 0, 0, day}, []float64{1, 0, 0, day}, 50)
	wantSlopes(t, "sales", m, slices.Concat(known, unseen, []float64{math.NaN(), 0, 1, day}), combine.Options{})
}

func TestGradientsGoThroughABaseAndItsNoise(t *testing.T) {
	t.Parallel()
	day := 86400 * 19200.0
	known, unseen := line([]float64{-0.2, 1, 0, day}, []float64{1.3, 1, 0, day + 3e7}, 400), line([]float64{0, 0, 0, day}, []float64{1, 0, 0, day}, 50)
	wantSlopes(t, "sales", pipetest.Based(t).Model, slices.Concat(known, unseen), combine.Options{})
	wantSlopes(t, "uneven", pipetest.Uneven(t).Model, line([]float64{-1.5, -0.3}, []float64{2.5, 1.2}, 400), combine.Options{})
}

func TestDrawsHaveTheReportedMomentsAndNoSteps(t *testing.T) {
	t.Parallel()
	const count = 1500
	day := 86400 * 19200.0
	for m, x := range map[*pipetest.Model][]float64{
		pipetest.Regressor(t, 1): line([]float64{-0.5, 0}, []float64{1.5, 1}, 40),
		pipetest.Summarised(t):   line([]float64{-0.5, 0}, []float64{1.5, 1}, 40),
		pipetest.Uneven(t):       line([]float64{-0.5, 0}, []float64{1.5, 1}, 40),
		pipetest.Learnt(t):       append(line([]float64{0, 1, 0, day}, []float64{1, 1, 0, day + 3e7}, 20), 0.5, 0, 0, day),
	} {
		p, ratios := ask(t, m.Model, x, combine.Options{}, prediction.Request{Samples: count, Seed: 3}), []float64(nil)
		for i, draws := range p.Samples {
			mean, sd := stat.MeanStdDev(draws, nil)
			want := math.Sqrt(p.LatentVariance[i])
			if ratios = append(ratios, sd/want); !(math.Abs(mean-p.Mean[i]) < 4*want/math.Sqrt(count) && math.Abs(sd/want-1) < 0.15) {
				t.Errorf("row %d: the draws have %v ± %v, want %v ± %v", i+1, mean, sd, p.Mean[i], want)
			}
		}
		if ratio := stat.Mean(ratios, nil); math.Abs(ratio-1) > 0.03 {
			t.Errorf("on average the draws' sd is %v of latent_sd", ratio)
		}
	}
	// A step stays as high however close the rows are.
	largestMove := func(rows int) (most float64) {
		p := ask(t, pipetest.Regressor(t, 1).Model, line([]float64{0, 0.1}, []float64{1, 0.9}, rows), combine.Options{}, prediction.Request{Samples: 5})
		for i := 1; i < rows; i++ {
			most = max(most, floats.Distance(p.Samples[i], p.Samples[i-1], math.Inf(1)))
		}
		return most
	}
	if coarse, fine := largestMove(500), largestMove(5000); fine > coarse/6 {
		t.Errorf("a draw moves by %v, and by %v between rows that are ten times closer", coarse, fine)
	}
}

func TestARowsExtrasDoNotDependOnWhatIsAskedWithIt(t *testing.T) {
	t.Parallel()
	m, x := pipetest.Regressor(t, 1).Model, line([]float64{0, 0}, []float64{1, 1}, 300)
	request := prediction.Request{Gradient: true, SDGradient: true, Samples: 200, Seed: 9}
	all := ask(t, m, x, combine.Options{}, request)
	request.Samples = 2
	for _, i := range []int{0, 123, 299} {
		one := ask(t, m, x[2*i:][:2], combine.Options{}, request)
		if !reflect.DeepEqual([][]float64{one.Gradient[0], one.SDGradient[0], one.Samples[0]}, [][]float64{all.Gradient[i], all.SDGradient[i], all.Samples[i][:2]}) {
			t.Errorf("row %d alone gives %+v", i+1, one)
		}
	}
	plain, other := ask(t, m, x, combine.Options{}, prediction.Request{}), ask(t, m, x, combine.Options{}, prediction.Request{Samples: 2, Seed: 10})
	if !pipetest.Near(all.Mean, plain.Mean) || !pipetest.Near(all.Variance, plain.Variance) || other.Samples[0][0] == all.Samples[0][0] {
		t.Error("asking changes the prediction, or another seed does not change the draws")
	}
}

func TestWhatCannotGiveExtrasIsRefusedByName(t *testing.T) {
	for want, c := range map[string]struct {
		*pipetest.Model
		combine.Options
		prediction.Request
	}{
		"rule grbcm gives no gradients":   {pipetest.Regressor(t, 1), combine.Options{Rule: combine.GRBCM}, prediction.Request{SDGradient: true}},
		"rule poe gives no draws":         {pipetest.Regressor(t, 1), combine.Options{Rule: combine.PoE, Top: 2}, prediction.Request{Samples: 1}},
		"a classifier gives no gradients": {pipetest.Classifier(t), combine.Options{}, prediction.Request{Gradient: true}},
		"a classifier gives no draws":     {pipetest.Classifier(t), combine.Options{}, prediction.Request{Samples: 1}},
		"past the limit of 4096":          {pipetest.Regressor(t, 1), combine.Options{}, prediction.Request{Samples: 4097}},
	} {
		if _, err := engine.NewPlanner(c.Head).MaxRows(c.Options, c.Request); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

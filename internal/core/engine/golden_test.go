package engine_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// goldenModel makes an unscaled model of the golden problem. Each cell is the
// rows of some golden experts, two cells make a shard, and golden expert 0 is
// the communication set.
func goldenModel(g golden.Problem, cells ...[]int) *model.Model {
	h := &model.Head{
		WeightUnit: 1,
		Schema:     schema.Numbered(8),
		Scaling:    model.Scaling{TargetCentres: []float64{0}, TargetScale: 1},
		Committee:  model.Committee{Params: gp.Params{Kernel: gp.SquaredExponential, Lengths: g.Lengths, Signal: g.Signal, Noise: g.Noise}},
	}
	for j := range 8 {
		h.Map.Features = append(h.Map.Features, inputmap.Feature{Kind: inputmap.Linear, Input: j, Scale: 1})
	}
	h.Communication.X, h.Communication.Y = g.Rows(0)
	m := &model.Model{Head: h}
	for pair := range slices.Chunk(cells, 2) {
		shard := &model.Shard{Halos: make([][]int32, len(pair))}
		shard.X, shard.Y = g.Rows(slices.Concat(pair...)...)
		m.Shards, h.Shards = append(m.Shards, shard), append(h.Shards, model.ShardInfo{First: len(h.Cells), Cells: len(pair), Rows: len(shard.Y)})
		for _, experts := range pair {
			x, y := g.Rows(experts...)
			cell := model.Cell{Rows: len(y)}
			if experts[0] == 0 {
				cell.Shared = len(h.Communication.Y)
			}
			h.Cells = append(h.Cells, cell)
			h.Centres = append(h.Centres, partition.Points{Values: x, Dims: 8}.Centres(partition.Even(len(y), 1)).Values...)
		}
	}
	n := len(cells)
	h.Grouping = &model.Grouping{Groups: 5, Penalty: 0.1, Labels: make([]int, n), Correlation: make([]float64, n*(n-1)/2)}
	return m
}

var six = [][]int{{0}, {1}, {2}, {3}, {4}, {5}}

func predict(t *testing.T, m *model.Model, x []float64, o combine.Options) *engine.Prediction {
	t.Helper()
	p, err := engine.NewPredictor(m, engine.DefaultMemory).Predict(t.Context(), x, o)
	if err != nil {
		t.Fatalf("%+v: %v", o, err)
	}
	return p
}

func TestRulesMatchLiusCode(t *testing.T) {
	g := golden.GP(t)
	linalg.EachPath(func(path string) {
		for name, want := range g.Rules {
			m, tolerance := goldenModel(g, six...), 1e-8
			switch combine.Rule(name) {
			case combine.GRBCM:
				m = goldenModel(g, six[1:]...)
			case combine.NPAE:
				tolerance = 1e-6
			}
			got := predict(t, m, g.Queries, combine.Options{Rule: combine.Rule(name), Space: combine.Observed})
			golden.Near(t, path+" "+name+" mean", got.Mean, want.Mean, tolerance)
			golden.Near(t, path+" "+name+" variance", got.Variance, want.Variance, tolerance)
		}
	})
}

func TestOneExpertGivesTheExactGP(t *testing.T) {
	g := golden.GP(t)
	m, want := goldenModel(g, slices.Concat(six...)), g.Exact["se"]
	for _, rule := range combine.Rules() {
		got := predict(t, m, g.Queries, combine.Options{Rule: rule})
		golden.Near(t, string(rule)+" mean", got.Mean, want.Mean, 1e-8)
		latent := make([]float64, len(got.Mean))
		for i := range latent { // calibration scales both variances, and leaves their ratio
			latent[i] = g.Noise * got.LatentVariance[i] / (got.Variance[i] - got.LatentVariance[i])
		}
		golden.Near(t, string(rule)+" variance", latent, want.LatentVariance, 1e-8)
		if rule != combine.Local {
			golden.Near(t, string(rule)+" variance", got.LatentVariance, want.LatentVariance, 1e-8)
		}
	}
}

// observe returns the exact GP of some golden experts' rows at one query, in y-space.
func observe(t *testing.T, g golden.Problem, p gp.Params, query []float64, experts ...int) combine.Gaussian {
	t.Helper()
	x, y := g.Rows(experts...)
	expert, err := gp.NewExpert(p, gp.Data{X: x, Y: y})
	if err != nil {
		t.Fatal(err)
	}
	at, err := expert.Predict(query)
	if err != nil {
		t.Fatal(err)
	}
	return combine.Gaussian{Mean: at.Mean[0], Variance: at.Variance[0] + p.Noise}
}

// liu is equation 14 of Liu et al., written out. With lead the first weight is 1.
func liu(experts []combine.Gaussian, base combine.Gaussian, lead bool) combine.Gaussian {
	precision, weighted := 1/base.Variance, base.Mean/base.Variance
	for i, e := range experts {
		beta := math.Log(base.Variance/e.Variance) / 2
		if lead && i == 0 {
			beta = 1
		}
		precision += beta * (1/e.Variance - 1/base.Variance)
		weighted += beta * (e.Mean/e.Variance - base.Mean/base.Variance)
	}
	return combine.Gaussian{Mean: weighted / precision, Variance: 1 / precision}
}

// The golden file has no QBCM, DGEA or top, so these are rebuilt from whole GPs.
func TestRulesWithoutGoldenValuesFollowTheirEquations(t *testing.T) {
	g := golden.GP(t)
	m := goldenModel(g, six[1:]...) // cell c is golden expert c + 1
	m.Head.Grouping.Labels = []int{0, 1, 0, 1, 1}
	p := m.Head.Params
	for query := range slices.Chunk(g.Queries, 8) {
		distances, near := make([]float64, 5), make([]int, 5)
		for k, centre := range m.Head.Centres {
			distances[k/8] += math.Pow((centre-query[k%8])/p.Lengths[k%8], 2)
		}
		floats.Argsort(distances, near)
		extend := func(base int, lead bool, cells ...int) combine.Gaussian {
			var experts []combine.Gaussian
			for _, cell := range cells {
				experts = append(experts, observe(t, g, p, query, base, cell+1))
			}
			return liu(experts, observe(t, g, p, query, base), lead)
		}
		a, b := extend(0, true, 0, 2), extend(0, true, 1, 3, 4)
		precision := (1/a.Variance + 1/b.Variance) / 2
		for o, want := range map[combine.Options]combine.Gaussian{
			{Rule: combine.QBCM}:                        extend(near[0]+1, false, near[1:]...),
			{Rule: combine.QBCM, Top: 3}:                extend(near[0]+1, false, near[1:3]...),
			{Rule: combine.QBCM, Top: 1}:                extend(near[0]+1, false),
			{Rule: combine.GRBCM, Top: 2}:               extend(0, true, near[:2]...),
			{Rule: combine.NPAE, Top: 1}:                observe(t, g, p, query, near[0]+1),
			{Rule: combine.DGEA}:                        {Mean: (a.Mean/a.Variance + b.Mean/b.Variance) / 2 / precision, Variance: 1 / precision},
			{Rule: combine.DGEA, Across: combine.GRBCM}: liu([]combine.Gaussian{a, b}, observe(t, g, p, query, 0), true),
			{Rule: combine.DGEA, Groups: 1}:             extend(0, true, 0, 1, 2, 3, 4),
		} {
			got := predict(t, m, query, o)
			golden.Near(t, string(o.Rule), []float64{got.Mean[0], got.Variance[0]}, []float64{want.Mean, want.Variance}, 1e-9)
		}
	}
}

func TestFarFromTheDataEveryRuleButPoEGivesThePrior(t *testing.T) {
	g := golden.GP(t)
	m := goldenModel(g, six...)
	far := slices.Concat(slices.Repeat([]float64{100}, 8), slices.Repeat([]float64{-math.MaxFloat64}, 8))
	for _, o := range everyMix() {
		want := g.Signal + g.Noise
		if o.Rule == combine.PoE && o.Weights == combine.One {
			if want = g.Signal/6 + g.Noise; o.Space == combine.Observed {
				want = (g.Signal + g.Noise) / 6
			}
		}
		got := predict(t, m, far, o)
		golden.Near(t, string(o.Rule)+" "+string(o.Weights), append(got.Mean, got.Variance...), []float64{0, 0, want, want}, 1e-12)
	}
}

// everyMix lists each rule with each space and weighting that it takes.
func everyMix() (mixes []combine.Options) {
	for _, rule := range combine.Rules() {
		for _, space := range []combine.Space{combine.Latent, combine.Observed} {
			for _, weights := range []combine.Weights{"", combine.One, combine.Uniform, combine.Entropy,
				combine.SoftmaxVariance, combine.SoftmaxEntropy, combine.SoftmaxWasserstein} {
				o, err := combine.Options{Rule: rule, Space: space, Weights: weights}.Resolve(combine.Options{})
				if err == nil && !slices.Contains(mixes, o) {
					mixes = append(mixes, o)
				}
			}
		}
	}
	return mixes
}

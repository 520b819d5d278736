package committee_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/committee"
)

// noisyWave returns rows of link(sin 6x + noise of sd 0.5).
func noisyWave(random *rand.Rand, rows int, link func(float64) float64) (x [][]float64, y []float64) {
	for range rows {
		v := random.Float64()
		x, y = append(x, []float64{v}), append(y, link(math.Sin(6*v)+0.5*random.NormFloat64()))
	}
	return x, y
}

func trainOnWave(t *testing.T, random *rand.Rand, link func(float64) float64) *committee.Model {
	t.Helper()
	x, y := noisyWave(random, 300, link)
	m, err := committee.Train(t.Context(), x, y, committee.Options{Map: "none", Kernel: "se", CellSize: 64})
	pipetest.Must(t, err)
	return m
}

func answer(t *testing.T, m *committee.Model, x [][]float64, r committee.Request) *committee.Prediction {
	t.Helper()
	p, err := m.Asking(r).Predict(t.Context(), x, combine.Options{})
	pipetest.Must(t, err)
	return p
}

func TestIntervalsFromObservedDrawsHoldRealTotals(t *testing.T) {
	const tables, totals, rows, draws = 8, 20, 40, 100
	for name, link := range map[string]func(float64) float64{"normal": func(v float64) float64 { return v }, "log-normal": math.Exp} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			random, held := rand.New(rand.NewPCG(1, 2)), 0.0
			for range tables {
				m := trainOnWave(t, random, link)
				x, y := noisyWave(random, totals*rows, link)
				samples := answer(t, m, x, committee.Request{Samples: draws, Seed: random.Uint64N(1000), Observed: true}).Samples
				for first := 0; first < len(y); first += rows {
					sums := make([]float64, draws)
					for _, row := range samples[first:][:rows] {
						floats.Add(sums, row)
					}
					slices.Sort(sums)
					if total := floats.Sum(y[first:][:rows]); sums[draws/20-1] < total && total < sums[draws-draws/20] {
						held++
					}
				}
			}
			share := held / (tables * totals)
			if t.Logf("90%% intervals held %.3f of the totals", share); share < 0.82 || share > 0.97 {
				t.Fail()
			}
		})
	}
}

func TestObservedDrawsFollowTheirRowsQuantilesWithNoiseOfTheirOwn(t *testing.T) {
	t.Parallel()
	m, levels := trainOnWave(t, rand.New(rand.NewPCG(3, 4)), math.Exp), []float64{0.05, 0.5, 0.95}
	x, request := [][]float64{{0.3}, {0.3}, {0.8}}, committee.Request{Quantiles: levels, Samples: 4000, Seed: 5, Observed: true}
	p := answer(t, m, x, request)
	for i, draws := range p.Samples {
		sorted := slices.Sorted(slices.Values(draws))
		for k, level := range levels {
			if share := stat.CDF(p.Quantiles[i][k], stat.Empirical, sorted, nil); math.Abs(share-level) > 0.05 || sorted[0] < 0 {
				t.Errorf("row %d: %.3f of the draws are below the quantile at %g, and the least is %g", i+1, share, level, sorted[0])
			}
		}
	}
	if got, want := stat.Correlation(p.Samples[0], p.Samples[1], nil), p.LatentVariance[0]/p.Variance[0]; math.Abs(got-want) > 0.05 {
		t.Errorf("equal rows have the correlation %.3f, and the function's share of their variance is %.3f", got, want)
	}
	if got := stat.Correlation(p.Samples[0], answer(t, m, x[2:], request).Samples[0], nil); math.Abs(got) > 0.05 {
		t.Errorf("the first rows of two calls have the correlation %.3f", got)
	}
	request.RowOffset = 1
	if !reflect.DeepEqual(answer(t, m, x[1:], request).Samples, p.Samples[1:]) {
		t.Error("the rest of a table has other draws when it is asked alone")
	}
}

package observe_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

var asItIs = inputmap.Map{Features: []inputmap.Feature{{Kind: inputmap.Linear, Scale: 1}}}

func plain() *observe.Encoding {
	return &observe.Encoding{Transform: finish.Transform{Scale: finish.Identity, Unit: 1, Spread: 1}}
}

func singly(t *observe.Table) observe.Units {
	order := make([]int32, len(t.Y))
	for i := range order {
		order[i] = int32(i)
	}
	t.Schema = schema.Numbered(1)
	return observe.Singly(t, order, 1)
}

func TestAUnitHasItsRowsWeightedMeanAndSpread(t *testing.T) {
	units := singly(&observe.Table{X: []float64{5, 7, 5, 5, 7}, Y: []float64{1, 10, 2, 6, 14}, Weights: []float64{1, 1, 2, 1, 1}}).Gathered()
	e := plain()
	e.MeasureNoise(units)
	rows := e.Observe(units, asItIs)
	a, b := rows.Tallies[0], rows.Tallies[1]
	golden.Near(t, "inputs and means", slices.Concat(rows.X, rows.Y), []float64{5, 7, 2.75, 12}, 1e-12)
	golden.Near(t, "tallies", []float64{a.Rows, a.Weight, a.Spread, b.Rows, b.Weight, b.Spread}, []float64{3, 4, 14.75, 2, 2, 8}, 1e-12)
	golden.Near(t, "the variance within", []float64{e.Repeats.Within}, []float64{(14.75 + 8) / 3}, 1e-12)
}

func TestAUnitOfClassesHasTheirShares(t *testing.T) {
	units := singly(&observe.Table{X: []float64{5, 5, 5, 5}, Y: []float64{2, 0, 2, 2}}).Gathered()
	golden.Near(t, "shares", (&observe.Encoding{Classes: 3}).Observe(units, asItIs).Shares, []float64{0.25, 0, 0.75}, 1e-12)
}

func TestKnownErrorsAreNotCountedTwice(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(1, 2)), &observe.Table{}
	for i := range 6000 {
		sd := []float64{0, 3}[rng.IntN(2)]
		table.X, table.NoiseSD = append(table.X, float64(i%500)), append(table.NoiseSD, sd)
		table.Y = append(table.Y, float64(i%500)+math.Hypot(0.5, sd)*rng.NormFloat64())
	}
	e := plain()
	e.MeasureNoise(singly(table).Gathered())
	golden.Near(t, "within, and the evidence", []float64{e.Repeats.Within, e.Repeats.Evidence}, []float64{0.25, 1}, 0.025)
}

func TestTheNoiseIsSplitSmoothlyAsRowsAreWrittenAgain(t *testing.T) {
	const rows = 300
	rng, x, y, last := rand.New(rand.NewPCG(1, 2)), floats.Span(make([]float64, rows), 0, 1), make([]float64, rows), 0.0
	for i := range y {
		y[i] = rng.NormFloat64()
	}
	for again := range rows + 1 {
		e := plain()
		e.MeasureNoise(singly(&observe.Table{X: slices.Concat(x, x[:again]), Y: slices.Concat(y, y[:again])}).Gathered())
		shared := e.Repeats.Shared(1)
		if e.Repeats.Within != 0 || shared < last || shared > last+0.03 || math.Abs(shared+e.Repeats.Own(1)-1) > 1e-12 {
			t.Fatalf("with %d copies, the shared noise went from %g: %+v", again, last, e.Repeats)
		}
		last = shared
	}
	weight, extra := observe.Repeats{}.OfMean(4)
	golden.Near(t, "all shared among copies, and none without repeats", []float64{last, weight, extra}, []float64{1, 4, 0}, 1e-9)
}

func TestRowsThatComeLaterMakeTheSameUnits(t *testing.T) {
	rng, all := rand.New(rand.NewPCG(1, 2)), &observe.Table{}
	for range 200 {
		all.X, all.Y = append(all.X, float64(rng.IntN(40))), append(all.Y, rng.NormFloat64())
		all.Weights, all.NoiseSD = append(all.Weights, rng.ExpFloat64()), append(all.NoiseSD, rng.Float64())
	}
	part := func(from, to int) observe.Units {
		return singly(&observe.Table{X: all.X[from:to], Y: all.Y[from:to], Weights: all.Weights[from:to], NoiseSD: all.NoiseSD[from:to]})
	}
	e := plain()
	e.MeasureNoise(part(0, 200).Gathered())
	flat := func(r observe.Rows) []float64 {
		values := slices.Concat(r.X, r.Y, r.Noise)
		for _, tally := range r.Tallies {
			values = append(values, tally.Rows, tally.Weight, tally.Spread)
		}
		return values
	}
	merged := e.Repeats.Merged(e.Observe(part(0, 50).Gathered(), asItIs), e.ObserveInFull(part(50, 200), asItIs), 0)
	golden.Near(t, "units", flat(merged), flat(e.Observe(part(0, 200).Gathered(), asItIs)), 1e-10)
}

func TestGroupsKeepEqualInputsApart(t *testing.T) {
	units := singly(&observe.Table{X: []float64{5, 5, 5}, Y: []float64{1, 2, 3}, Groups: []float64{0, 1, 0}}).Gathered()
	rows := plain().Observe(units, asItIs)
	if query := observe.Key([]float64{5}); !slices.Equal(rows.Y, []float64{2, 2}) || rows.Tallies[0].Key == query || rows.Tallies[0].Key == rows.Tallies[1].Key {
		t.Errorf("got %+v", rows)
	}
}

func TestNearTwinsAreOneUnitAndNeighboursAreNot(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(1, 2)), &observe.Table{}
	for range 400 {
		table.X, table.Y = append(table.X, rng.Float64()), append(table.Y, rng.NormFloat64())
	}
	apart := singly(table).Gathered().Len()
	for i := range 400 {
		table.X, table.Y = append(table.X, table.X[i]+1e-7*rng.NormFloat64()), append(table.Y, table.Y[i]+1e-7*rng.NormFloat64())
	}
	if joined := singly(table).Gathered().Len(); apart != 400 || joined < 380 || joined > 400 {
		t.Errorf("%d units, and %d with a twin for each", apart, joined)
	}
}

// 0xe220a8397b1dcdaf is the published first output of SplitMix64 from the state 0, which one input whose bits are 1 leads to.
func TestKeysStayAsTheyAreStored(t *testing.T) {
	negativeZero, otherGap := math.Copysign(0, -1), math.Float64frombits(0x7ff8000000000abc)
	if observe.Key([]float64{math.Float64frombits(1)}) != 0xe220a8397b1dcdaf ||
		observe.Key([]float64{0, math.NaN()}) != observe.Key([]float64{negativeZero, otherGap}) || observe.Key([]float64{1, 2}) == observe.Key([]float64{2, 1}) {
		t.Fail()
	}
}

func TestResamplingKeepsEachSidesWeight(t *testing.T) {
	rng, table := rand.New(rand.NewPCG(1, 2)), &observe.Table{}
	for i := range 4000 {
		heavy := math.Floor(rng.Float64() + 0.1)
		table.X, table.Y, table.Weights = append(table.X, float64(i)), append(table.Y, heavy), append(table.Weights, 0.2+1.8*heavy)
	}
	kept, rows := plain().Targets(singly(table)).Resampled()
	got, heavy := make([]float64, 2), floats.Sum(table.Y)
	for _, i := range kept {
		got[int(rows.Y[i])] += rows.Tallies[i].Weight
	}
	golden.Near(t, "weights", got, []float64{0.2 * (4000 - heavy), 2 * heavy}, 1)
}

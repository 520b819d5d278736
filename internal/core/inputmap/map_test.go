package inputmap_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

func TestFeaturesByHand(t *testing.T) {
	saturday := float64(time.Date(1955, 11, 5, 23, 59, 0, 0, time.UTC).Unix())
	m := inputmap.Map{Features: []inputmap.Feature{
		{Kind: inputmap.Warp, Centre: 10, Scale: 2, Knots: []float64{-1, 0, 4}, Heights: []float64{-3, 0, 2}},
		{Kind: inputmap.Gap, Centre: 0.25, Scale: 1},
		{Kind: inputmap.Sine, Period: 24, Scale: 1},
		{Kind: inputmap.Weekday, Input: 1, Number: 2, Scale: 1},
	}}
	golden.Near(t, "coordinates", m.Apply([]float64{6, saturday, 14, saturday + 60, math.NaN(), math.NaN(), 42, 2 * inputmap.Day}, 2),
		[]float64{-6, -0.25, 1, 1 /**/, 1, -0.25, -0.5, 0 /**/, 0, 0.75, 0, 0 /**/, 8, -0.25, -1, 1}, 1e-15)
}

func TestTheNetworkByHandAndInAnyBatch(t *testing.T) {
	m := inputmap.Map{Features: []inputmap.Feature{{Kind: inputmap.Linear, Scale: 1}}, Network: &inputmap.Network{
		First:  inputmap.Layer{Weights: []float64{1, -2}, Biases: []float64{0, 1}},
		Second: inputmap.Layer{Weights: []float64{3, 4}, Biases: []float64{-1}},
		Output: inputmap.Layer{Weights: []float64{5}, Biases: []float64{0}},
		Direct: inputmap.Layer{Weights: []float64{7}, Biases: []float64{0}},
	}}
	ramp := func(a float64) float64 { return (a + math.Hypot(a, 1) - 1) / 2 }
	rng, x := rand.New(rand.NewPCG(1, 2)), make([]float64, 2000)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	z := m.Apply(x, 1)
	for i, v := range x {
		golden.Near(t, "by hand", z[2*i:][:2], []float64{v, 5*ramp(3*ramp(v)+4*ramp(1-2*v)-1) + 7*v}, 1e-12)
		golden.Near(t, "alone", m.Apply(x[i:i+1], 1), z[2*i:][:2], 0)
	}
}

// Whatever a column's values, its features are valid and keep their order.
func TestAwkwardColumnsGetFeaturesThatKeepTheirOrder(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(1, 2)), schema.Numbered(1)
	for name, draw := range map[string]func() float64{
		"many decades": func() float64 { return math.Pow(10, -12*rng.Float64()) },
		"mostly zero":  func() float64 { return max(0, rng.NormFloat64()-2) },
		"two values":   func() float64 { return float64(rng.IntN(2)) },
		"huge":         func() float64 { return 1e307 * rng.NormFloat64() },
		"tiny":         func() float64 { return 1e-290 * rng.NormFloat64() },
		"wild":         func() float64 { return rng.NormFloat64() / math.Pow(rng.Float64(), 3) },
		"gaps":         func() float64 { return math.Sqrt(rng.NormFloat64()) },
	} {
		table := inputmap.Table{Schema: &s, Order: rng.Perm(1000)}
		for range 1000 {
			table.X = append(table.X, draw())
		}
		for _, m := range []inputmap.Map{table.Plain(), {Features: slices.Concat(table.Groups()...)}, {Features: slices.Concat(inputmap.InSteps(table.Groups())...)}} {
			if err := m.Validate(1); err != nil || len(m.Features) == 0 {
				t.Fatalf("%s: %d features, %v", name, len(m.Features), err)
			}
			z := m.Apply(table.X, 1)
			for i := 1; i < len(table.X); i++ {
				rise, step := z[i*m.Dims()]-z[(i-1)*m.Dims()], table.X[i]-table.X[i-1]
				if math.IsNaN(rise) || rise*step < 0 {
					t.Fatalf("%s: from %g to %g the first coordinate moves by %g", name, table.X[i-1], table.X[i], rise)
				}
			}
		}
	}
}

package mapfit

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/gp"
)

const testRows = 45 // no whole number of panels

// mixedTable has a number with gaps, a category, a time and an angle.
func mixedTable(rng *rand.Rand) inputmap.Table {
	s := schema.Numbered(4)
	s.Inputs[1].Kind, s.Inputs[1].Levels, s.Inputs[2].Kind = schema.Categorical, []string{"a", "b", "c"}, schema.Time
	table := inputmap.Table{Schema: &s, Periods: []float64{0, 0, 0, 360}}
	for i := range testRows {
		row := []float64{math.Exp(rng.NormFloat64()), 0, 0, 0, 30 * inputmap.Day * rng.Float64(), 360 * rng.Float64()}
		row[1+i%3] = 1
		if i%7 == 0 {
			row[0] = math.NaN()
		}
		table.X, table.Order = append(table.X, row...), append(table.Order, i)
	}
	return table
}

// someLearner has every weight away from its start, and a batch of all its rows.
func someLearner(kernel gp.Kernel, outputs int, network bool) (inputmap.Table, *Learner, *batch) {
	rng := rand.New(rand.NewPCG(1, 2))
	table, targets := mixedTable(rng), make([]float64, testRows*outputs)
	for i := range targets {
		targets[i] = rng.NormFloat64()
	}
	noise, weights := make([]float64, testRows), make([]float64, testRows)
	for i := range noise {
		noise[i], weights[i] = 0.1*float64(i%3), 0.5+float64(i%4)
	}
	l := NewLearner(NewBasis(table.Groups(), table.X, table.Schema.Width(), table.Order), gp.Data{Y: targets, Noise: noise, Weights: weights}, kernel)
	jiggle := func(values []float64, sd float64) {
		for i := range values {
			values[i] += sd * rng.NormFloat64()
		}
	}
	jiggle(l.weights.scales, 0.3)
	if network {
		l = l.WithNetwork(rng)
	}
	jiggle(l.weights.all, 0.05)
	b := &batch{gradient: newWeights(l.basis, network)}
	for _, row := range table.Order {
		b.rows = append(b.rows, int32(row))
	}
	return table, l, b
}

func lossOf(t *testing.T, l *Learner, b *batch) float64 {
	l.compiled.update(l)
	if !b.evaluate(l) {
		t.Fatal("no loss")
	}
	return b.loss
}

// The slow way fits a GP for each row, to the others, in the coordinates of the finished map.
func TestTheLossIsLeaveOneOutDoneTheSlowWay(t *testing.T) {
	linalg.EachPath(func(path string) {
		for i, kernel := range gp.Kernels() {
			outputs := 1 + 2*(i%2)
			table, l, b := someLearner(kernel, outputs, i < 3)
			m, params := l.Result()
			z, dims, want := m.Apply(table.X, table.Schema.Width()), m.Dims(), 0.0
			for row := range testRows {
				others := gp.Data{X: slices.Concat(z[:row*dims], z[(row+1)*dims:]), Y: slices.Concat(l.targets.Y[:row*outputs], l.targets.Y[(row+1)*outputs:])}
				others.Noise = slices.Concat(l.targets.Noise[:row], l.targets.Noise[row+1:])
				others.Weights = slices.Concat(l.targets.Weights[:row], l.targets.Weights[row+1:])
				expert, err := gp.NewExpert(params, others)
				if err != nil {
					t.Fatal(err)
				}
				at, err := expert.Predict(z[row*dims:][:dims])
				if err != nil {
					t.Fatal(err)
				}
				for c, mean := range at.Mean {
					variance := at.Variance[0] + params.Noise/l.targets.Weights[row] + l.targets.Noise[row]
					want += (math.Log(variance) + math.Pow(l.targets.Y[row*outputs+c]-mean, 2)/variance) / 2
				}
			}
			golden.Near(t, path+" "+string(kernel), []float64{lossOf(t, l, b)}, []float64{want}, 1e-8)
		}
	})
}

func TestGradientsMatchCentralDifferences(t *testing.T) {
	for i, kernel := range gp.Kernels() {
		for _, network := range []bool{false, true} {
			_, l, b := someLearner(kernel, 1+i%2, network)
			lossOf(t, l, b)
			analytic, w := slices.Clone(b.gradient.all), l.weights.all
			fixed := map[int]bool{}
			for _, term := range l.basis.terms {
				fixed[2+l.basis.groups+term.first] = term.fixed
			}
			for k := range w {
				if inNetwork := k >= len(w)-len(l.weights.network); fixed[k] || inNetwork && k%29 != 0 {
					continue
				}
				const h = 1e-5
				w[k] += h
				above := lossOf(t, l, b)
				w[k] -= 2 * h
				numeric := (above - lossOf(t, l, b)) / (2 * h)
				w[k] += h
				if !(math.Abs(analytic[k]-numeric) <= 1e-5*(1+math.Abs(numeric))) {
					t.Fatalf("%s, weight %d of %d: the gradient is %g, and the loss moves by %g", kernel, k, len(w), analytic[k], numeric)
				}
			}
		}
	}
}

func TestADescentLowersTheLossOrSaysThatItDiverged(t *testing.T) {
	_, l, b := someLearner(gp.Matern32, 1, true)
	descent := Descent{Rows: b.rows, Steps: 50, Pace: 1, Rand: rand.New(rand.NewPCG(1, 1))}
	before, fork := lossOf(t, l, b), l.WithKernel(gp.Matern32)
	if err := fork.Descend(t.Context(), descent); err != nil || !(lossOf(t, fork, b) < before-10) || lossOf(t, l, b) != before {
		t.Errorf("from %g to %g, leaving the original at %g: %v", before, lossOf(t, fork, b), lossOf(t, l, b), err)
	}
	floats.Scale(1e200, l.targets.Y)
	if err := l.Descend(t.Context(), descent); !errors.Is(err, ErrDiverged) {
		t.Errorf("with targets whose squares overflow: %v", err)
	}
}

// A row that is given no weight pulls on nothing, so only the priors move the map.
func TestThePriorsTieSlopesAndScalesTogether(t *testing.T) {
	_, l, b := someLearner(gp.Matern32, 1, false)
	l.targets.Noise = slices.Repeat([]float64{1e12}, testRows)
	floats.AddConst(1, l.weights.slopes)
	before := stat.StdDev(l.weights.scales, nil)
	if err := l.Descend(t.Context(), Descent{Rows: b.rows, Steps: 150, Pace: 1, Rand: rand.New(rand.NewPCG(1, 1))}); err != nil {
		t.Fatal(err)
	}
	if slope, spread := floats.Norm(l.weights.slopes, math.Inf(1)), stat.StdDev(l.weights.scales, nil); slope > 0.1 || spread > before/5 {
		t.Errorf("a slope is still %g from its start, and the scales' spread went from %g to %g", slope, before, spread)
	}
}

package base

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/gp"
)

// mixed has a number, a time, and a category of three levels.
func mixed(rows int) (table inputmap.Table, y []float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	table.Schema = &schema.Schema{Inputs: []schema.Column{
		{Kind: schema.Numeric}, {Kind: schema.Time}, {Kind: schema.Categorical, Levels: []string{"a", "b", "c"}},
	}}
	for i := range rows {
		row := []float64{rng.Float64(), 3 * inputmap.Year * rng.Float64(), 0, 0, 0}
		row[2+i%3] = 1
		table.X, table.Order = append(table.X, row...), append(table.Order, i)
		y = append(y, math.Sin(4*row[0])+math.Cos(2*math.Pi*row[1]/inputmap.Year)+row[3]+0.2*rng.NormFloat64())
	}
	return table, y
}

// The closed form is that of a GP with the terms' covariances written out: v·u·u′ for a
// line, v·min(i, j)/steps between the knots of a random walk, and v within a level.
func TestAtFixedVariancesItIsBayesianLinearRegression(t *testing.T) {
	const rows, noise, variance, steps = 40, 0.3, 0.7, 4
	rng, table := rand.New(rand.NewPCG(1, 2)), inputmap.Table{Schema: new(schema.Numbered(4))}
	var y, precisions []float64
	for i := range rows {
		row := []float64{float64(rng.IntN(steps + 1)), 0, 0, 0}
		row[1+i%3] = 1
		table.X, table.Order = append(table.X, row...), append(table.Order, i)
		y, precisions = append(y, rng.NormFloat64()+row[0]), append(precisions, 0.5+rng.Float64())
	}
	kernel := func(i, j int) float64 {
		a, b := table.X[4*i:], table.X[4*j:]
		return constantVariance + variance*((a[0]-2)*(b[0]-2)/4+min(a[0], b[0])/steps+a[1]*b[1]+a[2]*b[2]+a[3]*b[3])
	}
	prior, observed := mat.NewDense(rows, rows, nil), mat.NewDense(rows, rows, nil)
	for i := range rows * rows {
		prior.Set(i/rows, i%rows, kernel(i/rows, i%rows))
	}
	observed.Copy(prior)
	for i, precision := range precisions {
		observed.Set(i, i, kernel(i, i)+noise/precision)
	}
	var gain, explained mat.Dense
	if err := gain.Solve(observed, prior); err != nil {
		t.Fatal(err)
	}
	var means mat.VecDense
	means.MulVec(gain.T(), mat.NewVecDense(rows, y))
	explained.Mul(prior, &gain)

	terms := []Term{
		{Kind: Line, Size: 1, Centre: 2, Scale: 2, Knots: []float64{-1, 1}},
		{Kind: Curve, Size: steps, Scale: 1, Knots: []float64{0, 1, 2, 3, 4}},
		{Kind: Levels, Input: 1, Size: 3},
	}
	s := newSolver(&Model{Terms: terms, Joint: 1 + sizeOf(terms)}, table, 1, variance)
	s.Covariance = s.solve(s.Weights[0], slices.Clone(y), precisions, s.gram(precisions), noise)
	for i := range rows {
		at := s.At(table.X[4*i:][:4])
		golden.Near(t, "mean and variance", []float64{at.Mean, at.Variance}, []float64{means.AtVec(i), kernel(i, i) - explained.At(i, i)}, 1e-8)
	}
}

func TestSlopesMatchCentralDifferences(t *testing.T) {
	table, y := mixed(500)
	m, _ := Choose(table, ForMeans).FitMean(table, gp.Data{Y: y})
	by := Moments{Mean: 0.7, Variance: 30, Unseen: -2}
	value := func(row []float64, input int, step float64) float64 {
		row = slices.Clone(row)
		row[input] += step
		at := m.At(row)
		return by.Mean*at.Mean + by.Variance*at.Variance + by.Unseen*at.Unseen
	}
	for _, row := range [][]float64{{0.33, 1.2345e7, 1, 0, 0}, {1.4, 3.5 * inputmap.Year, 0, 1, 0}, {-9, -1e6, 0, 0, 0}} {
		gradient := make([]float64, len(row))
		m.AddSlopes(gradient, row, by)
		for input, step := range []float64{1e-6, 1} {
			want := (value(row, input, step) - value(row, input, -step)) / (2 * step)
			golden.Near(t, "slope over the difference", []float64{gradient[input] / want}, []float64{1}, 1e-4)
		}
	}
}

func TestTheEvidenceFindsTheNoiseAndTheEffects(t *testing.T) {
	table, y := mixed(3000)
	m, noise := Choose(table, ForMeans).FitMean(table, gp.Data{Y: y})
	level, _ := m.Contrast([]float64{0.5, 0, 0, 1, 0}, []float64{0.5, 0, 1, 0, 0})
	season, _ := m.Contrast([]float64{0.5, inputmap.Year, 1, 0, 0}, []float64{0.5, 1.5 * inputmap.Year, 1, 0, 0})
	golden.Near(t, "the noise's sd, a level and half a year", []float64{math.Sqrt(noise), level, season}, []float64{0.2, 1, 2}, 0.04)
}

func TestSeparableClassesGetFiniteOdds(t *testing.T) {
	table, _ := mixed(300)
	var shares []float64
	for i := range 300 {
		shares = append(shares, table.X[5*i+2:][:3]...)
	}
	m := Choose(table, ForOdds).FitOdds(table, shares, slices.Repeat([]float64{1}, 300))
	odds := m.AppendOutputs(nil, table.X[5:10])
	if lead := odds[1] - max(odds[0], odds[2]); !(lead > 3 && lead < 50) || m.Validate(5, 3, false) != nil {
		t.Errorf("the log odds are %v", odds)
	}
}

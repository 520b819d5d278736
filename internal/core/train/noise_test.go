package train_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/gp"
)

// The GP is rebuilt in the table's own units, with C = K + diag(σₙ² + sdᵢ²).
func TestOneExpertWithKnownErrorsMatchesTheClosedForm(t *testing.T) {
	const rows = 80
	rng := rand.New(rand.NewPCG(1, 1))
	data := train.Data{Schema: schema.Numbered(1)}
	for range rows {
		x, sd := 10*rng.Float64(), []float64{0.2, 10}[rng.IntN(2)]
		data.X, data.Y = append(data.X, x), append(data.Y, 3+10*math.Sin(x)+sd*rng.NormFloat64())
		data.NoiseSD = append(data.NoiseSD, sd)
	}
	m, err := train.Train(t.Context(), data, recipe.Options{Kernel: gp.SquaredExponential, Map: recipe.NoMap, Transform: finish.Identity, Experts: 1})
	if err != nil {
		t.Fatal(err)
	}
	p, transform := m.Head.Params, m.Head.Finish.Transform
	centre, unit := transform.Inverse(0), transform.Inverse(1)-transform.Inverse(0)
	kernel := func(a, b float64) float64 {
		z := m.Head.Map.Apply([]float64{a, b}, 1)
		return unit * unit * p.Signal * math.Exp(-math.Pow((z[0]-z[1])/p.Lengths[0], 2)/2)
	}
	c, y, k := mat.NewDense(rows, rows, nil), mat.NewVecDense(rows, nil), mat.NewVecDense(rows, nil)
	for i, x := range data.X {
		for j, other := range data.X {
			c.Set(i, j, kernel(x, other))
		}
		c.Set(i, i, unit*unit*(p.Signal+p.Noise)+data.NoiseSD[i]*data.NoiseSD[i])
		y.SetVec(i, data.Y[i]-centre)
	}
	if err := c.Inverse(c); err != nil {
		t.Fatal(err)
	}
	queries := []float64{1, 4.2, 8.8}
	answers, err := engine.NewPredictor(m, engine.DefaultMemory).Unfinished(t.Context(), queries)
	if err != nil {
		t.Fatal(err)
	}
	for q, got := range answers {
		for i, x := range data.X {
			k.SetVec(i, kernel(queries[q], x))
		}
		want := []float64{centre + mat.Inner(k, c, y), unit*unit*p.Signal - mat.Inner(k, c, k)}
		golden.Near(t, "mean and latent variance", []float64{transform.Inverse(got.Mean), unit * unit * got.Latent}, want, 1e-6)
	}
}

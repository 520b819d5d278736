package train_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/train"
)

func wave(x []float64) float64 { return math.Sin(6*x[0]) + x[1] }

// outcome is how a model does on new rows.
type outcome struct {
	cover float64 // the share within their 95% interval
	width float64 // of that interval, on average
	miss  float64 // the RMSE against the truth, or the targets if that is not known
}

// newRows are rows with their targets, and perhaps their values without the noise.
type newRows struct {
	train.Data
	truth []float64
}

func draw(rows, inputs int, seed uint64, noise float64, truth func(x []float64) float64) newRows {
	r, rng := newRows{Data: noisy(rows, inputs, seed, 0, truth)}, rand.New(rand.NewPCG(seed, 3))
	r.truth = slices.Clone(r.Y)
	for i := range r.Y {
		r.Y[i] += noise * rng.NormFloat64()
	}
	return r
}

func judge(t *testing.T, m *model.Model, test newRows) (o outcome) {
	t.Helper()
	p, n := ask(t, m, test.X, prediction.Request{Level: 0.95}), float64(len(test.Y))
	for i, y := range test.Y {
		if p.Lower[i] <= y && y <= p.Upper[i] {
			o.cover += 1 / n
		}
		o.width += (p.Upper[i] - p.Lower[i]) / n
	}
	if test.truth == nil {
		test.truth = test.Y
	}
	o.miss = floats.Distance(p.Mean, test.truth, 2) / math.Sqrt(n)
	return o
}

// limits are what an average outcome must keep to. Zero is no limit.

package engine_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/combine"
)

// textbook is an exact GP with the golden kernel, from gonum's dense inverse.
// It shares no code with the experts.
type textbook struct {
	golden.Problem
	rows      model.Rows
	precision mat.Dense
	alpha     mat.VecDense
}

func (b *textbook) squaredDistances(from []float64, to []float64) (r2 []float64) {
	for row := range slices.Chunk(to, len(from)) {
		sum := 0.0
		for j, v := range row {
			sum += math.Pow((v-from[j])/b.Lengths[j], 2)
		}
		r2 = append(r2, sum)
	}
	return r2
}

func (b *textbook) kernel(x []float64) []float64 {
	k := b.squaredDistances(x, b.rows.X)
	for i, r2 := range k {
		k[i] = b.Signal * math.Exp(-r2/2)
	}
	return k
}

func newTextbook(t *testing.T, g golden.Problem, rows model.Rows) *textbook {
	b, n := &textbook{Problem: g, rows: rows}, len(rows.Y)
	covariance := mat.NewDense(n, n, nil)
	for i := range n {
		covariance.SetRow(i, b.kernel(rows.Slice(i, i+1).X))
		covariance.Set(i, i, g.Signal+g.Noise)
	}
	if err := b.precision.Inverse(covariance); err != nil {
		t.Fatal(err)
	}
	b.alpha.MulVec(&b.precision, mat.NewVecDense(n, rows.Y))
	return b
}

// at returns the mean, the latent variance and the calibration that docs/rules.md describes.
func (b *textbook) at(x []float64) (mean, variance, scale float64) {
	n := len(b.rows.Y)
	k := mat.NewVecDense(n, b.kernel(x))
	mean, variance = mat.Dot(k, &b.alpha), b.Signal-mat.Inner(k, &b.precision, k)
	order := make([]int, n)
	floats.Argsort(b.squaredDistances(x, b.rows.X), order)
	var near, all float64
	for rank, i := range order {
		z2 := math.Pow(b.alpha.AtVec(i), 2) / b.precision.At(i, i)
		all += z2
		if rank < 32 {
			near += z2
		}
	}
	return mean, variance, math.Pow((near+4*all/float64(n))/36, 1-variance/b.Signal)
}

// withHalos gives each cell some rows of its shard's other cell, and returns each expert's rows.
func withHalos(m *model.Model) (experts []model.Rows) {
	const halo = 15
	h := m.Head
	for cell := range h.Cells {
		shard := m.Shards[cell/2]
		first := int32(h.Cells[cell].Rows * (1 - cell%2))
		for place := range int32(halo) {
			shard.Halos[cell%2] = append(shard.Halos[cell%2], first+place)
		}
		h.Cells[cell].Halo = halo
		own, other := h.CellRows(shard, cell), h.CellRows(shard, cell^1).Slice(0, halo)
		experts = append(experts, model.Rows{X: slices.Concat(own.X, other.X), Y: slices.Concat(own.Y, other.Y)})
	}
	return experts
}

func TestLocalFollowsItsEquations(t *testing.T) {
	g := golden.GP(t)
	m := goldenModel(g, six...)
	var experts []*textbook
	for _, rows := range withHalos(m) {
		experts = append(experts, newTextbook(t, g, rows))
	}
	// At the lower temperature both experts have a large share of every row.
	for _, temperature := range []float64{100, 1} {
		for query := range slices.Chunk(g.Queries, 8) {
			near := make([]int, len(experts))
			floats.Argsort(experts[0].squaredDistances(query, m.Head.Centres), near)
			var total, precision, weightedMean, weightedScale float64
			for _, cell := range near[:2] {
				mean, variance, scale := experts[cell].at(query)
				beta := math.Exp(-temperature * variance)
				total, precision = total+beta, precision+beta/variance
				weightedMean, weightedScale = weightedMean+beta*mean/variance, weightedScale+beta*scale
			}
			latent, scale := total/precision, weightedScale/total
			got := predict(t, m, query, combine.Options{Temperature: temperature})
			golden.Near(t, "local", slices.Concat(got.Mean, got.Variance, got.LatentVariance),
				[]float64{weightedMean / precision, scale * (latent + g.Noise), scale * latent}, 1e-9)
		}
	}
}

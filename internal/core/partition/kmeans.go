package partition

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/linalg"
)

// KMeans runs Lloyd's algorithm from a k-means++ start, at a cost of k distances
// per point and round. It returns the rows of each cluster; there are fewer than
// k if the points are too much alike.
func KMeans(p Points, k int, rng *rand.Rand) [][]int32 {
	const rounds = 25
	rows, labels := sequence(p.Len()), make([]int32, p.Len())
	centres := seed(p, k, rng)
	var clusters [][]int32
	for range rounds {
		before := slices.Clone(labels)
		assign(labels, p, rows, centres)
		clusters = group(rows, labels, centres.Len())
		if slices.Equal(before, labels) {
			break
		}
		centres = p.Centres(clusters)
	}
	return clusters
}

// seed draws up to k centres, each with a chance in proportion to its squared
// distance from those before it.
func seed(p Points, k int, rng *rand.Rand) Points {
	var all linalg.Matrix
	all.Load(p.Values, p.Dims)
	buffer, nearest := make([]float64, linalg.Padded(p.Len())), slices.Repeat([]float64{math.Inf(1)}, p.Len())
	chosen := []int32{int32(rng.IntN(p.Len()))}
	for len(chosen) < k {
		total := 0.0
		for i, r2 := range linalg.PointDistances(buffer, p.Row(int(chosen[len(chosen)-1])), &all) {
			nearest[i] = min(nearest[i], r2)
			total += nearest[i]
		}
		if total == 0 {
			break
		}
		next := 0
		for left := rng.Float64()*total - nearest[0]; left >= 0 && next+1 < len(nearest); left -= nearest[next] {
			next++
		}
		chosen = append(chosen, int32(next))
	}
	return p.Gather(chosen)
}

// assign sets labels[i] to the centre nearest to the point rows[i].
func assign(labels []int32, p Points, rows []int32, centres Points) {
	var m linalg.Matrix
	m.Load(centres.Values, centres.Dims)
	buffer := make([]float64, linalg.Padded(centres.Len()))
	for i, row := range rows {
		labels[i] = int32(floats.MinIdx(linalg.PointDistances(buffer, p.Row(int(row)), &m)))
	}
}

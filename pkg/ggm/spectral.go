package ggm

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/internal/core/partition"
)

// SpectralClusters puts each node of a graph in one of at most k groups, which
// are numbered from 0 as they first appear. The affinity of two nodes is the
// absolute value of their entry, so a precision matrix serves as it is; the
// diagonal is ignored.
//
// It runs k-means on the normalised rows of the leading k eigenvectors of
// D^−½·A·D^−½, as Ng, Jordan and Weiss (2001) do. A graph that is already in k
// or more pieces needs no cut: whole pieces are dealt out to even the groups.
func SpectralClusters(graph mat.Symmetric, k int) ([]int, error) {
	if err := checkFinite(graph); err != nil {
		return nil, err
	}
	if k < 1 {
		return nil, fmt.Errorf("%d groups asked for; ask for at least 1", k)
	}
	n := graph.SymmetricDim()
	k = min(k, n)
	labels := make([]int, n)
	if pieces := components(n, func(i, j int) bool { return graph.At(i, j) != 0 }); len(pieces) >= k {
		slices.SortStableFunc(pieces, func(a, b []int) int { return len(b) - len(a) })
		sizes := make([]int, k)
		for _, piece := range pieces {
			smallest := slices.Index(sizes, slices.Min(sizes))
			sizes[smallest] += len(piece)
			for _, node := range piece {
				labels[node] = smallest
			}
		}
		return renumber(labels), nil
	}
	points, err := embed(graph, k)
	if err != nil {
		return nil, err
	}
	for label, nodes := range tightestClusters(points, k) {
		for _, node := range nodes {
			labels[node] = label
		}
	}
	return renumber(labels), nil
}

// embed places each node on the unit sphere in k dimensions.
func embed(graph mat.Symmetric, k int) (partition.Points, error) {
	n := graph.SymmetricDim()
	degrees, normalised := make([]float64, n), mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i {
			degrees[i] += math.Abs(graph.At(i, j))
			degrees[j] += math.Abs(graph.At(i, j))
		}
	}
	for i, degree := range degrees {
		if degree == 0 {
			normalised.SetSym(i, i, 1) // a lone node is a piece too, with eigenvalue 1
		}
		for j := range i {
			if affinity := math.Abs(graph.At(i, j)); affinity > 0 {
				normalised.SetSym(i, j, affinity/math.Sqrt(degree)/math.Sqrt(degrees[j]))
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(normalised, true) {
		return partition.Points{}, errors.New("the graph's eigenvectors did not converge")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	points := partition.Points{Values: make([]float64, n*k), Dims: k}
	for i := range n {
		leading := vectors.RawRowView(i)[n-k:]
		floats.ScaleTo(points.Row(i), 1/max(floats.Norm(leading, 2), 1e-150), leading)
	}
	return points, nil
}

// tightestClusters returns the best of several k-means runs.
func tightestClusters(points partition.Points, k int) (best [][]int32) {
	const runs = 10
	rng, least := rand.New(rand.NewPCG(0, 0)), math.Inf(1)
	for range runs {
		clusters := partition.KMeans(points, k, rng)
		centres, spread := points.Centres(clusters), 0.0
		for c, nodes := range clusters {
			for _, node := range nodes {
				gap := floats.Distance(points.Row(int(node)), centres.Row(c), 2)
				spread += gap * gap
			}
		}
		if spread < least {
			best, least = clusters, spread
		}
	}
	return best
}

func renumber(labels []int) []int {
	var seen []int
	for i, label := range labels {
		if !slices.Contains(seen, label) {
			seen = append(seen, label)
		}
		labels[i] = slices.Index(seen, label)
	}
	return labels
}

package ggm_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/testing/golden"
	"github.com/gpstream/gpstream/pkg/ggm"
)

func TestMatchesR(t *testing.T) {
	for name, want := range golden.Graphs(t) {
		t.Run(name, func(t *testing.T) {
			n := int(math.Sqrt(float64(len(want.S))))
			precision, err := ggm.GraphicalLasso(mat.NewSymDense(n, want.S), want.Penalty)
			if err != nil {
				t.Fatal(err)
			}
			golden.Near(t, "precision", mat.DenseCopyOf(precision).RawMatrix().Data, want.Precision, 1e-5)
			if want.Groups != nil {
				if groups, err := ggm.SpectralClusters(precision, 4); err != nil || !slices.Equal(groups, want.Groups) {
					t.Errorf("groups %v, %v; want %v", groups, err, want.Groups)
				}
			}
		})
	}
}

// correlated returns the sample correlation of variables that share one signal.
func correlated(rows, variables int, noise float64) *mat.SymDense {
	rng, samples := rand.New(rand.NewPCG(1, 2)), mat.NewDense(rows, variables, nil)
	for i := range rows {
		shared := rng.NormFloat64()
		for j := range variables {
			samples.Set(i, j, shared+noise*rng.NormFloat64())
		}
	}
	var s mat.SymDense
	stat.CorrelationMatrix(&s, samples, nil)
	return &s
}

// At the optimum Ω⁻¹ − S is λ·sign(Ω) on edges, within ±λ off them, and 0 on the diagonal.
func TestSingularCorrelationsReachTheOptimum(t *testing.T) {
	for _, c := range []struct{ noise, penalty float64 }{{0, 0.1}, {0.01, 0.1}, {1, 0.1}, {0.05, 0.001}, {1, 0.001}, {1, 1}} {
		s := correlated(10, 40, c.noise)
		precision, err := ggm.GraphicalLasso(s, c.penalty)
		if err != nil {
			t.Fatalf("%+v: %v", c, err)
		}
		var w mat.Dense
		if err := w.Inverse(precision); err != nil {
			t.Fatal(err)
		}
		for i := range 40 {
			for j := range i + 1 {
				gap, edge := w.At(i, j)-s.At(i, j), precision.At(i, j)
				switch {
				case i == j:
				case edge != 0:
					gap -= math.Copysign(c.penalty, edge)
				default:
					gap = max(0, math.Abs(gap)-c.penalty)
				}
				if math.Abs(gap) > 1e-4 {
					t.Fatalf("%+v: entry (%d, %d) is %g from the optimum", c, i, j, gap)
				}
			}
		}
	}
}

func TestClustersCutWeakEdgesAndDealOutPieces(t *testing.T) {
	weak := mat.NewSymDense(9, nil)
	for i := range 9 {
		for j := range i {
			weak.SetSym(i, j, 0.01)
			if i%3 == j%3 {
				weak.SetSym(i, j, -1)
			}
		}
	}
	for name, graph := range map[string]*mat.SymDense{"weak edges": weak, "no edges": mat.NewSymDense(9, nil)} {
		if got, err := ggm.SpectralClusters(graph, 3); err != nil || !slices.Equal(got, []int{0, 1, 2, 0, 1, 2, 0, 1, 2}) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
	if got, err := ggm.SpectralClusters(mat.NewSymDense(2, []float64{1, 1, 1, 1}), 5); err != nil || !slices.Equal(got, []int{0, 1}) {
		t.Errorf("more groups than nodes: %v, %v", got, err)
	}
}

func TestBadInputIsRefused(t *testing.T) {
	one := func(v float64) *mat.SymDense { return mat.NewSymDense(1, []float64{v}) }
	for name, err := range map[string]error{
		"NaN":         second(ggm.GraphicalLasso(one(math.NaN()), 0.1)),
		"no variance": second(ggm.GraphicalLasso(one(0), 0.1)),
		"no penalty":  second(ggm.GraphicalLasso(one(1), 0)),
		"empty":       second(ggm.SpectralClusters(&mat.SymDense{}, 1)),
		"no groups":   second(ggm.SpectralClusters(one(1), 0)),
	} {
		if err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

func second[T any](_ T, err error) error { return err }

func BenchmarkGraphicalLasso(b *testing.B) {
	for _, noise := range []float64{0.01, 0.1, 1} {
		s := correlated(256, 128, noise)
		b.Run(fmt.Sprint("noise ", noise), func(b *testing.B) {
			for b.Loop() {
				if _, err := ggm.GraphicalLasso(s, 0.1); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

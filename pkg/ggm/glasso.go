// Package ggm learns the graph of a Gaussian graphical model, and clusters its
// nodes. Results are repeatable: equal arguments give equal answers.
package ggm

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ErrNotConverged means that [GraphicalLasso] gave up; a larger penalty helps.
var ErrNotConverged = errors.New("the graphical lasso did not converge; raise the penalty")

const (
	tolerance = 1e-8 // on a correlation's change in one round
	maxRounds = 500
)

// GraphicalLasso returns the sparse precision matrix Ω that maximises
//
//	log det Ω − tr(SΩ) − λ Σᵢ≠ⱼ |Ωᵢⱼ|
//
// for a covariance or correlation matrix S, which may be singular, and a
// penalty λ above zero. It is the block coordinate descent of Friedman, Hastie
// and Tibshirani (2008). Ω is block-diagonal over the connected components of
// |Sᵢⱼ| > λ, so each of those is solved alone.
func GraphicalLasso(s mat.Symmetric, penalty float64) (*mat.SymDense, error) {
	if err := checkFinite(s); err != nil {
		return nil, err
	}
	if !(penalty > 0) {
		return nil, fmt.Errorf("the penalty is %g; it must be above 0", penalty)
	}
	n := s.SymmetricDim()
	for i := range n {
		if s.At(i, i) <= 0 {
			return nil, fmt.Errorf("variable %d has variance %g; it must be above 0", i+1, s.At(i, i))
		}
	}
	precision := mat.NewSymDense(n, nil)
	for _, nodes := range components(n, func(i, j int) bool { return math.Abs(s.At(i, j)) > penalty }) {
		b := newBlock(s, nodes, penalty)
		if err := b.solve(); err != nil {
			return nil, err
		}
		for r, i := range nodes {
			for c, j := range nodes[:r+1] {
				precision.SetSym(i, j, (b.precision(r, c)+b.precision(c, r))/2)
			}
		}
	}
	return precision, nil
}

// block is the problem on one connected component.
type block struct {
	penalty float64
	s       [][]float64
	w       [][]float64 // the estimate of Ω⁻¹
	beta    [][]float64 // row j regresses variable j on the others
	pivots  []float64   // 1/Ωⱼⱼ
}

func newBlock(s mat.Symmetric, nodes []int, penalty float64) *block {
	n, largest := len(nodes), penalty
	b := &block{penalty: penalty, pivots: make([]float64, n)}
	for r, i := range nodes {
		row := make([]float64, n)
		for c, j := range nodes {
			row[c] = s.At(i, j)
			if r != c {
				largest = max(largest, math.Abs(row[c]))
			}
		}
		b.s, b.beta = append(b.s, row), append(b.beta, make([]float64, n))
	}
	// Shrinking S towards its diagonal gives a start that is within λ of S and
	// positive definite, which every later W then is too.
	for r, row := range b.s {
		b.w = append(b.w, floats.ScaleTo(make([]float64, n), 1-penalty/largest, row))
		b.w[r][r] = row[r]
	}
	return b
}

func (b *block) solve() error {
	l := lasso{w: b.w, penalty: b.penalty, fitted: make([]float64, len(b.s))}
	for range maxRounds {
		change := 0.0
		for j, beta := range b.beta {
			if !l.solve(beta, b.s[j], j) {
				return ErrNotConverged
			}
			for k, v := range l.fitted {
				if k != j {
					change = max(change, math.Abs(v-b.w[j][k])/math.Sqrt(b.w[j][j]*b.w[k][k]))
					b.w[j][k], b.w[k][j] = v, v
				}
			}
			b.pivots[j] = b.w[j][j] - floats.Dot(beta, l.fitted)
			if !(b.pivots[j] > 0) {
				return ErrNotConverged
			}
		}
		if change < tolerance {
			return nil
		}
	}
	return ErrNotConverged
}

func (b *block) precision(j, k int) float64 {
	if j == k {
		return 1 / b.pivots[j]
	}
	return -b.beta[j][k] / b.pivots[j]
}

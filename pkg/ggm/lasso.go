package ggm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/linalg"
)

// lasso minimises ½βᵀWβ − sᵀβ + λ‖β‖₁ with one coefficient held at zero.
//
// Coordinate descent alone takes thousands of sweeps when the variables are as
// alike as experts' means are. So a sweep only decides which coefficients are
// in play, and a linear solve then takes those straight to their optimum.
type lasso struct {
	w       [][]float64
	penalty float64
	fitted  []float64 // Wβ

	active       []int
	factor, side linalg.Matrix
}

// solve improves beta in place, and reports whether it reached the optimum.
func (l *lasso) solve(beta, s []float64, held int) bool {
	const maxSweeps = 200
	for range maxSweeps {
		if !l.descend(beta, s) {
			return false
		}
		clear(l.fitted)
		for _, k := range l.active {
			floats.AddScaled(l.fitted, beta[k], l.w[k])
		}
		if !l.admit(beta, s, held) {
			return true
		}
	}
	return false
}

// admit takes a coordinate step for each zero coefficient that would gain by
// moving, and reports whether there was one.
func (l *lasso) admit(beta, s []float64, held int) (moved bool) {
	for k, old := range beta {
		pull := s[k] - l.fitted[k]
		if excess := math.Abs(pull) - l.penalty; k != held && old == 0 && excess > 1e-9*l.penalty {
			beta[k], moved = math.Copysign(excess, pull)/l.w[k][k], true
			floats.AddScaled(l.fitted, beta[k], l.w[k])
		}
	}
	return moved
}

// descend moves the coefficients that are not zero to their optimum for their
// present signs. One that would change sign on the way stops at zero, and drops out.
func (l *lasso) descend(beta, s []float64) bool {
	for {
		l.active = l.active[:0]
		for k, v := range beta {
			if v != 0 {
				l.active = append(l.active, k)
			}
		}
		goal, ok := l.optimum(beta, s)
		if !ok {
			return false
		}
		step, blocker := 1.0, -1
		for i, k := range l.active {
			if reach := beta[k] / (beta[k] - goal[i]); beta[k]*goal[i] <= 0 && reach <= step {
				step, blocker = reach, k
			}
		}
		for i, k := range l.active {
			beta[k] += step * (goal[i] - beta[k])
		}
		if blocker < 0 {
			return true
		}
		beta[blocker] = 0
	}
}

// optimum solves W·x = s − λ·sign(β) over the active coefficients.
func (l *lasso) optimum(beta, s []float64) ([]float64, bool) {
	n := len(l.active)
	x := make([]float64, n)
	l.factor.Reset(n, n)
	l.side.Zero(1, n)
	for r, j := range l.active {
		for c, k := range l.active[:r+1] {
			x[c] = l.w[j][k]
		}
		l.factor.SetRow(r, x[:r+1])
		l.side.Set(0, r, s[j]-math.Copysign(l.penalty, beta[j]))
	}
	if !l.factor.Cholesky(nil) {
		return nil, false
	}
	l.side.Solve(&l.factor)
	for r := n - 1; r >= 0; r-- {
		x[r] = l.side.At(0, r)
		for c := r + 1; c < n; c++ {
			x[r] -= l.factor.At(c, r) * x[c]
		}
		x[r] /= l.factor.At(r, r)
	}
	return x, true
}

// Package sparse has Gaussian processes that see their rows through a few
// inducing inputs Z: FITC and Titsias's variational GP in closed form, and the
// variational classifier of Hensman et al. (2015).
//
// All work in whitened coordinates. With K(Z, Z) = L·Lᵀ and v = L⁻¹k(Z, x), each
// output has a posterior N(m, R·Rᵀ) over weights whose prior is N(0, I), and
//
//	mean = vᵀm,  variance = s² − ‖v‖² + ‖Rᵀv‖²
//
// Callers pass valid parameters and whole rows.
package sparse

import (
	"errors"
	"math"

	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/pkg/gp"
)

// MaxInducing is the most inducing inputs of one expert.
const MaxInducing = 1024

// VariationalSize is the number of variational parameters. For each output they
// are m, then the rows of the lower-triangular R with the logarithm in place of
// each diagonal entry. So zeros stand for the prior.
func VariationalSize(inducing, outputs int) int {
	return outputs * (inducing + inducing*(inducing+1)/2)
}

// basis is the factorised kernel matrix of the inducing inputs.
type basis struct {
	params gp.Params
	kernel linalg.Kernel
	points linalg.Matrix // Z/ℓ
	lower  linalg.Matrix // L
}

func (b *basis) set(p gp.Params, inducing []float64) error {
	b.params = p
	b.kernel, _ = linalg.KernelNamed(string(p.Kernel))
	b.points.LoadScaled(inducing, p.Lengths)
	for jitter := 1e-12; jitter < 1; jitter *= 100 {
		b.kernel.Cross(&b.lower, &b.points, &b.points, p.Signal)
		for i := range b.points.Rows() {
			b.lower.Add(i, i, jitter*p.Signal)
		}
		if b.lower.Cholesky(nil) {
			return nil
		}
	}
	return errors.New("the inducing inputs' kernel matrix is not positive definite")
}

// project sets points to x/ℓ and each row of v to L⁻¹k(Z, x), and returns what
// the inducing inputs leave unexplained there, s² − ‖v‖².
func (b *basis) project(v, points *linalg.Matrix, x []float64) []float64 {
	points.LoadScaled(x, b.params.Lengths)
	b.kernel.Cross(v, points, &b.points, b.params.Signal)
	v.Solve(&b.lower)
	left := make([]float64, v.Rows())
	linalg.RowDots(left, v, v)
	for i, explained := range left {
		left[i] = max(b.params.Signal-explained, 1e-12*b.params.Signal)
	}
	return left
}

// Expert is a sparse GP, ready to predict. It is safe for concurrent use.
type Expert struct {
	basis
	means  linalg.Matrix   // m, a row for each output
	rootsT []linalg.Matrix // Rᵀ for each output
}

// NewExpert returns the GP with the given inducing inputs and variational parameters.
func NewExpert(p gp.Params, inducing, variational []float64) (*Expert, error) {
	e := new(Expert)
	return e, e.set(p, inducing, variational)
}

func (e *Expert) set(p gp.Params, inducing, variational []float64) error {
	m := len(inducing) / len(p.Lengths)
	outputs := len(variational) / VariationalSize(m, 1)
	e.means.Zero(outputs, m)
	if len(e.rootsT) != outputs {
		e.rootsT = make([]linalg.Matrix, outputs)
	}
	for c := range outputs {
		e.means.SetRow(c, variational[:m])
		variational = variational[m:]
		root := &e.rootsT[c]
		root.Zero(m, m)
		for i := range m {
			for j, v := range variational[:i] {
				root.Set(j, i, v)
			}
			root.Set(i, i, math.Exp(variational[i]))
			variational = variational[i+1:]
		}
	}
	return e.basis.set(p, inducing)
}

// Bytes is about the memory that e holds.
func (e *Expert) Bytes() int { return e.points.Bytes() + (1+len(e.rootsT))*e.lower.Bytes() }

// chunkRows keeps the matrices for a run of rows in the cache.
const chunkRows = 384

// Predict returns the latent mean and variance at the rows of x, each with a
// column for each output.
func (e *Expert) Predict(x []float64) (mean, variance []float64) {
	dims, outputs := len(e.params.Lengths), len(e.rootsT)
	rows := len(x) / dims
	mean, variance = make([]float64, rows*outputs), make([]float64, rows*outputs)
	var v, points, product linalg.Matrix
	for from := 0; from < rows; from += chunkRows {
		left := e.project(&v, &points, x[from*dims:min(rows, from+chunkRows)*dims])
		product.Product(&v, &e.means)
		product.Store(mean[from*outputs:])
		for c := range outputs {
			e.addSpread(variance[from*outputs:], c, &product, &v, left)
		}
	}
	return mean, variance
}

// addSpread sets w to v·R for output c, and column c of variance to left + ‖Rᵀv‖².
func (e *Expert) addSpread(variance []float64, c int, w, v *linalg.Matrix, left []float64) {
	w.Product(v, &e.rootsT[c])
	spread := make([]float64, len(left))
	linalg.RowDots(spread, w, w)
	for i := range spread {
		variance[i*len(e.rootsT)+c] = left[i] + spread[i]
	}
}

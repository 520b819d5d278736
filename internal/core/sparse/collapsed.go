package sparse

import (
	"errors"
	"math"

	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Approximation is a sparse GP for one output with Gaussian noise, whose
// posterior has a closed form.
type Approximation int

// The approximations differ in what they make of the variance s² − ‖v‖² that
// the inducing inputs leave unexplained at a training row.
const (
	FITC        Approximation = iota // adds it to the row's noise (Snelson and Ghahramani 2006)
	Variational                      // charges it to the bound (Titsias 2009)
)

// Fit returns the best variational parameters, and the negative log marginal
// likelihood (for [Variational], its upper bound), in 3nm² operations. With Λ
// the rows' noise variances and A = I + VᵀΛ⁻¹V, the weights are N(A⁻¹VᵀΛ⁻¹y, A⁻¹).
func (a Approximation) Fit(p gp.Params, data gp.Data, inducing []float64) (variational []float64, nlml float64, err error) {
	var b basis
	if err := b.set(p, inducing); err != nil {
		return nil, 0, err
	}
	m, dims := b.points.Rows(), len(p.Lengths)
	var precision, pull, v, vT, points, y linalg.Matrix
	precision.Zero(m, m)
	pull.Zero(1, m)
	for from := 0; from < len(data.Y); from += chunkRows {
		factors := b.project(&v, &points, data.X[from*dims:min(len(data.Y), from+chunkRows)*dims])
		y.Zero(1, len(factors))
		for i, left := range factors {
			noise := p.Noise
			if a == FITC {
				noise += left
			} else {
				nlml += left / (2 * noise)
			}
			factors[i] = 1 / math.Sqrt(noise)
			y.Set(0, i, data.Y[from+i]*factors[i])
			nlml += (y.At(0, i)*y.At(0, i) + math.Log(2*math.Pi*noise)) / 2
		}
		v.ScaleRows(factors)
		vT.Transpose(&v)
		precision.AddLowerGram(1, &vT)
		pull.AddProduct(1, &y, &vT)
	}
	for i := range m {
		precision.Add(i, i, 1)
	}
	notDefinite := errors.New("the sparse GP's posterior is not positive definite")
	if !precision.Cholesky(nil) {
		return nil, 0, notDefinite
	}
	pull.Solve(&precision)
	for i := range m {
		nlml += math.Log(precision.At(i, i)) - pull.At(0, i)*pull.At(0, i)/2
	}
	var inverse linalg.Upper
	var mean, root linalg.Matrix
	inverse.Invert(&precision, nil)
	mean.BackSolve(&pull, &inverse)
	root.LowerInverse(1, &inverse)
	if !root.Cholesky(nil) {
		return nil, 0, notDefinite
	}
	variational = make([]float64, m, VariationalSize(m, 1))
	mean.Row(variational, 0)
	for i := range m {
		for j := range i {
			variational = append(variational, root.At(i, j))
		}
		variational = append(variational, math.Log(root.At(i, i)))
	}
	return variational, nlml, nil
}

package sparse

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Expectation returns E[log p(y | f)] for independent Gaussian latent values f,
// and its derivative in the noise variance. It stores the derivatives in their
// means and variances, and may overwrite variance.
type Expectation func(y float64, mean, variance []float64, noise float64, byMean, byVariance []float64) (value, byNoise float64)

// Problem is the rows of one expert, with its inducing inputs. Y has one value a row, and
// a row's weight multiplies its term of the bound.
type Problem struct {
	gp.Data
	Inducing    []float64
	Expectation Expectation
}

// boundSpace is the working memory of [Problem.NegBound]. Names that start with
// "by" are derivatives of the negative bound.
type boundSpace struct {
	Expert
	inverse                  linalg.Upper
	rows, v, vT, byV         linalg.Matrix
	spreads                  []linalg.Matrix // V·R for each output
	byMean, a, b, r2, spread linalg.Matrix
}

var spareBoundSpaces = sync.Pool{New: func() any { return new(boundSpace) }}

// NegBound returns the negative of the evidence lower bound
//
//	Σᵢ E[log p(yᵢ | fᵢ)] − Σ_c KL(N(m_c, R_c·R_cᵀ) ‖ N(0, I))
//
// with its gradient in the hyperparameters, as [gp.Likelihood] orders them. The
// gradient in the variational parameters goes to byVariational.
func (pr Problem) NegBound(p gp.Params, variational, byVariational []float64) (gp.Likelihood, error) {
	w := spareBoundSpaces.Get().(*boundSpace)
	defer spareBoundSpaces.Put(w)
	if err := w.set(p, pr.Inducing, variational); err != nil {
		return gp.Likelihood{}, err
	}
	n, outputs := len(pr.Y), len(w.rootsT)
	mean, variance := make([]float64, n*outputs), make([]float64, n*outputs)
	left := w.project(&w.v, &w.rows, pr.X)
	w.a.Product(&w.v, &w.means)
	w.a.Store(mean)
	if len(w.spreads) != outputs {
		w.spreads = make([]linalg.Matrix, outputs)
	}
	for c := range outputs {
		w.addSpread(variance, c, &w.spreads[c], &w.v, left)
	}

	var value, byNoise float64
	byMean, byVariance := make([]float64, n*outputs), make([]float64, n*outputs)
	for i, y := range pr.Y {
		row := func(values []float64) []float64 { return values[i*outputs:][:outputs] }
		expected, slope := pr.Expectation(y, row(mean), row(variance), p.Noise, row(byMean), row(byVariance))
		weight := 1.0
		if pr.Weights != nil {
			weight = pr.Weights[i]
		}
		value, byNoise = value-weight*expected, byNoise-weight*slope
		floats.Scale(-weight, row(byMean))
		floats.Scale(-weight, row(byVariance))
	}
	value += w.backToWeights(byVariational, byMean, byVariance)

	// V is proportional to s, and each variance also holds s² itself.
	linalg.RowDots(left, &w.byV, &w.v)
	bySignal := floats.Sum(left) + 2*p.Signal*floats.Sum(byVariance)
	return gp.Likelihood{Value: value, Gradient: append(w.backToLengths(), bySignal, 2*p.Noise*byNoise)}, nil
}

// backToWeights takes the derivatives in the latent means and variances back to
// V and to the variational parameters. It adds those of the KL terms, which it returns.
func (w *boundSpace) backToWeights(byVariational, byMean, byVariance []float64) (divergence float64) {
	n, m, outputs := w.v.Rows(), w.v.Cols(), len(w.rootsT)
	factors := make([]float64, n)
	for i := range factors {
		factors[i] = -2 * floats.Sum(byVariance[i*outputs:][:outputs])
	}
	w.byV.Copy(&w.v)
	w.byV.ScaleRows(factors)
	w.a.Load(byMean, outputs)
	w.b.Transpose(&w.means)
	w.byV.AddProduct(1, &w.a, &w.b)
	w.vT.Transpose(&w.v)
	w.b.Transpose(&w.a)
	w.byMean.Product(&w.b, &w.vT)

	byVariational = byVariational[:0]
	for c := range outputs {
		for j := range m {
			mean := w.means.At(c, j)
			divergence += mean * mean / 2
			byVariational = append(byVariational, w.byMean.At(c, j)+mean)
		}
		for i := range factors {
			factors[i] = 2 * byVariance[i*outputs+c]
		}
		bySpread, root, byRoot := &w.spreads[c], &w.r2, &w.b
		bySpread.ScaleRows(factors)
		root.Transpose(&w.rootsT[c])
		w.byV.AddProduct(1, bySpread, root)
		w.a.Transpose(bySpread)
		byRoot.Product(&w.vT, &w.a)
		for i := range m {
			for j := range i {
				r := root.At(i, j)
				divergence += r * r / 2
				byVariational = append(byVariational, byRoot.At(i, j)+r)
			}
			r := root.At(i, i)
			divergence += (r*r-1)/2 - math.Log(r)
			byVariational = append(byVariational, r*(byRoot.At(i, i)+r)-1)
		}
	}
	return divergence
}

// backToLengths takes the derivative V̄ back through V = K(X, Z)·L⁻ᵀ. That in
// K(X, Z) is V̄·L⁻¹, and that in K(Z, Z) is −L⁻ᵀ·Φ(V̄ᵀV)·L⁻¹, where Φ keeps the
// lower triangle and halves the diagonal.
func (w *boundSpace) backToLengths() []float64 {
	w.inverse.Invert(&w.lower, nil)
	w.spread.Zero(linalg.Lanes(), w.points.Cols())
	w.a.BackSolve(&w.byV, &w.inverse)
	w.addLengthTerms(&w.a, &w.rows)

	w.a.Transpose(&w.byV)
	w.b.Zero(w.v.Cols(), w.v.Cols())
	w.b.AddProduct(-1, &w.a, &w.vT)
	for i := range w.b.Rows() {
		w.b.Set(i, i, w.b.At(i, i)/2)
		for j := range i {
			w.b.Set(j, i, 0)
		}
	}
	w.a.BackSolve(&w.b, &w.inverse)
	w.b.Transpose(&w.a)
	w.a.BackSolve(&w.b, &w.inverse)
	w.addLengthTerms(&w.a, &w.points)
	return w.spread.ColumnSums(w.params.Signal)
}

// addLengthTerms consumes the derivative in the kernel between some rows and Z.
func (w *boundSpace) addLengthTerms(byKernel, rows *linalg.Matrix) {
	byKernel.ClearPadding()
	w.r2.Reset(linalg.Lanes(), byKernel.Cols())
	for p := range byKernel.Panels() {
		w.kernel.AddLengthTerms(&w.spread, byKernel.Panel(p), w.r2.Panel(0), rows, p, &w.points)
	}
}

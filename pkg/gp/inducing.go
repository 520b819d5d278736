package gp

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/gpstream/gpstream/internal/linalg"
)

// Inducing summarises any number of rows on a few inducing inputs U, as FITC does (Snelson and Ghahramani,
// "Sparse Gaussian Processes using Pseudo-inputs", 2006). With K_UU = L·Lᵀ, each row adds to two sums:
//
//	v = L⁻¹k(U, x),  w = 1/(σₙ² + s² − ‖v‖²),  A += w·vvᵀ,  b += w·y·v
//
// The posterior mean is vᵀ(I + A)⁻¹b, and the variance s² − ‖v‖² + vᵀ(I + A)⁻¹v. If every row is
// among U, that is the exact GP. The sums of two sets of rows add up to those of both, and subtracting takes rows out again.
//
// It is safe for concurrent use.
type Inducing struct {
	basis   predictor // with L⁻¹, and no weights
	outputs int
}

// inducingJitter is a share of s². It is fixed, since sums can be added only under one L.
const inducingJitter = 1e-10

// NewInducing factorises the inducing inputs. The nugget is the share of s² that only equal inputs have in common, and is usually 0.
func NewInducing(p Params, nugget float64, inputs []float64, outputs int) (*Inducing, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	m, err := p.rows(inputs)
	switch {
	case err != nil:
		return nil, err
	case m == 0 || m > MaxRows || outputs < 1:
		return nil, fmt.Errorf("there are %d inducing inputs and %d outputs; give from 1 to %d, and at least 1", m, outputs, MaxRows)
	case !(nugget >= 0 && nugget <= 1):
		return nil, fmt.Errorf("the nugget is %g; it must be between 0 and 1", nugget)
	}
	p.Lengths = slices.Clone(p.Lengths)
	u := &Inducing{basis: predictor{params: p, nugget: nugget}, outputs: outputs}
	u.basis.points.LoadScaled(inputs, p.Lengths)
	w := spareSummarySpaces.Get().(*summarySpace)
	defer spareSummarySpaces.Put(w)
	u.cross(&w.lower, &u.basis.points)
	for i := range m {
		w.lower.Add(i, i, inducingJitter*p.Signal)
	}
	if !w.lower.Cholesky(nil) {
		return nil, errors.New("the inducing inputs are too alike; give fewer")
	}
	w.upper.Invert(&w.lower, nil)
	u.basis.inverse = linalg.NewInverseFactor(&w.upper, 0)
	return u, nil
}

// SumsSize is the length of the sums for so many inducing inputs. They are the rows of A's
// lower triangle, b for each output, Σw·y², and the number of rows. Those of no rows are zero.
func SumsSize(inducing, outputs int) int { return inducing*(inducing+1)/2 + inducing*outputs + 2 }

// split takes sums apart, in place.
func (u *Inducing) split(sums []float64) (a, b, totals []float64, err error) {
	m := u.basis.points.Rows()
	if len(sums) != SumsSize(m, u.outputs) {
		return nil, nil, nil, fmt.Errorf("%d sums do not fit %d inducing inputs and %d outputs", len(sums), m, u.outputs)
	}
	triangle := m * (m + 1) / 2
	return sums[:triangle], sums[triangle:][:m*u.outputs], sums[triangle+m*u.outputs:], nil
}

// summarySpace is the working memory for summing rows, or for solving their sums.
type summarySpace struct {
	points, kernel, white, turned, targets, gram, moments, lower linalg.Matrix
	upper                                                        linalg.Upper
}

var spareSummarySpaces = sync.Pool{New: func() any { return new(summarySpace) }}

// cross makes m the kernel between some scaled rows and U.
func (u *Inducing) cross(m, points *linalg.Matrix) {
	m.Reset(points.Rows(), u.basis.points.Rows())
	for k := range m.Panels() {
		linalg.Distances(m.Panel(k), points, k, &u.basis.points)
		u.basis.correlate(m.Panel(k))
	}
}

// Add enters rows in the sums, in about 2m² operations each for m inducing inputs.
func (u *Inducing) Add(sums []float64, data Data) error {
	p, m := u.basis.params, u.basis.points.Rows()
	a, b, totals, err := u.split(sums)
	if err != nil {
		return err
	}
	rows, outputs, err := data.shape(p)
	if err != nil || rows == 0 {
		return err
	}
	if outputs != u.outputs {
		return fmt.Errorf("the rows have %d outputs, and the sums %d", outputs, u.outputs)
	}
	w := spareSummarySpaces.Get().(*summarySpace)
	defer spareSummarySpaces.Put(w)
	w.gram.Zero(m, m)
	w.moments.Zero(outputs, m)
	const block = 128
	var roots [block]float64 // of w
	for from := 0; from < rows; from += block {
		count := min(block, rows-from)
		w.points.LoadScaled(data.X[from*len(p.Lengths):][:count*len(p.Lengths)], p.Lengths)
		u.cross(&w.kernel, &w.points)
		u.basis.inverse.Whiten(&w.white, &w.kernel)
		linalg.RowDots(roots[:count], &w.white, &w.white)
		w.targets.Zero(outputs, count)
		for i, explained := range roots[:count] {
			roots[i] = 1 / math.Sqrt(p.Noise/data.weightOf(from+i)+data.noiseOf(from+i)+max(p.Signal-explained, inducingJitter*p.Signal))
			for c, y := range data.Y[(from+i)*outputs:][:outputs] {
				w.targets.Set(c, i, roots[i]*y)
				totals[0] += roots[i] * y * roots[i] * y
			}
		}
		w.white.ScaleRows(roots[:count])
		w.turned.Transpose(&w.white)
		w.gram.AddLowerGram(1, &w.turned)
		w.moments.AddProduct(1, &w.targets, &w.turned)
	}
	totals[1] += float64(rows)
	for i := range m {
		w.gram.AddRowTo(a[i*(i+1)/2:][:i+1], i)
	}
	for c := range outputs {
		w.moments.AddRowTo(b[c*m:][:m], c)
	}
	return nil
}

// solve leaves the factor of B = I + A in w.lower, with its inverse, and in w.gram that of W = I − B⁻¹, whose rows and columns
// are reversed. It adds what it must to A's diagonal, since rounding and subtraction can leave A short of positive.
func (w *summarySpace) solve(a []float64, m int) error {
	const least, most = 1e-13, 1e30
	for added := least; added < most; added *= 10 {
		w.lower.Zero(m, m)
		for i := range m {
			w.lower.SetRow(i, a[i*(i+1)/2:][:i+1])
			w.lower.Add(i, i, 1+added)
		}
		if !w.lower.Cholesky(nil) {
			continue
		}
		w.upper.Invert(&w.lower, nil)
		w.kernel.Reset(m, m)
		w.kernel.LowerInverse(-1, &w.upper)
		w.gram.Zero(m, m)
		for i := range m {
			for j := range i + 1 {
				w.gram.Set(i, j, w.kernel.At(m-1-j, m-1-i))
			}
			w.gram.Add(i, i, 1)
		}
		if w.gram.Cholesky(nil) {
			return nil
		}
	}
	return errors.New("the sums are not those of any rows")
}

// Expert returns the posterior of the rows in the sums. It predicts in m² operations a row, and calibrates by all its rows alike.
func (u *Inducing) Expert(sums []float64) (*Expert, error) {
	m := u.basis.points.Rows()
	a, b, totals, err := u.split(sums)
	if err != nil {
		return nil, err
	}
	w := spareSummarySpaces.Get().(*summarySpace)
	defer spareSummarySpaces.Put(w)
	if err := w.solve(a, m); err != nil {
		return nil, err
	}
	// What the rows explain is vᵀWv = ‖T·L⁻¹k‖², for a lower triangle T with TᵀT = W. So an exact expert's routines serve.
	w.white.Zero(m, m)
	degrees := 0.0 // the trace of W
	for i := range m {
		for j := range i + 1 {
			t := w.gram.At(m-1-j, m-1-i)
			w.white.Set(i, j, t)
			degrees += t * t
		}
	}
	u.basis.inverse.BackSolve(&w.turned, &w.white)
	e := &Expert{posterior: predictor{params: u.basis.params, nugget: u.basis.nugget, inverse: linalg.PackLower(&w.turned)}}
	e.posterior.points.Copy(&u.basis.points)

	w.targets.Load(b, m)
	w.targets.Solve(&w.lower)
	w.moments.BackSolve(&w.targets, &w.upper) // B⁻¹b
	u.basis.inverse.BackSolve(&e.posterior.weights, &w.moments)
	if u.outputs == 1 {
		// The weighted squares of the residuals are Σw·y² − bᵀB⁻¹b − ‖B⁻¹b‖².
		var fitted, shrunk [1]float64
		linalg.RowDots(fitted[:], &w.targets, &w.targets)
		linalg.RowDots(shrunk[:], &w.moments, &w.moments)
		e.residuals = &residuals{mean: (max(totals[0]-fitted[0]-shrunk[0], 0) + neighbours) / (max(totals[1]-degrees, 0) + neighbours)}
	}
	return e, nil
}

// Condition is [Expert.Condition] for the expert of some sums. The correction is L⁻ᵀ(L⁻¹g(U) + ε), where ε has the covariance B⁻¹.
// The prior's draws are smooth, so they take no account of a nugget at inputs that are not among U.
func (u *Inducing) Condition(prior *Prior, sums []float64) (*Draws, error) {
	m := u.basis.points.Rows()
	a, _, _, err := u.split(sums)
	if err != nil {
		return nil, err
	}
	if len(prior.params.Lengths) != u.basis.points.Cols() || u.outputs != 1 {
		return nil, errors.New("draws take a GP with one output, and a prior with its inputs")
	}
	w := spareSummarySpaces.Get().(*summarySpace)
	defer spareSummarySpaces.Put(w)
	if err := w.solve(a, m); err != nil {
		return nil, err
	}
	d := &Draws{seed: prior.seed, count: prior.count, corrections: make([]linalg.Matrix, len(prior.families))}
	var waves drawSpace
	first := make([]float64, u.basis.points.Cols()) // which tells this expert's noise from another's
	u.basis.points.Row(first, 0)
	for k := range prior.families {
		prior.families[k].at(&waves, &u.basis.points)
		w.turned.Transpose(&waves.values)
		u.basis.inverse.Whiten(&w.white, &w.turned)
		rng := rand.New(rand.NewPCG(fingerprint(prior.seed, first, 0), uint64(k)))
		w.targets.Zero(w.white.Rows(), m)
		for i := range w.white.Rows() {
			for j := range m {
				w.targets.Set(i, j, rng.NormFloat64())
			}
		}
		w.moments.BackSolve(&w.targets, &w.upper)
		for i := range w.white.Rows() {
			for j := range m {
				w.white.Add(i, j, w.moments.At(i, j))
			}
		}
		u.basis.inverse.BackSolve(&d.corrections[k], &w.white)
	}
	return d, nil
}

package gp

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/gpstream/gpstream/internal/linalg"
)

// Factor is the factorisation C = K + σₙ²I = L·Lᵀ of a set of rows, kept whole
// so that more rows can be added to it. It takes four times the memory of an
// [Expert], which is all that prediction needs. It is safe for concurrent use.
type Factor struct {
	params  Params
	data    Data
	jitter  float64
	points  linalg.Matrix // x/ℓ
	lower   linalg.Matrix // L
	upper   linalg.Upper  // L⁻ᵀ
	white   linalg.Matrix // (L⁻¹y)ᵀ, a row for each output
	weights linalg.Matrix // αᵀ = (C⁻¹y)ᵀ, likewise
}

// spareFactors saves the page faults of fresh megabytes for factors that are
// needed only on the way to something else.
var spareFactors = sync.Pool{New: func() any { return new(Factor) }}

// NewFactor factorises the data, in ⅔n³ operations.
func NewFactor(p Params, data Data) (*Factor, error) {
	f := new(Factor)
	p.Lengths = slices.Clone(p.Lengths)
	if err := f.fit(p, Data{X: slices.Clone(data.X), Y: slices.Clone(data.Y), Noise: slices.Clone(data.Noise), Weights: slices.Clone(data.Weights)}, nil); err != nil {
		return nil, err
	}
	return f, nil
}

// Bytes is about the memory that f holds.
func (f *Factor) Bytes() int {
	return 2*f.points.Bytes() + f.lower.Bytes() + f.upper.Bytes() + f.white.Bytes() + f.weights.Bytes()
}

// fit factorises the data. If base is not nil, the data starts with its rows.
func (f *Factor) fit(p Params, data Data, base *Factor) error {
	_, outputs, err := data.size(p)
	if err != nil {
		return err
	}
	f.params, f.data, f.jitter = p, data, 0
	f.points.LoadScaled(data.X, p.Lengths)

	var knownLower *linalg.Matrix
	var knownUpper *linalg.Upper
	if base != nil {
		knownLower, knownUpper, f.jitter = &base.lower, &base.upper, base.jitter
	}
	// Jitter rises tenfold from where rounding error starts to matter.
	for f.fillCovariance(base); !f.lower.Cholesky(knownLower); f.fillCovariance(base) {
		f.jitter = max(10*f.jitter, 1e-12*p.Signal)
		if f.jitter > p.Signal {
			return errors.New("the kernel matrix is not positive definite, even with jitter; raise the noise variance")
		}
	}
	f.upper.Invert(&f.lower, knownUpper)

	f.weights.Load(data.Y, outputs)
	f.white.Transpose(&f.weights)
	f.white.Solve(&f.lower)
	f.weights.BackSolve(&f.white, &f.upper)
	const nearlySingular = 1e-9
	if p.Noise+f.jitter < nearlySingular*p.Signal && base == nil {
		f.refineWeights()
	}
	return nil
}

// refineWeights is one step of iterative refinement. With next to no noise, the
// explicit inverse leaves Cα further from y than a simulator's data allow.
func (f *Factor) refineWeights() {
	var covariance, residual, step linalg.Matrix
	f.params.kernel().Cross(&covariance, &f.points, &f.points, f.params.Signal)
	residual.Product(&f.weights, &covariance)
	outputs := f.weights.Rows()
	for i := range f.points.Rows() {
		noise := f.params.Noise/f.data.weightOf(i) + f.jitter + f.data.noiseOf(i)
		for c := range outputs {
			residual.Set(c, i, f.data.Y[i*outputs+c]-residual.At(c, i)-noise*f.weights.At(c, i))
		}
	}
	residual.Solve(&f.lower)
	step.BackSolve(&residual, &f.upper)
	for i := range f.points.Rows() {
		for c := range outputs {
			f.weights.Add(c, i, step.At(c, i))
		}
	}
}

// fillCovariance puts the lower tiles of C in f.lower, but for the panels that
// the factor of base already covers.
func (f *Factor) fillCovariance(base *Factor) {
	n, lanes, kernel := f.points.Rows(), linalg.Lanes(), f.params.kernel()
	f.lower.Reset(n, n)
	shared := 0
	if base != nil {
		shared = base.points.Rows()
	}
	for p := shared / lanes; p < f.lower.Panels(); p++ {
		tiles := f.lower.Panel(p)[:(p+1)*lanes*lanes]
		linalg.Distances(tiles, &f.points, p, &f.points)
		kernel.Correlate(tiles, tiles, f.params.Signal)
	}
	for i := shared / lanes * lanes; i < n; i++ {
		jitter := f.jitter
		if i < shared {
			jitter = base.jitter
		}
		f.lower.Add(i, i, f.params.Noise/f.data.weightOf(i)+jitter+f.data.noiseOf(i))
	}
}

// Extension is an exact GP on the rows of a [Factor] and some more. It keeps
// and evaluates only what the further rows add, so many extensions can share
// the work on one base. It is safe for concurrent use.
type Extension struct {
	posterior predictor
}

// Extend conditions on more rows, without factorising those of f again.
func (f *Factor) Extend(more Data) (*Extension, error) {
	shared := f.points.Rows()
	if len(more.X)*len(f.data.Y) != len(more.Y)*len(f.data.X) {
		return nil, fmt.Errorf("%d inputs and %d targets are not rows like the factor's", len(more.X), len(more.Y))
	}
	whole := spareFactors.Get().(*Factor)
	defer spareFactors.Put(whole)
	rows := len(more.X) / len(f.params.Lengths)
	if more.Noise != nil && len(more.Noise) != rows {
		return nil, fmt.Errorf("%d noise variances do not fit %d rows", len(more.Noise), rows)
	}
	if more.Weights != nil && len(more.Weights) != rows {
		return nil, fmt.Errorf("%d weights do not fit %d rows", len(more.Weights), rows)
	}
	join := func(first, second []float64, usual float64) []float64 {
		if first == nil && second == nil {
			return nil
		}
		all := slices.Repeat([]float64{usual}, shared+rows)
		copy(all, first)
		copy(all[shared:], second)
		return all
	}
	both := Data{
		X: slices.Concat(f.data.X, more.X), Y: slices.Concat(f.data.Y, more.Y),
		Noise: join(f.data.Noise, more.Noise, 0), Weights: join(f.data.Weights, more.Weights, 1),
	}
	if err := whole.fit(f.params, both, f); err != nil {
		return nil, err
	}
	return &Extension{posterior: whole.predictor(shared)}, nil
}

// Bytes is about the memory that e holds.
func (e *Extension) Bytes() int { return e.posterior.bytes() }

// Predict returns the posterior at the rows of x, given the latent variances
// there of an [Expert] on the base's rows alone.
func (e *Extension) Predict(x, baseVariance []float64) (Posterior, error) {
	if len(x) != len(baseVariance)*len(e.posterior.params.Lengths) {
		return Posterior{}, fmt.Errorf("%d base variances do not fit %d input values", len(baseVariance), len(x))
	}
	return e.posterior.predict(x, baseVariance, nil, Question{})
}

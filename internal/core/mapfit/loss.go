package mapfit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/linalg"
)

// leaveOneOut is the loss of one batch: the log loss of each row as a GP on the
// others predicts it (Rasmussen and Williams, section 5.4.2). With C = K + σₙ²I,
// P = C⁻¹, α = Py and pᵢ = Pᵢᵢ, summed over the outputs:
//
//	loss = Σ ½αᵢ²/pᵢ − ½ log pᵢ
//	W = ∂loss/∂C = P·diag((αᵢ²/pᵢ + 1)/2pᵢ)·P − sym(P(α/p)αᵀ)
//	∂loss/∂z = −2s²·(diag(M1) − M)·z,  M = W ∘ G,  G = −2 ∂ρ/∂r²
//
// It takes about 2n³ operations, and holds its working memory.
type leaveOneOut struct {
	// The inputs.
	z, y                 linalg.Matrix // coordinates, and targets with a row for each output
	ownNoise, rowWeights []float64     // for each row, as [gp.Data] has them

	// The results. The slopes are in the logarithms of the sds.
	loss, signalSlope, noiseSlope float64
	dz                            linalg.Matrix

	r2, w, precision          linalg.Matrix
	upper                     linalg.Upper
	alpha, errors, pulled, zt linalg.Matrix
	roots                     []float64
}

// evaluate reports false if the kernel matrix cannot be factorised.
func (l *leaveOneOut) evaluate(kernel linalg.Kernel, signal, noise float64) bool {
	n := l.z.Rows()
	l.r2.Reset(n, n)
	l.w.Reset(n, n)
	for p := range l.w.Panels() {
		linalg.Distances(l.r2.LowerPanel(p), &l.z, p, &l.z)
		kernel.Correlate(l.w.LowerPanel(p), l.r2.LowerPanel(p), signal)
	}
	for i := range n {
		l.w.Add(i, i, noise/l.rowWeights[i]+l.ownNoise[i])
	}
	if !l.w.Cholesky(nil) {
		return false
	}
	l.upper.Invert(&l.w, nil)
	l.precision.LowerInverse(1, &l.upper)
	l.precision.MirrorLower()

	overall := l.fillW()
	var trace, own float64
	for i := range n {
		trace += l.w.At(i, i) / l.rowWeights[i]
		own += l.ownNoise[i] * l.w.At(i, i)
	}
	// Scaling C scales the signal and every noise together.
	l.noiseSlope = 2 * noise * trace
	l.signalSlope = overall - l.noiseSlope - 2*own
	l.fillCoordinateSlopes(kernel, signal)
	return true
}

// fillW sets the loss and the lower tiles of W. It returns the slope of the loss
// in the logarithm of a factor on both sds.
func (l *leaveOneOut) fillW() (overall float64) {
	n, outputs := l.z.Rows(), l.y.Rows()
	l.alpha.Product(&l.precision, &l.y)
	l.errors.Zero(outputs, n)
	l.loss, l.roots = 0, l.roots[:0]
	for i := range n {
		p, z2 := l.precision.At(i, i), 0.0
		for c := range outputs {
			a := l.alpha.At(i, c)
			l.errors.Set(c, i, a/p)
			z2 += a * a / p
		}
		l.loss += (z2 - float64(outputs)*math.Log(p)) / 2
		overall += float64(outputs) - z2
		l.roots = append(l.roots, math.Sqrt((z2+float64(outputs))/(2*p)))
	}
	l.pulled.Product(&l.precision, &l.errors)
	l.precision.ScaleColumns(l.roots)
	l.w.Zero(n, n)
	l.w.AddLowerGram(1, &l.precision)
	l.w.AddLowerProduct(-0.5, &l.pulled, &l.alpha)
	l.w.AddLowerProduct(-0.5, &l.alpha, &l.pulled)
	return overall
}

// fillCoordinateSlopes consumes W.
func (l *leaveOneOut) fillCoordinateSlopes(kernel linalg.Kernel, signal float64) {
	// Matérn 1/2 has a cusp, whose slope at equal rows would swamp the sums below.
	const rounding = 1e-12
	n, dims, lanes := l.z.Rows(), l.z.Cols(), linalg.Lanes()
	for p := range l.w.Panels() {
		floats.AddConst(rounding, l.r2.LowerPanel(p))
		kernel.TimesSlope(l.w.LowerPanel(p), l.r2.LowerPanel(p))
	}
	l.w.MirrorLower()
	for i := range n {
		l.w.Set(i, i, 0)
	}
	l.zt.Transpose(&l.z)
	l.dz.Product(&l.w, &l.zt)
	l.errors.Reset(1, n)
	for i := range n {
		l.errors.Set(0, i, 1)
	}
	l.pulled.Product(&l.w, &l.errors) // M1
	for p := range l.dz.Panels() {
		dz, z, sums := l.dz.Panel(p), l.z.Panel(p), l.pulled.Panel(p)[:lanes]
		for j := range dims {
			for i, sum := range sums {
				at := j*lanes + i
				dz[at] = -2 * signal * (sum*z[at] - dz[at])
			}
		}
	}
}

package gp

import (
	"math"
	"sync"

	"github.com/gpstream/gpstream/internal/linalg"
)

// Likelihood is a negative log marginal likelihood with its gradient in
// log ℓ₁ … log ℓ_d, log s and log σₙ.
type Likelihood struct {
	Value    float64
	Gradient []float64
	Jitter   float64 // as [Expert.Jitter]
}

// gradientSpace is the working memory of [NegLogLikelihood].
type gradientSpace struct {
	Factor
	alpha, r2, spread linalg.Matrix
}

var spareGradientSpaces = sync.Pool{New: func() any { return new(gradientSpace) }}

// NegLogLikelihood evaluates equations 2.30 and 5.9 of Rasmussen and Williams,
// summed over the outputs, in n³ operations:
//
//	value = ½ yᵀα + Σᵢ log Lᵢᵢ + ½ n log 2π
//	∂value/∂θ = ½ tr(W·∂C/∂θ),  W = C⁻¹ − ααᵀ
func NegLogLikelihood(p Params, data Data) (Likelihood, error) {
	w := spareGradientSpaces.Get().(*gradientSpace)
	defer spareGradientSpaces.Put(w)
	if err := w.fit(p, data, nil); err != nil {
		return Likelihood{}, err
	}
	n, outputs := w.points.Rows(), w.weights.Rows()
	var fit, logDiagonal, trace, fixedNoise float64
	for i := range n {
		logDiagonal += math.Log(w.lower.At(i, i))
		for c := range outputs {
			fit += w.white.At(c, i) * w.white.At(c, i)
		}
	}
	values := float64(n * outputs)
	out := Likelihood{Value: fit/2 + float64(outputs)*logDiagonal + values/2*math.Log(2*math.Pi), Jitter: w.jitter}

	// L has served, so W takes its place.
	w.lower.LowerInverse(float64(outputs), &w.upper)
	w.alpha.Transpose(&w.weights)
	w.lower.AddLowerGram(-1, &w.alpha)
	for i := range n {
		trace += w.lower.At(i, i) / data.weightOf(i)
		fixedNoise += (w.jitter + data.noiseOf(i)) * w.lower.At(i, i)
	}
	// tr(W·C) = n − yᵀα gives the signal's term without another pass over K.
	out.Gradient = append(w.lengthGradient(), values-fit-p.Noise*trace-fixedNoise, p.Noise*trace)
	return out, nil
}

// lengthGradient consumes W. With z = x/ℓ and G = −2 dρ/d(r²), the term for
// input j is s² Σ Wᵢₖ·Gᵢₖ·(zᵢⱼ − zₖⱼ)² over the pairs i > k.
func (w *gradientSpace) lengthGradient() []float64 {
	n, inputs, lanes, kernel := w.points.Rows(), w.points.Cols(), linalg.Lanes(), w.params.kernel()
	w.spread.Zero(lanes, inputs)
	w.r2.Reset(lanes, n)
	for p := range w.lower.Panels() {
		tiles := w.lower.Panel(p)[:(p+1)*lanes*lanes]
		for i := p * lanes; i < (p+1)*lanes; i++ {
			first := i // the diagonal tile holds each pair twice
			if i >= n {
				first = 0 // and padding rows hold no pair
			}
			for k := first; k < (p+1)*lanes; k++ {
				w.lower.Set(i, k, 0)
			}
		}
		kernel.AddLengthTerms(&w.spread, tiles, w.r2.Panel(0), &w.points, p, &w.points)
	}
	return w.spread.ColumnSums(w.params.Signal)
}

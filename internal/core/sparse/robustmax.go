package sparse

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// mislabelled is ε of the robust-max likelihood (Hernández-Lobato et al. 2011):
// a row has the class whose latent value is largest, but for this chance.
const mislabelled = 1e-3

// nodes and weights are the Gauss–Hermite rule for the mean over N(0, 1).
var nodes, weights = func() (x, w []float64) {
	const points = 20
	x, w = make([]float64, points), make([]float64, points)
	quad.Hermite{}.FixedLocations(x, w, math.Inf(-1), math.Inf(1))
	floats.Scale(math.Sqrt2, x)
	floats.Scale(1/math.SqrtPi, w)
	return x, w
}()

// chanceLargest returns the chance that latent value y is the largest, for
// independent Gaussians:
//
//	P = ∫ N(f; μ_y, v_y) Π_{c≠y} Φ((f − μ_c)/√v_c) df
//
// If byMean is not nil, it and byVariance are set to the derivatives of P.
func chanceLargest(y int, mean, variance, byMean, byVariance []float64) (chance float64) {
	const certain = 8.3 // Φ is within 10⁻¹⁶ of 0 or 1 this many sd out
	clear(byMean)
	clear(byVariance)
	var room [2][16]float64
	sd, hazards := room[0][:0], room[1][:0]
	for _, v := range variance {
		sd, hazards = append(sd, math.Sqrt(v)), append(hazards, 0)
	}
	for k, node := range nodes {
		f, term := mean[y]+sd[y]*node, weights[k]
		clear(hazards)
		for c := 0; c < len(mean) && term > 0; c++ {
			switch z := (f - mean[c]) / sd[c]; {
			case c == y || z > certain:
			case z < -certain:
				term = 0
			default:
				cdf := math.Erfc(-z/math.Sqrt2) / 2
				term *= cdf
				if byMean != nil {
					hazards[c] = math.Exp(-z*z/2) / (math.Sqrt2 * math.SqrtPi * cdf * sd[c])
				}
			}
		}
		chance += term
		for c := range byMean {
			slope := term * hazards[c] // of the term, in f − μ_c
			byMean[c] -= slope
			byMean[y] += slope
			byVariance[c] -= slope * (f - mean[c]) / (2 * variance[c])
			byVariance[y] += slope * node / (2 * sd[y])
		}
	}
	return chance
}

// RobustMax is the [Expectation] for a class index y. The noise blurs each
// latent value before the largest is taken.
func RobustMax(y float64, mean, variance []float64, noise float64, byMean, byVariance []float64) (value, byNoise float64) {
	floats.AddConst(noise, variance)
	right, wrong := math.Log(1-mislabelled), math.Log(mislabelled/float64(len(mean)-1))
	chance := chanceLargest(int(y), mean, variance, byMean, byVariance)
	floats.Scale(right-wrong, byMean)
	floats.Scale(right-wrong, byVariance)
	return wrong + chance*(right-wrong), floats.Sum(byVariance)
}

// Probabilities sets dst to each class's probability under the robust-max
// likelihood, given the latent means and their variances with the noise added.
func Probabilities(dst, mean, variance []float64) {
	for c := range dst {
		dst[c] = chanceLargest(c, mean, variance, nil, nil)
	}
	total := floats.Sum(dst) // 1, but for the error of the quadrature
	for c, chance := range dst {
		chance /= total
		dst[c] = chance*(1-mislabelled) + (1-chance)*mislabelled/float64(len(dst)-1)
	}
}

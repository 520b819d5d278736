package finish

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// ShapeDraws turns standard normal draws into some with the given mean and sd that keep within
// two bounds, which may be infinite. It does so by a rising function that is smooth in all of
// these, so a draw stays one function. Far from the bounds that function is nearly a line.
func ShapeDraws(draws []float64, mean, sd, low, high float64) {
	const far = 1e6 // sds
	nearLow, nearHigh := mean-low < far*sd, high-mean < far*sd
	switch {
	case mean <= low || mean >= high:
		for i := range draws {
			draws[i] = mean
		}
	case nearLow && nearHigh:
		a, b := probitNormal((mean-low)/(high-low), sd/(high-low))
		for i, z := range draws {
			draws[i] = min(low+(high-low)*distuv.UnitNormal.CDF(a+b*z), high)
		}
	case nearLow:
		logNormal(draws, mean, sd, low)
	case nearHigh:
		logNormal(draws, mean, sd, high)
	default:
		for i, z := range draws {
			draws[i] = mean + sd*z
		}
	}
}

// logNormal gives the distance from a bound that distribution.
func logNormal(draws []float64, mean, sd, bound float64) {
	reach := mean - bound
	variance := math.Log1p(min(sd*sd/(reach*reach), 1e100))
	sigma := math.Copysign(math.Sqrt(variance), reach)
	for i, z := range draws {
		draws[i] = bound + reach*math.Exp(sigma*z-variance/2)
	}
}

var legendreNodes, legendreWeights = func() (nodes, weights []float64) {
	nodes, weights = make([]float64, 12), make([]float64, 12)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	return nodes, weights
}()

// probitNormal returns the a and b for which Φ(a + bZ) has a mean and an sd, or as near to that sd as any share can.
// With h = Φ⁻¹(mean) and sin θ = b²/(1 + b²), the variance is ∫₀^θ exp(−h²/(1 + sin t)) dt / 2π.
func probitNormal(mean, sd float64) (a, b float64) {
	const widest = 1.5 // a little short of π/2, where every draw is at a bound
	h := distuv.UnitNormal.Quantile(min(max(mean, 1e-100), 1-1e-16))
	density := func(t float64) float64 { return math.Exp(-h*h/(1+math.Sin(t))) / (2 * math.Pi) }
	// The variance is convex in θ, so Newton's method comes down to the root from its tangent at 0.
	theta := min(sd*sd/density(0), widest)
	for range 200 {
		variance := 0.0
		for k, t := range legendreNodes {
			variance += theta * legendreWeights[k] * density(theta*t)
		}
		step := (variance - sd*sd) / density(theta)
		if !(step > 1e-12*theta) {
			break
		}
		theta -= step
	}
	b = math.Sqrt(math.Sin(theta) / (1 - math.Sin(theta)))
	return h * math.Sqrt(1+b*b), b
}

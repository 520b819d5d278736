package score

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
)

// crpsLevels are the midpoints of equal parts of 0 to 1.
var crpsLevels = func() (levels []float64) {
	const count = 50
	for k := range count {
		levels = append(levels, (float64(k)+0.5)/count)
	}
	return levels
}()

// Request is what to ask of a model in order to score it.
func Request(h *model.Head) prediction.Request {
	if h.Finish == nil {
		return prediction.Request{}
	}
	return Distribution()
}

// Distribution asks for the 95% interval, and for evenly spaced quantiles. Scoring takes the answer of any model to it.
func Distribution() prediction.Request { return prediction.Request{Level: 0.95, Quantiles: crpsLevels} }

// CRPS is the continuous ranked probability score of row i, ∫(F(x) − 1[x ≥ y])² dx:
// a mean absolute error that also charges for the wrong spread. It is twice the
// mean pinball loss of the quantiles that [Request] asks for, or without those the
// Gaussian's closed form (Gneiting and Raftery, 2007).
func CRPS(y float64, p *prediction.Prediction, i int) float64 {
	if p.Quantiles == nil {
		sd := math.Sqrt(p.Variance[i])
		z := (y - p.Mean[i]) / sd
		return sd * (z*math.Erf(z/math.Sqrt2) + 2*distuv.UnitNormal.Prob(z) - 1/math.SqrtPi)
	}
	sum := 0.0
	for k, level := range crpsLevels {
		miss := y - p.Quantiles[i][k]
		sum += max(level*miss, (level-1)*miss)
	}
	return 2 * sum / float64(len(crpsLevels))
}

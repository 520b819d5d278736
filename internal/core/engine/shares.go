package engine

import (
	"math"

	"github.com/gpstream/gpstream/pkg/combine"
)

// Gradients and draws are for a rule that takes the normalised product of single experts:
//
//	1/v = Σ βᵢ/vᵢ,  μ = Σ ωᵢμᵢ with ωᵢ = vβᵢ/vᵢ,  scale = Σ βᵢcᵢ

// share is one expert's part in the answer for one asked row.
type share struct {
	single
	combine.Opinion
	rank        int
	beta, omega float64
}

// shares appends those of the experts that answered for an asked row.
func (s *replies) shares(dst []share, row int, logFades []float64) []share {
	first, most := len(dst), math.Inf(-1)
	for rank, expert := range s.row(row) {
		if expert.partial == nil {
			continue
		}
		next := share{single: expert, Opinion: expert.partial.opinion(int(expert.entry)), rank: rank}
		next.beta = s.rule.formula.Weigh(next.Opinion, s.bases[row], false).LogWeight
		if logFades != nil {
			next.beta += logFades[row*s.rule.asked()+rank]
		}
		dst, most = append(dst, next), max(most, next.beta)
	}
	var weights, precision float64
	for i := first; i < len(dst); i++ {
		dst[i].beta = math.Exp(dst[i].beta - most)
		weights, precision = weights+dst[i].beta, precision+dst[i].beta/dst[i].Variance
	}
	for i := first; i < len(dst); i++ {
		dst[i].beta, dst[i].omega = dst[i].beta/weights, dst[i].beta/dst[i].Variance/precision
	}
	return dst
}

// weightSlopes returns the derivatives of an expert's log weight by its mean and by its variance.
func (r *rule) weightSlopes(o combine.Opinion) (byMean, byVariance float64) {
	switch {
	case r.Weights == combine.SoftmaxVariance:
		return 0, -r.Temperature
	case r.Weights == combine.Entropy && o.Entropy > 0:
		return 0, -1 / (2 * o.Variance * o.Entropy)
	case r.Weights == combine.SoftmaxEntropy && o.Entropy > 0:
		return 0, -r.Temperature / (2 * o.Variance)
	case r.Weights == combine.SoftmaxWasserstein:
		sd := math.Sqrt(o.Variance)
		gap := sd - math.Sqrt(r.prior().Variance)
		distance := max(math.Hypot(o.Mean, gap), 1e-100)
		return r.Temperature * o.Mean / distance, r.Temperature * gap / (2 * sd * distance)
	}
	return 0, 0
}

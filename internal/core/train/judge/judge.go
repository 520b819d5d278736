// Package judge is the one way in which training compares two models: by their losses on the same held-back rows.
package judge

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// LeastGain is the least that is worth any complexity: about a quarter of a percent in the errors.
const LeastGain = 0.004

// Term is Power times the logarithm of the mean of a cost for each row. With a Power of 0 it is that mean itself, for costs that are logarithms already.
type Term struct {
	Power float64
	Costs []float64
}

// Score is a sum of terms.
type Score struct {
	Loss      float64
	influence []float64 // each cluster's part in the loss, to first order
}

// Of scores rows with weights. The errors of rows that name the same cluster go together.
func Of(terms []Term, weights, clusters []float64) (s Score) {
	places, number := make([]int, len(clusters)), map[float64]int{}
	for i, cluster := range clusters {
		if _, seen := number[cluster]; !seen {
			number[cluster] = len(number)
		}
		places[i] = number[cluster]
	}
	s.influence = make([]float64, len(number))
	for _, term := range terms {
		total := floats.Sum(weights)
		mean := floats.Dot(term.Costs, weights) / total
		value, slope := mean, 1.0
		if term.Power != 0 {
			mean = max(mean, 1e-300)
			value, slope = term.Power*math.Log(mean), term.Power/mean
		}
		s.Loss += value
		for i, cost := range term.Costs {
			s.influence[places[i]] += slope * weights[i] / total * (cost - mean)
		}
	}
	return s
}

// Lead returns by how much a loss is below another on the same rows, and the standard error of that.
func (s Score) Lead(over Score) (lead, standardError float64) {
	clusters := float64(len(s.influence))
	if clusters < 2 {
		return 0, math.Inf(1)
	}
	return over.Loss - s.Loss, floats.Distance(over.influence, s.influence, 2) * math.Sqrt(clusters/(clusters-1))
}

// Beats reports whether a model leads a simpler one by more than a price, and by more than chance.
func (s Score) Beats(simpler Score, price float64) bool {
	lead, standardError := s.Lead(simpler)
	return lead > max(price, standardError)
}

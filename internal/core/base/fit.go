package base

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Each fit takes a model from [Choose], and the table that it was chosen for. It returns a new one.

const (
	startingVariance = 0.1
	settled          = 0.01 // a fit ends once γ moves by less than this share
)

// FitMean fits a number. The targets need no X, and a row's noise is as [gp.Data] has it. It also returns the noise that those weights divide.
func (m *Model) FitMean(table inputmap.Table, targets gp.Data) (_ *Model, noise float64) {
	const mostRounds, leastNoise, largestVariance = 40, 1e-10, 1e4
	s := newSolver(m, table, 1, startingVariance)
	centre, spread := inputmap.Spread(targets.Y[:s.rows()])
	spread = cmp.Or(spread, 1)
	errors, precisions := make([]float64, s.rows()), make([]float64, s.rows())
	for i := range errors {
		errors[i] = (targets.Y[i] - centre) / spread
	}
	var gram []float64
	noise, determined, weighedAt := 0.3, 0.0, 0.0
	for range mostRounds {
		// The rows' precisions, beside each other, follow the noise only if they have some of their own.
		if gram == nil || targets.Noise != nil && math.Abs(math.Log(noise/weighedAt)) > 0.2 {
			for i := range precisions {
				precisions[i] = 1 / (1/valueOr(targets.Weights, i, 1) + valueOr(targets.Noise, i, 0)/(noise*spread*spread))
			}
			gram, weighedAt = s.gram(precisions), noise
		}
		s.Covariance = s.solve(s.Weights[0], errors, precisions, gram, noise)
		before, noiseBefore := determined, noise
		determined = s.moveVariances(largestVariance)
		noise = max(weightedSquares(errors, precisions)/max(float64(s.rows())-determined-1, 1), leastNoise)
		if math.Abs(determined-before) < settled*max(determined, 1)/4 && math.Abs(noise/noiseBefore-1) < settled {
			break
		}
	}
	fitted := s.result()
	fitted.Rescale(-centre/spread, 1/spread)
	return fitted, noise * spread * spread
}

func valueOr(column []float64, i int, usual float64) float64 {
	if column == nil {
		return usual
	}
	return column[i]
}

func weightedSquares(errors, weights []float64) (sum float64) {
	for i, e := range errors {
		sum += weights[i] * e * e
	}
	return sum
}

// FitLogVariance fits the logarithm η of the variance of some errors, given their squares in units of the usual
// one. It is Fisher's scoring, whose working response is η + square/e^η − 1. A square's own spread is estimated,
// so that heavy tails do not pass for uneven noise, and one wild error counts for no more than a few sds.
func (m *Model) FitLogVariance(table inputmap.Table, squares, weights []float64) *Model {
	const rounds, largestVariance, normalSpread = 15, 4, 2
	s := newSolver(m, table, 1, startingVariance/10)
	gram, logs, errors := s.gram(weights), make([]float64, s.rows()), make([]float64, s.rows())
	for range rounds {
		s.apply(logs, s.Weights[0])
		for i, eta := range logs {
			errors[i] = min(squares[i]*math.Exp(-eta), largestSquare) - 1
		}
		spread := max(weightedSquares(errors, weights)/floats.Sum(weights[:s.rows()]), normalSpread)
		s.solve(s.Weights[0], errors, weights, gram, spread)
		s.moveVariances(largestVariance)
	}
	return s.result()
}

// largestSquare, in units of its variance, counts in full.
const largestSquare = 16

// VarianceLoss is what [Model.FitLogVariance] minimises for a row: the normal's negative log density, with a tail that grows only as a logarithm.
func VarianceLoss(square, logVariance float64) float64 {
	standard := square * math.Exp(-logVariance)
	if standard > largestSquare {
		standard = largestSquare * (1 + math.Log(standard/largestSquare))
	}
	return (logVariance + standard) / 2
}

// FitOdds fits the log odds of each class but the first against that one, or with more than two classes the logarithm of each
// one's probability up to a constant. A row has each class's share, and counts as so many. Newton's steps take one class at a time.
func (m *Model) FitOdds(table inputmap.Table, shares, counts []float64) *Model {
	const mostRounds, largestVariance, leastCurvature, longestStep = 10, 25, 1e-4, 4
	classes := len(shares) / len(counts)
	outputs := OddsOutputs(classes)
	s := newSolver(m, table, outputs, startingVariance)
	rows, unused := s.rows(), classes-outputs
	odds, totals := make([][]float64, outputs), slices.Repeat([]float64{float64(unused)}, rows) // e^η, and its sum over the classes
	sums := slices.Repeat([]float64{0.5}, classes)
	for i := range rows {
		floats.AddScaled(sums, counts[i], shares[i*classes:][:classes])
	}
	for c := range odds {
		s.Weights[c][0] = math.Log(sums[unused+c] / sums[0])
		odds[c] = slices.Repeat([]float64{sums[unused+c] / sums[0]}, rows)
		floats.Add(totals, odds[c])
	}
	errors, precisions, moves, determined := make([]float64, rows), make([]float64, rows), make([]float64, rows), 0.0
	for range mostRounds {
		for c, weights := range s.Weights {
			for i := range rows {
				p := odds[c][i] / totals[i]
				curvature := max(p*(1-p), leastCurvature)
				errors[i], precisions[i] = (shares[i*classes+unused+c]-p)/curvature, counts[i]*curvature
			}
			step := slices.Clone(weights)
			s.solve(step, errors, precisions, s.gram(precisions), 1)
			floats.Sub(step, weights)
			s.apply(moves, step)
			// Where the classes are far apart, a whole step would overshoot.
			pace := min(1, longestStep/floats.Norm(moves, math.Inf(1)))
			floats.AddScaled(weights, pace, step)
			for i, move := range moves {
				odds[c][i], totals[i] = odds[c][i]*math.Exp(pace*move), float64(unused)
				for _, other := range odds {
					totals[i] += other[i]
				}
			}
		}
		before := determined
		if determined = s.moveVariances(largestVariance); math.Abs(determined-before) < settled*determined {
			break
		}
	}
	return s.result()
}

// OddsOutputs is the number of outputs of a model of so many classes.
func OddsOutputs(classes int) int {
	if classes == 2 {
		return 1
	}
	return classes
}

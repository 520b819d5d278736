package target

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
)

// A row with a gap in an input that matters is as if it were noisy. One noise for
// all rows would blur the complete ones, and be too sure of the others. So each
// column's gaps get a variance: how much larger the squared errors of a rough fit are there.

// inputsWithGaps returns the first coded input of each column that has any.
func inputsWithGaps(units observe.Units) (inputs []int) {
	first := 0
	for _, c := range units.Table.Schema.Inputs {
		for i := range units.Len() {
			if math.IsNaN(units.Inputs(i)[first]) {
				inputs = append(inputs, first)
				break
			}
		}
		first += c.Width()
	}
	return inputs
}

// measureGaps returns the variance that goes with the gaps of each input, for a head that has none yet.
func measureGaps(ctx context.Context, h *model.Head, units observe.Units, rough CrossPredict) (gaps []inputmap.GapNoise, _ error) {
	const fewestUnits, mostUnits = 10, 6000
	sample := units.First(mostUnits).Tame()
	inputs := inputsWithGaps(sample)
	if inputs == nil || sample.Len() < fewestUnits {
		return nil, nil
	}
	batches, err := rough(ctx, h, sample)
	if err != nil {
		return nil, err
	}
	var indicators, squares []float64
	counts, spreads := make([]float64, len(inputs)), make([]float64, len(inputs))
	for _, b := range batches {
		for i, row := range b.TableRows {
			y := b.Transform.Forward(b.Targets[i])
			squares = append(squares, math.Pow(y-b.Rows[i].Mean, 2))
			for k, input := range inputs {
				indicators = append(indicators, 0)
				if math.IsNaN(units.Table.Inputs(row)[input]) {
					indicators[len(indicators)-1], counts[k], spreads[k] = 1, counts[k]+1, spreads[k]+y*y
				}
			}
		}
	}
	excess := leastSquares(indicators, squares)
	for k, variance := range excess {
		if variance > 0 && counts[k] > 0 {
			// No good fit errs more than the target's mean would, and a few rows may understate either.
			gaps = append(gaps, inputmap.GapNoise{Input: inputs[k], Variance: min(variance, spreads[k]/counts[k], mostGapVariance) * (1 + 2/counts[k])})
		}
	}
	return gaps, nil
}

const mostGapVariance = 1e12

// leastSquares returns the slopes of y in the columns of x, beside a constant, or nil if it cannot.
func leastSquares(x, y []float64) []float64 {
	n, dims := len(y), len(x)/len(y)
	var design mat.Dense
	design.Augment(mat.NewDense(n, dims, x), mat.NewDense(n, 1, slices.Repeat([]float64{1}, n)))
	var gram mat.SymDense
	gram.SymOuterK(1, design.T())
	for j := range dims {
		gram.SetSym(j, j, (1+1e-9)*gram.At(j, j)+1e-9) // several columns may have the same gaps
	}
	var factor mat.Cholesky
	var moments, weights mat.VecDense
	moments.MulVec(design.T(), mat.NewVecDense(n, y))
	if !factor.Factorize(&gram) || factor.SolveVecTo(&weights, &moments) != nil {
		return nil
	}
	return weights.RawVector().Data[:dims]
}

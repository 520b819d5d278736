package train

import (
	"context"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/pkg/gp"
)

// A row with a gap in an input that matters is as if it were noisy. One noise for
// all rows would blur the complete ones, and be too sure of the others. So each
// column's gaps get a variance: how much larger the squared errors of a rough fit are there.

// inputsWithGaps returns the first coded input of each column that has any.
func (t *trainer) inputsWithGaps() (inputs []int) {
	first, width := 0, t.head.Schema.Width()
	for _, c := range t.head.Schema.Inputs {
		if slices.ContainsFunc(t.order, func(row int) bool { return math.IsNaN(t.data.X[row*width+first]) }) {
			inputs = append(inputs, first)
		}
		first += c.Width()
	}
	return inputs
}

// measureGaps returns the target with a variance for the gaps of each input.
func (t *trainer) measureGaps(ctx context.Context, from *target, inputs []int) (*target, error) {
	const mostRows = 6000
	sample, width := t.tame(places(0, min(len(t.order), mostRows))), t.head.Schema.Width()
	rough, err := t.newPlainSearch(from, sample, probe).fitRandomSets(ctx, gp.Matern52)
	if err != nil {
		return nil, err
	}
	rows, err := t.crossPredict(ctx, mappedFit{t.plain, rough}, from, sample)
	if err != nil {
		return nil, err
	}
	var indicators, squares []float64
	counts, spreads := make([]float64, len(inputs)), make([]float64, len(inputs))
	for i, place := range sample {
		squares = append(squares, math.Pow(from.y[place]-rows[i].Mean, 2))
		for k, input := range inputs {
			indicators = append(indicators, 0)
			if math.IsNaN(t.data.X[t.order[place]*width+input]) {
				indicators[len(indicators)-1], counts[k] = 1, counts[k]+1
				spreads[k] += from.y[place] * from.y[place]
			}
		}
	}
	excess, _ := leastSquares(indicators, squares)
	var gaps []inputmap.GapNoise
	for k, variance := range excess {
		if variance > 0 && counts[k] > 0 {
			// No good fit errs more than the target's mean would, and a few rows may understate either.
			variance = min(variance, spreads[k]/counts[k], 1e12) * (1 + 2/counts[k])
			gaps = append(gaps, inputmap.GapNoise{Input: inputs[k], Variance: variance})
		}
	}
	return t.newTarget(from.transform, gaps), nil
}

package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/gp"
)

// relevance returns each column's [model.Relevance] share. Length scales alone
// mislead, since a strong smooth trend has a long one and a faint ripple a short
// one. So it swaps values between rows and watches the mean, of one GP on a
// sample, which costs the same for any table.
func (t *trainer) relevance(rows model.Rows, f mappedFit, g *target) ([]float64, error) {
	const knownRows, askedRows, mostColumns = 1000, 200, 48
	n, width := len(rows.Y), t.head.Schema.Width()
	expert, err := gp.NewExpert(f.Params, t.head.Data(rows.Slice(0, min(n, knownRows))))
	if err != nil {
		return nil, err
	}
	asked := t.coded(places(max(0, n-askedRows), n))
	mean := func(x []float64) ([]float64, error) {
		at, err := expert.Predict(f.inputs.Apply(x, width))
		if g.extent.TrendVariance > 0 {
			for i := range at.Mean {
				at.Mean[i] += g.extent.At(x[i*width:]).Trend
			}
		}
		return at.Mean, err
	}
	before, err := mean(asked)
	if err != nil {
		return nil, err
	}

	// In a wide table, only the columns with the shortest lengths are worth the trial.
	columns, origins := len(t.head.Schema.Inputs), t.head.Schema.Origins()
	pull, order := make([]float64, columns), make([]int, columns)
	for j, feature := range f.inputs.Features {
		pull[origins[feature.Input]] -= 1 / (f.Lengths[j] * f.Lengths[j])
	}
	for _, input := range g.extent.Trended() {
		pull[origins[input]] = math.Inf(-1)
	}
	floats.ArgsortStable(pull, order)

	shares := make([]float64, columns)
	for _, c := range order[:min(columns, mostColumns)] {
		swapped := slices.Clone(asked)
		first, _ := slices.BinarySearch(origins, c)
		for at := first; at < len(asked); at += width {
			copy(swapped[at:][:t.head.Schema.Inputs[c].Width()], asked[(at+width)%len(asked):])
		}
		after, err := mean(swapped)
		if err != nil {
			return nil, err
		}
		floats.Sub(after, before)
		shares[c] = floats.Dot(after, after)
	}
	if total := floats.Sum(shares); total > 1e-20 {
		floats.Scale(1/total, shares)
		return shares, nil
	}
	return nil, nil // the mean is flat
}

package diagnose

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Relevance returns each column's [model.Relevance] share, given the units and their observations. Length
// scales alone mislead, since a strong smooth trend has a long one and a faint ripple a short
// one. So it swaps values between rows and watches the mean, of one GP on a
// sample, which costs the same for any table. It is nil if the mean is flat, or cannot be had.
func Relevance(h *model.Head, units observe.Units, rows model.Rows) []float64 {
	const knownRows, askedRows, mostColumns = 1000, 200, 48
	n, width := len(rows.Y), h.Schema.Width()
	data := h.Data(rows.Slice(0, min(n, knownRows)))
	expert, err := gp.NewExpert(h.Params, data)
	if err != nil {
		return nil
	}
	var asked []float64
	encoding := h.Encoding()
	for i := max(0, n-askedRows); i < n; i++ {
		asked = append(asked, units.Inputs(i)...)
	}
	mean := func(x []float64) ([]float64, error) {
		at, err := expert.Predict(h.Map.Apply(x, width))
		for i := 0; i < len(at.Mean) && h.Classifier == nil; i++ {
			at.Mean[i] += encoding.PriorMean(x[i*width:][:width])
		}
		return at.Mean, err
	}
	before, err := mean(asked)
	if err != nil {
		return nil
	}

	// In a wide table, only the columns with the shortest lengths or the largest terms are worth the trial.
	columns, origins := len(h.Schema.Inputs), h.Schema.Origins()
	pull, order := make([]float64, columns), make([]int, columns)
	for j, feature := range h.Map.Features {
		pull[origins[feature.Input]] -= 1 / (h.Params.Lengths[j] * h.Params.Lengths[j])
	}
	for i := 0; encoding.Base != nil && i < len(h.Base.Terms); i++ {
		pull[origins[h.Base.Terms[i].Input]] -= math.Pow(h.Base.Terms[i].Spread, 2)
	}
	floats.ArgsortStable(pull, order)

	shares := make([]float64, columns)
	for _, c := range order[:min(columns, mostColumns)] {
		swapped := slices.Clone(asked)
		first, _ := slices.BinarySearch(origins, c)
		for at := first; at < len(asked); at += width {
			copy(swapped[at:][:h.Schema.Inputs[c].Width()], asked[(at+width)%len(asked):])
		}
		after, err := mean(swapped)
		if err != nil {
			return nil
		}
		floats.Sub(after, before)
		shares[c] = floats.Dot(after, after)
	}
	if total := floats.Sum(shares); total > 1e-20 {
		floats.Scale(1/total, shares)
		return shares
	}
	return nil
}

package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

// mostWarps keeps the page of a very wide table to a size that a browser takes.
const mostWarps = 60

// warpsSection draws what the map learnt of each number, the most relevant first.
// It has no figures if the model has no warps.
func (s *study) warpsSection(training survey) section {
	h, origins := s.Head, s.Head.Schema.Origins()
	share := make([]float64, len(h.Schema.Inputs))
	copy(share, h.Summary.Relevance)
	places := h.Warps()
	slices.SortStableFunc(places, func(a, b int) int {
		return cmp.Compare(share[origins[h.Map.Features[b].Input]], share[origins[h.Map.Features[a].Input]])
	})
	warps := section{Title: "Warps", Lead: "The model measures each number on a scale that it learnt. Where a curve is steep, " +
		"a small change in the input counts for much; where it is flat, for little."}
	if h.Followers != nil {
		warps.Lead += " These are the scales of the first of its members."
	}
	if h.Map.Network != nil {
		warps.Lead += " The network reads these scales too, so go by a curve’s shape and not its height."
	}
	if len(places) > mostWarps {
		warps.Lead += fmt.Sprintf(" These are the %d most relevant of %d.", mostWarps, len(places))
	}
	for _, j := range places[:min(len(places), mostWarps)] {
		f := &h.Map.Features[j]
		column := &h.Schema.Inputs[origins[f.Input]]
		values := corners(f, training.values(f.Input))
		heights := make([]float64, len(values))
		for i, v := range values {
			heights[i] = f.At(v) / h.Params.Lengths[j]
		}
		c := chart.New(valueAxis(column, values), chart.NumberAxis("length scales", heights...))
		c.Line(chart.Points(values, heights), chart.Main)
		warps.Figures = append(warps.Figures, figure{Title: labelWithUnit(column), Chart: c, Reading: "The distance from the input’s median, on the learnt scale."})
	}
	return warps
}

// corners returns the ends of the bulk of an input's values, and the warp's knots between them.
func corners(f *inputmap.Feature, seen []float64) []float64 {
	low, high := bulk(seen)
	values := []float64{low}
	for _, knot := range f.Knots {
		if v := f.Centre + f.Scale*knot; v > low && v < high {
			values = append(values, v)
		}
	}
	return append(values, high)
}

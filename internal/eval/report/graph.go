package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

// mostEdges is where more chords would only blacken the ring.
const mostEdges = 300

// graphFigure draws the graph that DGEA learnt in training.
func graphFigure(h *model.Head) (figure, error) {
	g := h.Grouping
	precision, err := engine.Precision(h, g.Correlation, g.Penalty)
	if err != nil {
		return figure{}, fmt.Errorf("finding DGEA's graph: %w", err)
	}
	edges := dependencies(precision)
	note := fmt.Sprintf("%s in %s, with %s", count(len(h.Cells), "expert"), count(slices.Max(g.Labels)+1, "group"), count(len(edges), "link"))
	if len(edges) > mostEdges {
		edges = edges[len(edges)-mostEdges:]
		note += fmt.Sprintf(" (the strongest %d drawn)", mostEdges)
	}
	if h.Nodes() < len(h.Cells) {
		note += fmt.Sprintf(". Neighbouring experts share the %d dots", h.Nodes())
	}
	return figure{
		Title: "DGEA’s graph of experts", Chart: chart.Ring(g.Labels, edges), Note: note + ".",
		Reading: "Dots are experts, coloured by group; lines join those whose predictions depend on each other.",
	}, nil
}

// dependencies returns the edges of a precision matrix P, weakest first. Their
// strength is the partial correlation |Pᵢⱼ|/√(PᵢᵢPⱼⱼ), as a share of the largest.
func dependencies(precision mat.Symmetric) (edges []chart.Edge) {
	for i := range precision.SymmetricDim() {
		for j := range i {
			if p := precision.At(i, j); p != 0 {
				edges = append(edges, chart.Edge{From: j, To: i, Strength: math.Abs(p) / math.Sqrt(precision.At(i, i)*precision.At(j, j))})
			}
		}
	}
	slices.SortStableFunc(edges, func(a, b chart.Edge) int { return cmp.Compare(a.Strength, b.Strength) })
	for i := range edges {
		edges[i].Strength /= edges[len(edges)-1].Strength
	}
	return edges
}

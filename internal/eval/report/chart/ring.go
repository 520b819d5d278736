package chart

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Edge joins two nodes, with a strength above 0 and up to 1.
type Edge struct {
	From, To int
	Strength float64
}

// Ring draws a graph with its nodes on a circle, group by group, and its edges
// as chords. Unlike a force layout it is repeatable, and as clear with no edges
// as with hundreds. groups gives each node's group, from 0.
func Ring(groups []int, edges []Edge) *Chart {
	const reach, aspect = 1.06, float64((width - 2*margin) / (height - margin))
	c := New(Axis{Min: -reach * aspect, Max: reach * aspect}, Axis{Min: -reach, Max: reach})
	nodes := around(groups)
	c.plot.Add(painter(func(area draw.Canvas, place func(plotter.XY) vg.Point) {
		for _, e := range edges {
			colour := Neutral
			if groups[e.From] == groups[e.To] {
				colour = Series(groups[e.From])
			}
			// Chords bend towards the centre, long ones most, to clear the nodes between their ends.
			from, to := nodes[e.From], nodes[e.To]
			const bend = 0.25
			var chord vg.Path
			chord.Move(place(from))
			chord.QuadTo(place(plotter.XY{X: bend * (from.X + to.X), Y: bend * (from.Y + to.Y)}), place(to))
			area.SetLineStyle(stroke(colour.Faded(0.25+0.55*e.Strength), vg.Length(0.4+1.8*e.Strength)))
			area.Stroke(chord)
		}
	}))
	diameter := min(12, 600/vg.Length(len(nodes)))
	for node, at := range nodes {
		c.Dots(plotter.XYs{at}, Series(groups[node]), diameter)
	}
	return c
}

// around places the nodes clockwise on the unit circle, with a gap after each group.
func around(groups []int) plotter.XYs {
	nodes := make(plotter.XYs, len(groups))
	if len(nodes) == 1 {
		return nodes
	}
	order := make([]int, len(groups))
	for node := range order {
		order[node] = node
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(groups[a], groups[b]) })
	places := float64(len(groups) + slices.Max(groups) + 1)
	for rank, node := range order {
		nodes[node].X, nodes[node].Y = math.Sincos(2 * math.Pi * float64(rank+groups[node]+1) / places)
	}
	return nodes
}

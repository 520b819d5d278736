package chart

import (
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Points pairs xs with ys.
func Points(xs, ys []float64) plotter.XYs {
	points := make(plotter.XYs, len(xs))
	for i := range points {
		points[i] = plotter.XY{X: xs[i], Y: ys[i]}
	}
	return points
}

func stroke(colour Colour, thickness vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: colour, Width: thickness}
}

// Line joins the points.
func (c *Chart) Line(points plotter.XYs, colour Colour) {
	c.add(points, &plotter.Line{XYs: points, LineStyle: stroke(colour, 2)})
}

// Band fills the space between two curves.
func (c *Chart) Band(lower, upper plotter.XYs, colour Colour) {
	outline := slices.Concat(lower, upper)
	slices.Reverse(outline[len(lower):])
	c.add(outline, &plotter.Polygon{XYs: []plotter.XYs{outline}, Color: colour})
}

// Dots marks the points with discs of a diameter.
//
// Each is a stroke of no length with round caps, which takes a fifth of the
// bytes of gonum's glyph. A path does not darken where it overlaps itself, so
// paths are kept short, and faded dots still show where points are dense.
func (c *Chart) Dots(points plotter.XYs, colour Colour, diameter vg.Length) {
	const dotsPerPath = 20
	c.add(points, painter(func(area draw.Canvas, place func(plotter.XY) vg.Point) {
		area.SetLineStyle(stroke(colour, diameter))
		for some := range slices.Chunk(points, dotsPerPath) {
			var path vg.Path
			for _, point := range some {
				path.Move(place(point))
				path.Close()
			}
			area.Stroke(path)
		}
	}))
}

// Diagonal draws a guide where y equals x.
func (c *Chart) Diagonal() { c.guide(c.x.Min, c.x.Min, c.x.Max, c.x.Max) }

// Horizontal draws a guide at y.
func (c *Chart) Horizontal(y float64) { c.guide(c.x.Min, y, c.x.Max, y) }

// Vertical draws a guide at x.
func (c *Chart) Vertical(x float64) { c.guide(x, c.y.Min, x, c.y.Max) }

func (c *Chart) guide(x0, y0, x1, y1 float64) {
	dashed := &plotter.Line{XYs: plotter.XYs{{X: x0, Y: y0}, {X: x1, Y: y1}}, LineStyle: stroke(textColour, 0.9)}
	dashed.Dashes = []vg.Length{3, 4}
	c.add(dashed.XYs, dashed)
}

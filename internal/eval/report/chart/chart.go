// Package chart draws the report's plots with gonum/plot, in one style and at
// one size, as SVG to place in a page. It knows nothing of models.
package chart

import (
	"bytes"
	"fmt"
	"html/template"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A chart is about as wide as a phone, so that its text is legible unscaled.
// Wider screens show several side by side.
const (
	width  vg.Length = 340
	height vg.Length = 270
	margin vg.Length = 6
)

// Chart is a plot in the making. Marks are drawn in the order they were added.
type Chart struct {
	plot        *plot.Plot
	x, y        Axis
	left, right vg.Length // room beside the plot, for the labels of rows
	err         error     // the first from any mark
}

// New returns an empty chart. An axis without ticks is hidden.
func New(x, y Axis) *Chart {
	c := &Chart{plot: plot.New(), x: x, y: y}
	c.plot.BackgroundColor = nil
	grid := plotter.NewGrid()
	grid.Horizontal, grid.Vertical = stroke(gridColour, 0.8), stroke(gridColour, 0.8)
	c.plot.Add(grid)
	return c
}

// SVG returns the chart as an svg element. The page must give it round line
// caps, which [Chart.Dots] relies on and vgsvg cannot set.
func (c *Chart) SVG() (template.HTML, error) {
	if c.err != nil {
		return "", fmt.Errorf("drawing: %w", c.err)
	}
	// Last, since adding a mark widens gonum's axes to fit it.
	c.x.configure(&c.plot.X)
	c.y.configure(&c.plot.Y)
	canvas := vgsvg.New(width, height)
	area := draw.Crop(draw.New(canvas), margin+c.left, -margin-c.right, 0, -margin)
	c.x.thinned(c.plot.DataCanvas(area).Size().X).configure(&c.plot.X)
	c.plot.Draw(area)

	var document bytes.Buffer
	if _, err := canvas.WriteTo(&document); err != nil {
		return "", err
	}
	// HTML has no place for the XML declaration. The rest is safe as it stands,
	// because vgsvg escapes all text.
	_, element, _ := bytes.Cut(document.Bytes(), []byte("<svg"))
	return template.HTML("<svg" + string(element)), nil
}

// painter is a mark that gonum has no plotter for. It is given the data area,
// and a function that places a point on it.
type painter func(area draw.Canvas, place func(plotter.XY) vg.Point)

// Plot implements [plot.Plotter].
func (paint painter) Plot(area draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&area)
	paint(area, func(at plotter.XY) vg.Point { return vg.Point{X: x(at.X), Y: y(at.Y)} })
}

// add enters a mark, unless its points are not finite or an earlier one's were not.
func (c *Chart) add(points plotter.XYs, mark plot.Plotter) {
	for i := 0; c.err == nil && i < len(points); i++ {
		c.err = plotter.CheckFloats(points.XY(i))
	}
	if c.err == nil {
		c.plot.Add(mark)
	}
}

package chart

import (
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// MaxRows is how many rows have room for their labels.
const MaxRows = 13

// Row is the text on either side of a row's marks.
type Row struct{ Name, Value string }

// Rows is a chart of named rows, top to bottom, along one axis. The names are
// aligned left, so that they stay in place in any script and font.
type Rows struct {
	*Chart
	thickness vg.Length // of a bar
}

// NewRows returns a chart with the rows' text, and no marks yet.
func NewRows(x Axis, rows []Row) Rows {
	const gap, widestName = 8, 125
	c := New(x, Axis{Min: 0.5 - float64(len(rows)), Max: 0.5})
	names := make([]string, len(rows))
	for i, row := range rows {
		names[i] = fit(row.Name, widestName)
		c.left, c.right = max(c.left, textWidth(names[i])+gap), max(c.right, textWidth(row.Value)+gap)
	}
	c.plot.Add(painter(func(area draw.Canvas, place func(plotter.XY) vg.Point) {
		for i, row := range rows {
			y := place(inRow(i, x.Min)).Y + 1 // gonum centres the line, which leaves the letters low
			area.FillText(styled(text.Style{YAlign: text.YCenter}), vg.Point{X: 0, Y: y}, names[i])
			area.FillText(styled(text.Style{YAlign: text.YCenter, XAlign: text.XRight}), vg.Point{X: width - 1, Y: y}, row.Value)
		}
	}))
	return Rows{Chart: c, thickness: min(22, 0.55*height/vg.Length(len(rows)))}
}

func inRow(row int, x float64) plotter.XY { return plotter.XY{X: x, Y: -float64(row)} }

// Bar fills a row from one value to another.
func (r Rows) Bar(row int, from, to float64, colour Colour) {
	ends := plotter.XYs{inRow(row, from), inRow(row, to)}
	r.add(ends, painter(func(area draw.Canvas, place func(plotter.XY) vg.Point) {
		half := vg.Point{Y: r.thickness / 2}
		area.SetColor(colour)
		area.Fill(vg.Rectangle{Min: place(ends[0]).Sub(half), Max: place(ends[1]).Add(half)}.Path())
	}))
}

// Dot marks one value in a row.
func (r Rows) Dot(row int, at float64, colour Colour) {
	r.Dots(plotter.XYs{inRow(row, at)}, colour, 8)
}

package report

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

var bandColour = chart.Main.Faded(0.2)

// bandFigures shows the mean and its interval along each sweep. The figures
// share the target's axis, so that a weak input looks weak.
func bandFigures(target *schema.Column, sweeps []sweep) (figures []figure) {
	var reach []float64
	for _, w := range sweeps {
		reach = append(reach, slices.Min(w.answers.Lower), slices.Max(w.answers.Upper))
	}
	axis := chart.NumberAxis(labelWithUnit(target), reach...)
	for _, w := range sweeps {
		f := w.newFigure()
		f.Chart = w.bandChart(axis, w.answers.Mean, w.answers.Lower, w.answers.Upper)
		f.Reading = "The mean, and where 95% of new rows should fall; dashes mark the held row."
		if w.levels != nil {
			f.Reading = "The mean at each level, and where 95% of new rows should fall."
		}
		figures = append(figures, f)
	}
	return figures
}

// bandChart draws a mean within a band, for each of the values or levels.
func (w *sweep) bandChart(axis chart.Axis, mean, lower, upper []float64) *chart.Chart {
	if w.levels == nil {
		c := w.curveChart(axis)
		c.Band(chart.Points(w.values, lower), chart.Points(w.values, upper), bandColour)
		c.Line(chart.Points(w.values, mean), chart.Main)
		return c
	}
	c := w.levelChart(axis)
	for i := range w.levels {
		c.Bar(i, lower[i], upper[i], bandColour)
		c.Dot(i, mean[i], chart.Main)
	}
	return c.Chart
}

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
		f, mean := w.newFigure(), w.answers.Mean
		lower, upper := w.answers.Lower, w.answers.Upper
		if w.levels != nil {
			c := w.levelChart(axis)
			for i := range w.levels {
				c.Bar(i, lower[i], upper[i], bandColour)
				c.Dot(i, mean[i], chart.Main)
			}
			f.Chart, f.Reading = c.Chart, "The mean at each level, and where 95% of new rows should fall."
		} else {
			f.Chart, f.Reading = w.curveChart(axis), "The mean, and where 95% of new rows should fall; dashes mark the held row."
			f.Chart.Band(chart.Points(w.values, lower), chart.Points(w.values, upper), bandColour)
			f.Chart.Line(chart.Points(w.values, mean), chart.Main)
		}
		figures = append(figures, f)
	}
	return figures
}

package report

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

// probabilityFigures shows the classes' probabilities along each sweep. A class
// has the same colour in all of them.
func probabilityFigures(target *schema.Column, sweeps []sweep) (figures []figure) {
	classes := len(target.Levels)
	shown := likeliestClasses(sweeps, classes)
	var legend []legendEntry
	for i, class := range shown {
		legend = append(legend, legendEntry{chart.Abridge(target.Levels[class], 30), chart.Series(i)})
	}
	if len(shown) < classes {
		legend = append(legend, legendEntry{count(classes-len(shown), "other"), chart.Neutral})
	}
	axis := chart.PercentAxis("probability", 1)
	for _, w := range sweeps {
		f, series := w.newFigure(), classSeries(w.answers.Probability, shown)
		f.Legend = legend
		if w.levels != nil {
			c := w.levelChart(axis)
			for row := range w.levels {
				start := 0.0
				for i, entry := range legend {
					c.Bar(row, start, start+series[i][row], entry.Colour)
					start += series[i][row]
				}
			}
			f.Chart, f.Reading = c.Chart, "Each bar splits the probability among the classes, at one level."
		} else {
			f.Chart, f.Reading = w.curveChart(axis), "The probability of each class; dashes mark the held row."
			for i, entry := range legend {
				f.Chart.Line(chart.Points(w.values, series[i]), entry.Colour)
			}
		}
		figures = append(figures, f)
	}
	return figures
}

// likeliestClasses returns, in order, as many classes as there are colours:
// those that reach the highest probability in any sweep.
func likeliestClasses(sweeps []sweep, classes int) []int {
	peaks := make([]float64, classes)
	for _, w := range sweeps {
		for _, row := range w.answers.Probability {
			for class, p := range row {
				peaks[class] = max(peaks[class], p)
			}
		}
	}
	return slices.Sorted(slices.Values(largest(peaks, chart.SeriesColours)))
}

// classSeries returns a series for each shown class, and a last for all the others.
func classSeries(probability [][]float64, shown []int) [][]float64 {
	series := make([][]float64, len(shown)+1)
	for _, row := range probability {
		rest := 1.0
		for i, class := range shown {
			series[i], rest = append(series[i], row[class]), rest-row[class]
		}
		series[len(shown)] = append(series[len(shown)], max(0, rest))
	}
	return series
}

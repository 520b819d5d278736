package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

// mostDots keeps a scatter plot to some 30 kB.
const mostDots = 1500

func (s *study) regressionSection() section {
	// Sampling row numbers, as if they were inputs, keeps targets and answers in step.
	numbered := model.Rows{X: make([]float64, len(s.test.Y)), Y: s.test.Y}
	for i := range numbered.X {
		numbered.X[i] = float64(i)
	}
	sample := numbered.Sample(mostDots)
	var predicted, residual []float64
	var outside []bool
	for i, row := range sample.X {
		mean := s.answers.Mean[int(row)]
		predicted, residual = append(predicted, mean), append(residual, sample.Y[i]-mean)
		outside = append(outside, sample.Y[i] < s.answers.Lower[int(row)] || sample.Y[i] > s.answers.Upper[int(row)])
	}

	both := slices.Concat(predicted, sample.Y)
	fit := chart.New(chart.NumberAxis("actual", both...), chart.NumberAxis("predicted", both...))
	scatter(fit, chart.Points(sample.Y, predicted), outside)
	fit.Diagonal()

	worst := max(slices.Max(residual), -slices.Min(residual))
	misses := chart.New(chart.NumberAxis("predicted", predicted...), chart.NumberAxis("actual − predicted", -worst, worst))
	scatter(misses, chart.Points(predicted, residual), outside)
	misses.Horizontal(0)

	var note string
	if len(sample.Y) < len(s.test.Y) {
		note = fmt.Sprintf("A random sample of %s; the scores use them all.", count(len(sample.Y), "row"))
	}
	legend := []legendEntry{{"within its 95% interval", chart.Main}, {"outside", chart.Alert}}
	return section{Title: "Fit", Figures: []figure{
		{
			Title: "Predicted against actual", Chart: fit, Legend: legend, Note: note,
			Reading: "Each dot is a row; the nearer the diagonal, the better the prediction.",
		},
		calibrationFigure(s.test.Y, s.answers.Quantiles),
		{
			Title: "Residuals", Chart: misses, Legend: legend, Note: note,
			Reading: "A level cloud around zero is good; a curve means bias, and a funnel uneven noise.",
		},
	}}
}

// scatter draws the rows that lie outside their interval over the others.
func scatter(c *chart.Chart, points plotter.XYs, outside []bool) {
	var covered, missed plotter.XYs
	for i, point := range points {
		if outside[i] {
			missed = append(missed, point)
		} else {
			covered = append(covered, point)
		}
	}
	opacity := min(0.9, max(0.35, 150/float64(len(points)))) // a crowd needs fainter dots
	c.Dots(covered, chart.Main.Faded(opacity), 4)
	c.Dots(missed, chart.Alert.Faded(0.85), 4)
}

func calibrationFigure(y []float64, quantiles [][]float64) figure {
	c := chart.New(chart.PercentAxis("probability of the interval", 1), chart.PercentAxis("rows within it", 1))
	c.Diagonal()
	c.Line(calibration(y, quantiles), chart.Main)
	return figure{
		Title: "Calibration", Chart: c,
		Reading: "Honest intervals follow the diagonal; below it they are too narrow, above it too wide.",
	}
}

// calibration pairs probabilities with the share of rows within their central
// interval of that probability, given the quantiles of [score.Distribution].
func calibration(y []float64, quantiles [][]float64) (curve plotter.XYs) {
	levels := score.Distribution().Quantiles
	for high := len(levels) / 2; high < len(levels); high++ {
		low, within := len(levels)-1-high, 0
		for i, row := range quantiles {
			if row[low] <= y[i] && y[i] <= row[high] {
				within++
			}
		}
		curve = append(curve, plotter.XY{X: levels[high] - levels[low], Y: float64(within) / float64(len(y))})
	}
	return curve
}

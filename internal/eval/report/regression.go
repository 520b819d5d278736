package report

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot/plotter"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

const (
	// level is the probability of the intervals that the page shows.
	level = 0.95
	// mostDots keeps a scatter plot to some 30 kB.
	mostDots = 1500
)

// halfWidth is that of a Gaussian's central interval.
func halfWidth(probability, variance float64) float64 {
	return distuv.UnitNormal.Quantile((1+probability)/2) * math.Sqrt(variance)
}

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
		mean, variance := s.answers.Mean[int(row)], s.answers.Variance[int(row)]
		predicted, residual = append(predicted, mean), append(residual, sample.Y[i]-mean)
		outside = append(outside, math.Abs(residual[i]) > halfWidth(level, variance))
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
		calibrationFigure(s.test.Y, s.answers.Mean, s.answers.Variance),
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

func calibrationFigure(y, mean, variance []float64) figure {
	c := chart.New(chart.PercentAxis("probability of the interval", 1), chart.PercentAxis("rows within it", 1))
	c.Diagonal()
	c.Line(calibration(y, mean, variance), chart.Main)
	return figure{
		Title: "Calibration", Chart: c,
		Reading: "Honest intervals follow the diagonal; below it they are too narrow, above it too wide.",
	}
}

// calibration pairs probabilities with the share of rows within their central
// interval of that probability.
func calibration(y, mean, variance []float64) plotter.XYs {
	misses := make([]float64, len(y)) // in standard deviations
	for i := range misses {
		misses[i] = math.Abs(y[i]-mean[i]) / math.Sqrt(variance[i])
	}
	slices.Sort(misses)
	const steps = 100
	var curve plotter.XYs
	for step := range steps { // not 100%, which holds every row of any model
		probability := float64(step) / steps
		within := sort.SearchFloat64s(misses, halfWidth(probability, 1))
		curve = append(curve, plotter.XY{X: probability, Y: float64(within) / float64(len(y))})
	}
	return curve
}

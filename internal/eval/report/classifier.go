package report

import (
	"fmt"
	"math"
	"sort"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

func (s *study) classifierSection() section {
	c := s.quality.Classification
	last := missedClassesFigure
	if c.Thresholds != nil { // the confusion of two classes shows their errors already
		last = thresholdFigure
	}
	return section{Title: "Fit", Figures: []figure{reliabilityFigure(c), confusionFigure(c), last(c)}}
}

// thresholdCurves gives the precision and the recall at evenly spaced thresholds, up to the highest that leaves a row.
func thresholdCurves(thresholds []score.Threshold) (precision, recall plotter.XYs) {
	const steps = 200
	for step := range steps + 1 {
		at := float64(step) / steps
		called := sort.Search(len(thresholds), func(i int) bool { return thresholds[i].Probability < at })
		if called > 0 {
			t := thresholds[called-1]
			precision, recall = append(precision, plotter.XY{X: at, Y: t.Precision}), append(recall, plotter.XY{X: at, Y: t.Recall})
		}
	}
	return precision, recall
}

func thresholdFigure(scores *score.Classification) figure {
	c, positive := chart.New(chart.PercentAxis("least probability to act on", 1), chart.PercentAxis("", 1.02)), label(scores.Classes[1])
	precision, recall := thresholdCurves(scores.Thresholds)
	c.Line(precision, chart.Series(0))
	c.Line(recall, chart.Series(1))
	return figure{
		Title: "Precision and recall of " + positive, Chart: c,
		Reading: "A higher threshold picks fewer rows, and more of them rightly.",
		Legend:  []legendEntry{{"precision: picked rows that have the class", chart.Series(0)}, {"recall: rows of the class that are picked", chart.Series(1)}},
	}
}

func reliabilityFigure(scores *score.Classification) figure {
	// The axes run on a little, so that a large dot at 100% is drawn whole.
	const end = 1.04
	c := chart.New(chart.PercentAxis("probability of the predicted class", end), chart.PercentAxis("predictions that were right", end))
	c.Diagonal()
	var curve plotter.XYs
	for _, bin := range scores.Bins {
		if bin.Weight > 0 {
			point := plotter.XY{X: bin.Confidence / bin.Weight, Y: bin.Right / bin.Weight}
			c.Dots(plotter.XYs{point}, chart.Main, vg.Length(4+14*math.Sqrt(bin.Weight/scores.Weight())))
			curve = append(curve, point)
		}
	}
	c.Line(curve, chart.Main.Faded(0.45))
	return figure{
		Title: "Reliability", Chart: c,
		Reading: "Honest probabilities follow the diagonal; below it the model is too sure.",
		Note:    "Larger dots stand for more rows.",
	}
}

func missedClassesFigure(scores *score.Classification) figure {
	missed, present := make([]float64, len(scores.Classes)), 0
	for class, counts := range scores.Confusion {
		if rows := sum(counts); rows > 0 {
			missed[class] = 1 - float64(counts[class])/float64(rows)
			present++
		} else {
			missed[class] = -1 // ranks last, and is cut off
		}
	}
	worst := largest(missed, min(present, chart.MaxRows))
	var bars []bar
	for _, class := range worst {
		bars = append(bars, bar{scores.Classes[class], missed[class], chart.Main})
	}
	f := figure{
		Title: "Errors by class", Chart: shareBars("rows given another class", bars),
		Reading: "The longer its bar, the more often a class is mistaken for another.",
	}
	if len(worst) < present {
		f.Note = fmt.Sprintf("The worst %d of the table’s %d classes.", len(worst), present)
	}
	return f
}

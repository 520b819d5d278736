package report

import (
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/eval/groups"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

// groupsSection shows whether the model does as well in each group of its main inputs as it does overall.
func (s *study) groupsSection(weights []float64) (section, error) {
	const mostInputs = 3
	outcomes, all := score.Outcomes{Head: s.Head}, section{Title: "Groups"}
	outcomes.Add(s.test.Y, weights, &s.answers.Prediction)
	columns, origins := mainColumns(s.Head, s.Head.Relevances()), s.Head.Schema.Origins()
	for _, column := range columns[:min(len(columns), mostInputs)] {
		input, keys := &s.Head.Schema.Inputs[column], []groups.Key(nil)
		first, _ := slices.BinarySearch(origins, column)
		for row := range slices.Chunk(s.test.X, s.Head.Schema.Width()) {
			keys = append(keys, groups.Of(input, row[first:]))
		}
		f, err := s.groupsFigure(&outcomes, groups.Split(keys))
		if err != nil {
			return all, err
		}
		f.Title += " by " + labelWithUnit(input)
		all.Figures = append(all.Figures, f)
	}
	return all, nil
}

func (s *study) groupsFigure(outcomes *score.Outcomes, split []groups.Group) (figure, error) {
	f := figure{Title: "Coverage", Reading: "The share of each group within its 95% intervals; honest ones reach the dashed line."}
	guide, hitRate := score.Distribution().Level, func(q score.Quality) float64 { return q.Regression.Coverage }
	if s.Head.Classifier != nil {
		f = figure{Title: "Accuracy", Reading: "The share of each group that gets its own class; dashes mark that of all the rows."}
		guide, hitRate = s.quality.Classification.Accuracy, func(q score.Quality) float64 { return q.Classification.Accuracy }
	}
	sizes := make([]int, len(split))
	for i, g := range split {
		sizes[i] = len(g.Rows)
	}
	var bars []bar
	for _, i := range slices.Sorted(slices.Values(largest(sizes, chart.MaxRows))) {
		quality, err := outcomes.Score(split[i].Rows)
		if err != nil {
			return f, err
		}
		b, rows := bar{split[i].Name, hitRate(quality), chart.Main}, float64(sizes[i])
		const standardErrors = 3
		if short := guide - b.value; short > 0 && short*short > standardErrors*standardErrors*guide*(1-guide)/rows {
			b.colour, f.Legend = chart.Alert, []legendEntry{{"short by more than chance", chart.Alert}}
		}
		bars = append(bars, b)
	}
	f.Chart = barChart(chart.PercentAxis("", 1), bars, percent)
	f.Chart.Vertical(guide)
	if len(bars) < len(split) {
		f.Note = fmt.Sprintf("The largest %d of %s.", len(bars), count(len(split), "group"))
	}
	return f, nil
}

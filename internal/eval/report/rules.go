package report

import (
	"slices"
	"strconv"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/eval/compare"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

type rulesTable struct {
	Columns []string
	Rows    []ruleRow
	Skipped []ruleRow
}

type ruleRow struct {
	Rule    string
	Default bool
	Cells   []string
	Note    string // what was cut short or skipped, and why
}

// measure is a column of the table, and perhaps a chart.
type measure struct {
	name    string
	of      func(*score.Quality) float64
	share   bool    // shown as a percentage
	reading string  // empty if it has no chart
	ideal   float64 // a share to aim for, marked by a guide; 0 if less is always better
}

var regressionMeasures = []measure{
	{name: "RMSE", of: func(q *score.Quality) float64 { return q.Regression.RMSE }, reading: "The shorter its bar, the closer a rule’s predictions."},
	{name: "NLPD", of: func(q *score.Quality) float64 { return q.Regression.NLPD }},
	{
		name: "Coverage", of: func(q *score.Quality) float64 { return q.Regression.Coverage }, share: true, ideal: score.Distribution().Level,
		reading: "Honest 95% intervals reach the dashed line; a rule that falls short is too sure.",
	},
}

var classifierMeasures = []measure{
	{
		name: "Error rate", of: func(q *score.Quality) float64 { return 1 - q.Classification.Accuracy }, share: true,
		reading: "The shorter its bar, the more often a rule names the right class.",
	},
	{name: "NLPD", of: func(q *score.Quality) float64 { return q.Classification.NLPD }, reading: "The shorter its bar, the more probability a rule gives the true class."},
	{
		name: "Calibration error", of: func(q *score.Quality) float64 { return q.Classification.CalibrationError }, share: true,
		reading: "The shorter its bar, the more a rule’s confidence can be trusted.",
	},
}

func rulesSection(h *model.Head, entries []compare.Entry) (section, error) {
	measures := regressionMeasures
	if h.Classifier != nil {
		measures = classifierMeasures
	}
	table := &rulesTable{}
	for _, m := range measures {
		table.Columns = append(table.Columns, m.name)
	}
	var scored []compare.Entry
	for _, e := range entries {
		row := ruleRow{Rule: e.Method, Default: e.Method == string(h.Rule.Rule), Note: e.Note}
		if e.Quality == nil {
			table.Skipped = append(table.Skipped, row)
			continue
		}
		for _, m := range measures {
			row.Cells = append(row.Cells, m.format(m.of(e.Quality)))
		}
		row.Cells = append(row.Cells, strconv.FormatFloat(e.Seconds, 'f', 2, 64))
		table.Rows, scored = append(table.Rows, row), append(scored, e)
	}

	rules := section{Title: "Rules", Rules: table, Lead: "One model serves every rule, and each query may pick its own. " +
		"Here each rule has its standard settings, and its time includes factorising its experts."}
	if slices.ContainsFunc(scored, cutShort) {
		rules.Lead += " Those marked * were scored on a sample or with fewer experts, so small gaps mean little."
	}
	for _, m := range measures {
		if m.reading != "" && len(scored) > 0 {
			rules.Figures = append(rules.Figures, m.figure(h, scored))
		}
	}
	if h.Grouping == nil {
		return rules, nil
	}
	graph, err := graphFigure(h)
	rules.Figures = append(rules.Figures, graph)
	return rules, err
}

func (m measure) format(v float64) string {
	if m.share {
		return percent(v)
	}
	return number(v)
}

func (m measure) figure(h *model.Head, scored []compare.Entry) figure {
	var bars []bar
	for _, e := range scored {
		b := bar{e.Method, m.of(e.Quality), chart.Neutral}
		if e.Method == string(h.Rule.Rule) {
			b.colour = chart.Main
		}
		if cutShort(e) {
			b.name += " *"
		}
		bars = append(bars, b)
	}
	axis := chart.BarAxis("", longest(bars))
	if m.share {
		axis = chart.PercentAxis("", longest(bars))
	}
	if m.ideal != 0 {
		axis = chart.PercentAxis("", 1)
	}
	c := barChart(axis, bars, m.format)
	if m.ideal != 0 {
		c.Vertical(m.ideal)
	}
	return figure{Title: m.name, Reading: m.reading, Chart: c, Legend: []legendEntry{{"the model’s default", chart.Main}}}
}

func cutShort(e compare.Entry) bool { return e.Note != "" }

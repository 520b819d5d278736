package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

// mostTermFigures fills four rows.
const mostTermFigures = 12

// termsSection draws what the base makes of each column, the strongest first. It has no figures if there is no base, or over two classes.
func (s *study) termsSection(training survey) section {
	h := s.Head.Based()
	terms := section{Title: "Base", Lead: "The base adds up a term for each input, and the experts model what it leaves. " +
		"Each figure is one input’s part of that sum, measured from a typical value."}
	if h == nil || len(h.Base.Weights) > 1 {
		return terms
	}
	if s.Head.Followers != nil && h.Classifier == nil {
		terms.Lead += " The model pools several members, and this is the fullest of their bases."
	}
	origins, squares := h.Schema.Origins(), make([]float64, len(h.Schema.Inputs))
	for _, t := range h.Base.Terms {
		squares[origins[t.Input]] += t.Spread * t.Spread
	}
	const negligible = 1e-3 // beside the strongest
	columns := largest(squares, mostTermFigures)
	slices.SortStableFunc(columns, func(a, b int) int { return cmp.Compare(squares[b], squares[a]) })
	for _, column := range columns {
		if squares[column] > negligible*slices.Max(squares) {
			first, _ := slices.BinarySearch(origins, column)
			terms.Figures = append(terms.Figures, termFigure(h, training, column, first))
		}
	}
	return terms
}

func termFigure(h *model.Head, training survey, column, first int) figure {
	w, typical := sweep{column: &h.Schema.Inputs[column], held: math.NaN()}, slices.Clone(h.TypicalRows[:training.width])
	settings := w.choose(training, first)
	copy(typical[first:], settings[len(settings)/2])
	label, unit := termScale(h)
	var mean, lower, upper []float64
	for _, setting := range settings {
		row := slices.Clone(typical)
		copy(row[first:], setting)
		effect, variance := h.Base.Contrast(row, typical)
		reach := 2 * math.Sqrt(variance)
		mean, lower, upper = append(mean, effect), append(lower, effect-reach), append(upper, effect+reach)
	}
	for _, values := range [][]float64{mean, lower, upper} {
		floats.Scale(unit, values)
	}
	f, axis := w.newFigure(), chart.NumberAxis(label, slices.Min(lower), slices.Max(upper))
	f.Chart, f.Reading = w.bandChart(axis, mean, lower, upper), "What the input adds, within two standard errors."
	if h.Base.Covariance == nil {
		f.Reading = "What the input adds."
	}
	return f
}

// termScale returns what the base's terms add to, and the factor that takes them there.
func termScale(h *model.Head) (label string, unit float64) {
	t := h.Transform()
	switch {
	case h.Classifier != nil:
		return fmt.Sprintf("log odds of %.20s", h.Schema.Target.Levels[1]), 1
	case t.Scale == finish.Identity:
		return labelWithUnit(&h.Schema.Target), t.Unit * t.Spread
	case t.Scale == finish.Sqrt:
		return "sqrt of " + h.Schema.Target.Name, math.Sqrt(t.Unit) * t.Spread
	}
	return string(t.Scale) + " of " + h.Schema.Target.Name, t.Spread
}

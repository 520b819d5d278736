package report

import (
	"context"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

// mostMainInputs fills two rows of three figures, with that of relevance.
const mostMainInputs = 5

func (s *study) inputsSection(ctx context.Context, training survey) (section, error) {
	inputs, relevances := section{Title: "Inputs"}, s.Head.Relevances()
	columns := mainColumns(s.Head, relevances)
	if len(columns) == 0 {
		inputs.Lead = "Training found no input that moves the prediction, so there is none to plot."
		return inputs, nil
	}
	row := s.centralRow()
	sweeps, err := s.sweeps(ctx, training, columns, s.test.Slice(row, row+1).X)
	if err != nil {
		return inputs, err
	}
	figures := bandFigures
	if s.Head.Classifier != nil {
		figures = probabilityFigures
	}
	inputs.Figures = append([]figure{relevanceFigure(s.Head, relevances)}, figures(&s.Head.Schema.Target, sweeps)...)
	inputs.Held = s.heldRow(row, relevances)
	inputs.Lead = fmt.Sprintf("Each main input is moved over its training values while the others are held at complete row %d of the table, "+
		"the one nearest the middle of the training data. At other rows the shapes may differ.", row+1)
	if top := s.Head.Rule.Top; top > 0 && top < len(s.Head.Cells) && (!s.Head.Smooth() || !engine.Calibrated(s.Head.Rule.Rule)) {
		inputs.Lead += " A step in a curve is where other experts take over."
	}
	return inputs, nil
}

// mainColumns lists the inputs that deserve a figure of their own.
func mainColumns(h *model.Head, relevances []model.Relevance) (columns []int) {
	const negligible = 1e-3 // beside the most relevant
	origins, varies := h.Schema.Origins(), make([]bool, len(relevances))
	for _, m := range h.Members() {
		for _, f := range m.Head.Map.Features {
			varies[origins[f.Input]] = true
		}
	}
	if based := h.Based(); based != nil {
		for _, t := range based.Base.Terms {
			varies[origins[t.Input]] = true
		}
	}
	for _, r := range relevances {
		if len(columns) < mostMainInputs && varies[r.Column] && r.Share > negligible*relevances[0].Share {
			columns = append(columns, r.Column)
		}
	}
	return columns
}

func relevanceFigure(h *model.Head, relevances []model.Relevance) figure {
	var bars []bar
	for _, r := range relevances {
		if len(bars) < chart.MaxRows {
			bars = append(bars, bar{h.Schema.Inputs[r.Column].Name, r.Share, chart.Main})
			continue
		}
		rest := &bars[chart.MaxRows-1]
		rest.value += r.Share
		rest.name, rest.colour = count(len(relevances)-chart.MaxRows+1, "other"), chart.Neutral
	}
	return figure{
		Title: "Relevance", Chart: shareBars("share of the effect", bars),
		Reading: "The longer its bar, the more the prediction moves when an input is shuffled between rows.",
	}
}

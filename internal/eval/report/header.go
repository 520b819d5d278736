package report

import (
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/support/buildinfo"
)

// header is the top of the page: what was scored, how well it did, and what to watch.
type header struct {
	Target, Model, Table string
	Rows                 string
	Version, Build       string
	Facts                []string
	Headlines            []headline
	Warnings             []string
}

type headline struct{ Name, Value, Meaning string }

func (s *study) header(o Options) header {
	h := s.Head
	top := header{
		Target: labelWithUnit(&h.Schema.Target), Model: label(o.ModelName), Table: label(o.TableName),
		Rows: count(len(s.test.Y), "row"), Version: h.Version, Build: buildinfo.Version(),
		Facts: []string{
			count(h.TableRows(), "training row"), count(len(h.Schema.Inputs), "input"), count(h.CellCount(), "expert"),
			fmt.Sprintf("%s kernel", h.Params.Kernel), fmt.Sprintf("%s rule", h.Rule.Rule),
		},
		Headlines: s.headlines(),
		Warnings:  s.warnings(o.Notes),
	}
	if o.Weights != nil {
		top.Warnings = append(top.Warnings, "The rows are weighted in the scores, by group too, and in a classifier’s reliability and thresholds. The other figures count each row once.")
	}
	if members := len(h.Members()); members > 1 {
		top.Facts = append(top.Facts, count(members, "member"))
	}
	top.Facts = append(top.Facts, "learnt "+h.DescribeMap())
	if target := h.DescribeTarget(); target != "" {
		top.Facts = append(top.Facts, "target "+target)
	}
	if h.Classifier != nil {
		top.Facts = append(top.Facts, count(h.Outputs(), "class"), fmt.Sprintf("%s classifier", h.Classifier.Kind))
	}
	return top
}

func (s *study) headlines() []headline {
	if c := s.quality.Classification; c != nil {
		all := []headline{
			{"Accuracy", percent(c.Accuracy), "the commonest class has " + percent(slices.Max(s.Head.Scaling.TargetCentres)) + " of the training rows"},
			{"Calibration error", percent(c.CalibrationError), "the mean gap between confidence and accuracy"},
			{"NLPD", number(c.NLPD), "the mean surprise at the true class; lower is better"},
		}
		if c.AUC != nil {
			all = slices.Insert(all, 1, headline{"AUC", number(*c.AUC), "how well the probabilities rank the rows; 0.5 is chance"})
		}
		return all
	}
	r := s.quality.Regression
	return []headline{
		{"RMSE", number(r.RMSE), "the typical error, in the target’s units"},
		{"MAE", number(r.MAE), "the mean error, which large ones sway less"},
		{"R²", number(r.R2), "the share of the variance explained; 0 is no better than the mean"},
		{"Coverage", percent(r.Coverage), "of the rows lie within their 95% interval"},
		{"NLPD", number(r.NLPD), "scores the error and the error bars together; lower is better"},
	}
}

func (s *study) warnings(notes []string) (all []string) {
	for _, note := range notes {
		all = append(all, "In reading "+note+".")
	}
	for _, warning := range s.Head.Summary.WarningTexts() {
		all = append(all, "In training: "+warning+".")
	}
	const fewRows = 30
	rows := len(s.test.Y)
	if rows < fewRows {
		all = append(all, fmt.Sprintf("The table has only %s, so the scores are rough.", count(rows, "complete row")))
	}
	if far := s.answers.Far; far > 0 {
		all = append(all, fmt.Sprintf("The table has %s far from the training data, where the model knows little.", count(far, "row")))
	}
	return all
}

// Package report shows how a model does on a table, as one HTML file that needs
// no script and makes no request.
//
// Each section has a file that works out its figures. Package chart draws them,
// and page.html lays them out.
package report

import (
	"context"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/eval/compare"
	"github.com/gpstream/gpstream/pkg/combine"
)

// DefaultOperations keeps the comparison of all the rules to some tens of seconds.
const DefaultOperations = compare.DefaultOperations / 5

// comparisonMemory is small because a rule on a sample uses most of its
// factorisations once. Keeping QBCM's would fill gigabytes to no purpose.
const comparisonMemory = 256 << 20

// Options name a report's sources and bound its work.
type Options struct {
	ModelName, TableName string
	Weights              []float64 // of the test rows, or nil
	Notes                []string  // of the reader, on the table
	Memory               int64     // for cached factorisations
	Operations           float64   // for each rule, as in [compare.Options]
	Progress             func(stage string, done, total int)
}

// study is a model with its answers on a table, under its default rule.
type study struct {
	*model.Model
	predictor *engine.Predictor
	test      model.Rows
	answers   *engine.Prediction
	quality   score.Quality
}

// Build makes the report for coded rows, with their targets as the table has them.
func Build(ctx context.Context, m *model.Model, test model.Rows, o Options) (*Page, error) {
	page, err := describe(ctx, m, test, o)
	if err != nil {
		return nil, err
	}
	if h := m.Head; h.Summarises() || h.CellCount() == len(h.Members()) { // it has one rule, or one expert on which they all agree
		return page, nil
	}
	entries, err := compare.Run(ctx, m, test, compare.Options{
		Weights: o.Weights, Memory: min(o.Memory, comparisonMemory), Operations: o.Operations, RulesOnly: true, Progress: o.Progress,
	})
	if err != nil {
		return nil, fmt.Errorf("comparing the rules: %w", err)
	}
	rules, err := rulesSection(m.Head, entries)
	if err != nil {
		return nil, err
	}
	page.Sections = append(page.Sections, rules)
	return page, nil
}

// describe makes the parts of the page that come from the model's default rule.
func describe(ctx context.Context, m *model.Model, test model.Rows, o Options) (page *Page, err error) {
	const stage, steps = "predicting", 2
	o.Progress(stage, 0, steps)
	s := &study{Model: m, predictor: engine.NewPredictor(m, o.Memory), test: test}
	if s.answers, err = s.predict(ctx, test.X); err != nil {
		return nil, err
	}
	if s.quality, err = score.OfWeighted(m.Head, test.Y, o.Weights, &s.answers.Prediction); err != nil {
		return nil, err
	}
	o.Progress(stage, 1, steps)
	training, err := newSurvey(m)
	if err != nil {
		return nil, err
	}
	inputs, err := s.inputsSection(ctx, training)
	if err != nil {
		return nil, err
	}
	fit := s.regressionSection
	if m.Head.Classifier != nil {
		fit = s.classifierSection
	}
	page = &Page{Header: s.header(o), Sections: []section{fit(), inputs}}
	byGroup, err := s.groupsSection(o.Weights)
	if err != nil {
		return nil, err
	}
	for _, further := range []section{byGroup, s.termsSection(training), s.warpsSection(training)} {
		if len(further.Figures) > 0 {
			page.Sections = append(page.Sections, further)
		}
	}
	return page, nil
}

func (s *study) predict(ctx context.Context, x []float64) (*engine.Prediction, error) {
	var request prediction.Request
	if s.Head.Classifier == nil {
		request = score.Distribution()
	}
	return s.predictor.PredictWith(ctx, x, combine.Options{}, request)
}

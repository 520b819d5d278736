// Package compare scores every rule, and simpler models, on one table.
package compare

import (
	"context"
	"errors"
	"fmt"
	"sort"
	"time"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Entry is one method's showing.
type Entry struct {
	Method   string         `json:"method"`
	Baseline bool           `json:"baseline"`
	Quality  *score.Quality `json:"quality,omitempty"` // nil if the method was skipped
	Seconds  float64        `json:"seconds"`           // factorisations included
	Note     string         `json:"note,omitempty"`    // what was cut short or skipped, and why
}

// Options bound a comparison.
type Options struct {
	Weights []float64 // of the test rows, or nil
	Memory  int64     // for cached factorisations
	// Operations is about the most floating-point operations that one method may spend.
	Operations float64
	RulesOnly  bool
	Progress   func(stage string, done, total int)
}

// DefaultOperations is some ten seconds of one core.
const DefaultOperations = 1e12

// method is a way to predict, or the reason that there is none.
type method struct {
	name     string
	note     string
	baseline bool
	cost     func(rows int) float64 // in operations
	predict  func(ctx context.Context, x []float64) (*engine.Prediction, error)
}

// Run scores each method in turn, on coded rows with their targets as the table has them.
func Run(ctx context.Context, m *model.Model, test model.Rows, o Options) ([]Entry, error) {
	methods := rules(m, o)
	if !o.RulesOnly {
		methods = append(methods, baselines(m)...)
	}
	entries := make([]Entry, len(methods))
	for i, method := range methods {
		o.Progress("comparing", i, len(methods))
		var err error
		if entries[i], err = method.score(ctx, m.Head, test, o.Weights, o.Operations); err != nil {
			return nil, fmt.Errorf("%s: %w", method.name, err)
		}
	}
	return entries, nil
}

func rules(m *model.Model, o Options) (methods []method) {
	const top = 4
	planner := engine.NewPlanner(m.Head)
	for _, rule := range combine.Rules() {
		options, next := combine.Options{Rule: rule}, method{name: string(rule)}
		cost, err := planner.Operations(options)
		if errors.Is(err, engine.ErrTooCostly) || (err == nil && cost(fewestRows) > o.Operations) {
			options.Top, next.note = top, fmt.Sprintf("with --top %d, since all experts would take too long", top)
			cost, err = planner.Operations(options)
		}
		if err != nil {
			next.note = "skipped: " + err.Error()
		} else {
			next.cost = cost
			next.predict = func(ctx context.Context, x []float64) (*engine.Prediction, error) {
				return engine.NewPredictor(m, o.Memory).PredictWith(ctx, x, options, score.Request(m.Head))
			}
		}
		methods = append(methods, next)
	}
	return methods
}

// fewestRows is the smallest sample that a score is given on, if the table has as many.
const fewestRows = 200

func (m method) score(ctx context.Context, h *model.Head, test model.Rows, weights []float64, operations float64) (Entry, error) {
	e := Entry{Method: m.name, Baseline: m.baseline, Note: m.note}
	if m.predict == nil {
		return e, nil
	}
	affordable := sort.Search(len(test.Y), func(rows int) bool { return m.cost(rows+1) > operations })
	if rows := max(fewestRows, affordable); rows < len(test.Y) {
		if e.Note != "" {
			e.Note += "; "
		}
		e.Note += fmt.Sprintf("on a sample of %d of the %d rows", rows, len(test.Y))
		test = test.Sample(rows)
		if weights != nil { // a sample takes the same places from any rows of one length
			weights = model.Rows{Y: weights}.Sample(rows).Y
		}
	}
	began := time.Now()
	p, err := m.predict(ctx, test.X)
	if err != nil {
		return e, err
	}
	e.Seconds = time.Since(began).Seconds()
	quality, err := score.OfWeighted(h, test.Y, weights, &p.Prediction)
	e.Quality = &quality
	return e, err
}

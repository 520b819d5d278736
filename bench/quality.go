package main

import (
	"context"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/pkg/combine"
)

type qualityCmd struct {
	folders
	Seed uint64 `help:"For training."`
}

// regressionTargets are in units of the training targets' sd. Only the large
// tables have enough test rows to hold the coverage to.
var regressionTargets = []struct {
	table      string
	rmse, nlpd float64
	large      bool
}{
	{"kin40k", 0.098, -1.30, true},
	{"protein", 0.520, 0.53, true},
	{"pol", 0.090, -1.85, true},
	{"pumadyn", 0.212, -0.12, false},
	{"power", 0.170, -0.42, false},
	{"concrete", 0.250, -0.05, false},
	{"airfoil", 0.185, -0.35, false},
}

func (c *qualityCmd) Run(ctx context.Context) error {
	var v verdicts
	if err := passOver("regression", c.regression(ctx, &v)); err != nil {
		return err
	}
	if err := passOver("classes", c.classes(ctx, &v)); err != nil {
		return err
	}
	return v.err
}

func (c *qualityCmd) regression(ctx context.Context, v *verdicts) error {
	fmt.Println("| Table | Kernel | Cell size | RMSE | NLPD | 95% coverage | Must reach | |\n|---|---|---|---|---|---|---|---|")
	for _, want := range regressionTargets {
		t, err := c.train(ctx, want.table, train.Options{Seed: c.Seed})
		if err != nil {
			return err
		}
		q, err := t.score(ctx, combine.Options{})
		if err != nil {
			return err
		}
		r := q.Regression
		covered := !want.large || (r.Coverage >= 0.93 && r.Coverage <= 0.98)
		fmt.Printf("| %s | %s | %d | %.4f | %.3f | %.3f | %.3f, %.2f | %s |\n", want.table, t.Head.Params.Kernel, t.Head.Summary.CellSize,
			r.RMSEStd, r.NLPDStd, r.Coverage, want.rmse, want.nlpd, v.mark(r.RMSEStd <= want.rmse && r.NLPDStd <= want.nlpd && covered))
	}
	return nil
}

func (c *qualityCmd) classes(ctx context.Context, v *verdicts) error {
	fmt.Println("\n| mnist | Rule | Accuracy | NLPD | Calibration error | Must reach | |\n|---|---|---|---|---|---|---|")
	for _, want := range []struct {
		kind           model.ClassifierKind
		rule           combine.Options
		accuracy, nlpd float64
	}{
		{model.LeastSquares, combine.Options{Rule: combine.Local}, 0.96, 0.13},
		{model.SVGP, combine.Options{Rule: combine.GPoE, Weights: combine.SoftmaxVariance}, 0.90, 0.35},
	} {
		t, err := c.train(ctx, "mnist", train.Options{SVGP: want.kind == model.SVGP, Seed: c.Seed})
		if err != nil {
			return err
		}
		q, err := t.score(ctx, want.rule)
		if err != nil {
			return err
		}
		got := q.Classification
		fmt.Printf("| %s | %s %s | %.4f | %.3f | %.3f | %.2f, %.2f | %s |\n", want.kind, want.rule.Rule, want.rule.Weights, got.Accuracy, got.NLPD,
			got.CalibrationError, want.accuracy, want.nlpd, v.mark(got.Accuracy >= want.accuracy && got.NLPD <= want.nlpd))
		if want.kind != model.SVGP {
			continue
		}
		if q, err = t.score(ctx, combine.Options{Rule: combine.GPoE, Weights: combine.Uniform}); err != nil {
			return err
		}
		uniform := q.Classification
		fmt.Printf("| %s | gpoe uniform | %.4f | %.3f | %.3f | worse than the last | %s |\n", want.kind, uniform.Accuracy, uniform.NLPD,
			uniform.CalibrationError, v.mark(uniform.Accuracy < got.Accuracy && uniform.NLPD > got.NLPD))
	}
	return nil
}

package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/pkg/combine"
)

type qualityCmd struct {
	folders
	Seed uint64   `help:"For training."`
	Only []string `enum:"benchmarks,few,plain,classes,everyday" placeholder:"PART" help:"Some of: ${enum}."`
}

// benchmarks have the RMSE and NLPD that they must reach, in units of the training
// targets' sd: with no flags, and with the plain fit if any is claimed. Only the large tables have
// enough test rows to hold the coverage to.
var benchmarks = []struct {
	table         string
	learnt, plain figures
	large         bool
}{
	{"kin40k", figures{0.025, -2.75}, figures{0.098, -1.30}, true},
	{"protein", figures{0.485, 0.48}, figures{0.520, 0.53}, true},
	{"pol", figures{0.070, -1.85}, figures{}, true},
	{"pumadyn", figures{0.210, -0.14}, figures{0.212, -0.12}, false},
	{"power", figures{0.156, -0.46}, figures{0.170, -0.42}, false},
	{"concrete", figures{0.190, -0.25}, figures{0.250, -0.05}, false},
	{"airfoil", figures{0.145, -0.70}, figures{0.185, -0.35}, false},
}

func (c *qualityCmd) Run(ctx context.Context) error {
	var v verdicts
	for _, part := range []struct {
		name    string
		measure func() error
	}{
		{"benchmarks", func() error { return c.regression(ctx, &v, recipe.Options{}) }},
		{"few", func() error { return c.fewRows(ctx, &v) }},
		{"plain", func() error {
			return c.regression(ctx, &v, recipe.Options{Map: recipe.NoMap, Transform: finish.Identity})
		}},
		{"classes", func() error { return c.classes(ctx, &v) }},
		{"everyday", func() error { return c.everyday(ctx, &v) }},
	} {
		if len(c.Only) > 0 && !slices.Contains(c.Only, part.name) {
			continue
		}
		if err := passOver(part.name, part.measure()); err != nil {
			return err
		}
	}
	return v.err
}

func (c *qualityCmd) regression(ctx context.Context, v *verdicts, o recipe.Options) error {
	if err := need(c.table(benchmarks[0].table, "train")); err != nil {
		return err
	}
	fmt.Println("\n| Table | RMSE | NLPD | 95% coverage | Learnt | Must reach | |\n|---|---|---|---|---|---|---|")
	o.Seed = c.Seed
	for _, b := range benchmarks {
		want := b.learnt
		if o.Map == recipe.NoMap {
			want = b.plain
		}
		if want == (figures{}) {
			continue
		}
		t, err := c.train(ctx, b.table, "y", o)
		if err != nil {
			return err
		}
		q, err := t.score(ctx, combine.Options{})
		if err != nil {
			return err
		}
		r := q.Regression
		covered := !b.large || (r.Coverage >= 0.93 && r.Coverage <= 0.98)
		fmt.Printf("| %s | %.4f | %.3f | %.3f | %s | %.3f, %.2f | %s |\n", b.table, r.RMSEStd, r.NLPDStd, r.Coverage, t.learnt(),
			want.miss, want.loss, v.mark(r.RMSEStd <= want.miss && r.NLPDStd <= want.loss && covered))
	}
	return nil
}

// fewRows checks that the base does not spoil a small table of smooth interactions. With no base, kin40k's gives 0.045 to 0.05.
func (c *qualityCmd) fewRows(ctx context.Context, v *verdicts) error {
	const rows, mostError = 5000, 0.055
	data, err := c.readTraining("kin40k", "train", "y")
	if err != nil {
		return err
	}
	data.X, data.Y = data.X[:rows*data.Schema.Width()], data.Y[:rows]
	t, err := c.trainOn(ctx, data, "kin40k", recipe.Options{Seed: c.Seed})
	if err != nil {
		return err
	}
	got, err := t.showing(ctx)
	if err == nil {
		fmt.Printf("\nThe first %d rows of kin40k: RMSE %.3f, and %.3f is the most: %s\n", rows, got.error, mostError, v.mark(got.error <= mostError))
	}
	return err
}

func (c *qualityCmd) classes(ctx context.Context, v *verdicts) error {
	if err := need(c.table("mnist", "train")); err != nil {
		return err
	}
	fmt.Println("\n| mnist | Rule | Accuracy | NLPD | Calibration error | Must reach | |\n|---|---|---|---|---|---|---|")
	for _, want := range []struct {
		kind           model.ClassifierKind
		rule           combine.Options
		accuracy, nlpd float64
	}{
		{model.LeastSquares, combine.Options{Rule: combine.Local}, 0.96, 0.13},
		{model.SVGP, combine.Options{Rule: combine.GPoE, Weights: combine.SoftmaxVariance}, 0.90, 0.35},
	} {
		t, err := c.train(ctx, "mnist", "y", recipe.Options{SVGP: want.kind == model.SVGP, Seed: c.Seed})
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

package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

type papersCmd struct {
	folders
	Seed uint64 `help:"For training."`
}

// figures are an error and a log loss: SMSE and MSLL, or RMSE and NLPD in units of the training sd.
type figures struct{ miss, loss float64 }

// claim is what a paper reports, and what an independent NumPy reading of it gave on our splits.
type claim struct {
	table        string
	rule         combine.Options
	paper, numpy figures
}

var (
	qbcm, grbcm = combine.Options{Rule: combine.QBCM}, combine.Options{Rule: combine.GRBCM}
	npae, dgea  = combine.Options{Rule: combine.NPAE}, combine.Options{Rule: combine.DGEA}
	healed      = combine.Options{Rule: combine.GPoE, Weights: combine.SoftmaxVariance}
)

var settings = []struct {
	title        string
	options      recipe.Options
	standardised bool // SMSE and MSLL
	claims       []claim
}{
	{"He et al., --experts 16: SMSE, MSLL", recipe.Options{Experts: 16}, true, []claim{
		{"kin10k", qbcm, figures{0.0169, -2.15}, figures{0.0169, -2.19}},
		{"kin10k", grbcm, figures{0.0191, -2.06}, figures{0.0197, -2.09}},
		{"kin10k", npae, figures{0.0224, -2.01}, figures{0.0204, -2.06}},
		{"pol", qbcm, figures{0.0125, -2.42}, figures{0.0113, -2.31}},
		{"pol", grbcm, figures{0.0163, -2.29}, figures{0.0154, -2.21}},
	}},
	{"Jalali and Kasneci, --partition random --experts 20: SMSE, MSLL", recipe.Options{RandomPartition: true, Experts: 20}, true, []claim{
		{"kin10k", dgea, figures{0.0538, -1.30}, figures{0.0571, -1.51}},
		{"kin10k", grbcm, figures{0.0544, -1.28}, figures{0.0557, -1.36}},
		{"pumadyn", dgea, figures{0.0486, -1.51}, figures{0.0462, -1.54}},
	}},
	{"Cohen et al., --isotropic --cell-size 100, softmax-variance weights: RMSE, NLPD", recipe.Options{Isotropic: true, CellSize: 100}, false, []claim{
		{"concrete", healed, figures{0.342, 0.288}, figures{0.249, 0.081}},
		{"airfoil", healed, figures{0.350, 0.411}, figures{0.338, 0.379}},
		{"parkinsons", healed, figures{0.338, 0.101}, figures{0.318, 0.096}},
		{"power", healed, figures{0.222, -0.084}, figures{0.223, -0.079}},
	}},
}

func (c *papersCmd) Run(ctx context.Context) error { return passOver("papers", c.run(ctx)) }

func (c *papersCmd) run(ctx context.Context) error {
	var v verdicts
	for _, setting := range settings {
		fmt.Printf("\n%s\n\n| Table | Rule | Ours | Paper | NumPy | |\n|---|---|---|---|---|---|\n", setting.title)
		o, models := setting.options, map[string]trained{}
		o.Kernel, o.FitExperts, o.Seed = gp.SquaredExponential, recipe.AllExperts, c.Seed
		for _, claim := range setting.claims {
			t, done := models[claim.table]
			if !done {
				var err error
				if t, err = c.train(ctx, claim.table, "y", o); err != nil {
					return err
				}
				models[claim.table] = t
			}
			q, err := t.score(ctx, claim.rule)
			if err != nil {
				return err
			}
			ours := figures{q.Regression.RMSEStd, q.Regression.NLPDStd}
			if setting.standardised {
				ours = figures{q.Regression.SMSE, q.Regression.MSLL}
			}
			fmt.Printf("| %s | %s | %.4f, %.3f | %g, %g | %g, %g | %s |\n", claim.table, claim.rule.Rule, ours.miss, ours.loss,
				claim.paper.miss, claim.paper.loss, claim.numpy.miss, claim.numpy.loss,
				v.mark(ours.miss <= 1.15*claim.numpy.miss && ours.loss <= claim.numpy.loss+0.15))
			if claim.rule == dgea {
				if err := scoreRandomGroups(ctx, claim.table, t); err != nil {
					return err
				}
			}
		}
	}
	return v.err
}

// scoreRandomGroups deals the experts at random into groups of the learnt sizes.
func scoreRandomGroups(ctx context.Context, table string, t trained) error {
	const draws = 3
	head, grouping, shuffled := *t.Head, *t.Head.Grouping, *t.Model
	head.Grouping, shuffled.Head, t.Model = &grouping, &head, &shuffled
	var smse, msll []float64
	for draw := range uint64(draws) {
		labels := slices.Clone(grouping.Labels)
		rand.New(rand.NewPCG(draw, 0)).Shuffle(len(labels), func(i, j int) { labels[i], labels[j] = labels[j], labels[i] })
		grouping.Labels = labels
		q, err := t.score(ctx, dgea)
		if err != nil {
			return err
		}
		smse, msll = append(smse, q.Regression.SMSE), append(msll, q.Regression.MSLL)
	}
	fmt.Printf("| %s | dgea, random groups, %d draws | %.4f ± %.4f, %.3f ± %.3f | | | |\n", table, draws,
		stat.Mean(smse, nil), stat.StdDev(smse, nil), stat.Mean(msll, nil), stat.StdDev(msll, nil))
	return nil
}

// Package engine predicts with a model, in three steps:
//
//	[Planner.Plan]        which experts see which rows, as a [Task] for each shard
//	[Evaluator.Evaluate]  each expert's mean, variance and entropy, as a [Partial]
//	[Plan.Combine]        one prediction for each row
//
// [Predictor] calls them in one process. The pipeline calls the same three with
// a broker between them, so both give the same answers.
package engine

import (
	"fmt"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/combine"
)

// rule is resolved options, with what follows from them for one model.
type rule struct {
	combine.Options
	head    *model.Head
	formula combine.Formula
}

// newRule resolves the options, and refuses what the model cannot do.
func newRule(h *model.Head, o combine.Options) (rule, error) {
	o, err := o.Resolve(h.Rule)
	if err != nil {
		return rule{}, err
	}
	o.Top = min(o.Top, len(h.Cells))
	r := rule{Options: o, head: h, formula: o.Formula()}
	if len(h.Cells) == 1 && o.Weights == combine.Entropy {
		// A lone expert is the exact GP; a weight other than 1 could only spoil it.
		o.Weights = combine.One
		r.formula = o.Formula()
	}
	if h.Classifier != nil && (r.extends() || r.Rule == combine.NPAE || r.Space == combine.Observed) {
		return rule{}, fmt.Errorf("rule %s in %s-space does not apply to a classifier; "+
			"use local, poe, gpoe, bcm, rbcm or barycenter, in f-space", r.Rule, r.Space)
	}
	return r, nil
}

// extends reports whether each expert adds its cell to a base expert's rows.
func (r rule) extends() bool {
	return r.Rule == combine.GRBCM || r.Rule == combine.QBCM || r.Rule == combine.DGEA
}

// calibrates reports whether experts return a scale for the variance.
func (r rule) calibrates() bool { return r.Rule == combine.Local && r.head.Classifier == nil }

// folds reports whether a shard pools its experts before it answers. DGEA
// cannot, because the groups are the aggregator's.
func (r rule) folds() bool {
	return r.Top == 0 && r.Rule != combine.DGEA && r.Rule != combine.NPAE
}

// asked is the number of experts that see each row.
func (r rule) asked() int {
	if r.Top > 0 {
		return r.Top
	}
	return len(r.head.Cells)
}

// routed is the number of nearest cells that a plan finds for each row.
func (r rule) routed() int {
	if r.Top == 0 && (r.Rule == combine.QBCM || r.Rule == combine.NPAE) {
		return 1
	}
	return r.Top
}

// addedNoise is what turns a latent variance into one in the rule's space.
func (r rule) addedNoise() float64 {
	if r.Space == combine.Observed {
		return r.head.Params.Noise
	}
	return 0
}

// prior is the prior in the rule's space.
func (r rule) prior() combine.Gaussian {
	return combine.Gaussian{Variance: r.head.Params.Signal + r.addedNoise()}
}

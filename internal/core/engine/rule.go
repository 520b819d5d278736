// Package engine predicts with a model, in three steps:
//
//	[Planner.Plan]        which experts see which rows, as a [Task] for each shard
//	[Evaluator.Evaluate]  each expert's mean, variance and entropy, as a [Partial]
//	[Plan.Combine]        one prediction for each row
//
// Each takes the model's members in turn, and the last pools their answers.
// [Predictor] calls them in one process. The pipeline calls the same three with
// a broker between them, so both give the same answers.
package engine

import (
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/combine"
)

// rule is resolved options, with their strategy as it applies to one model.
type rule struct {
	combine.Options
	strategy
	head    *model.Head
	formula combine.Formula // none for a joint prediction
	extras  Extras
}

// newRule resolves the options, and refuses what the model cannot do.
func newRule(h *model.Head, o combine.Options) (rule, error) {
	o, err := o.Resolve(h.Rule)
	if err != nil {
		return rule{}, err
	}
	if h.Summarises() && o.Rule != combine.Local {
		return rule{}, fmt.Errorf("rule %s needs every row, and this model keeps only their sums; use rule %s, or train exact experts", o.Rule, combine.Local)
	}
	o.Top = min(o.Top, len(h.Cells))
	r := rule{Options: o, strategy: strategies[o.Rule], head: h}
	if r.Top > 0 && r.reply == pooledSum {
		r.reply = eachExpert // a row's few experts lie in several shards, and their order matters
	}
	if len(h.Cells) == 1 && o.Weights == combine.Entropy {
		o.Weights = combine.One // a lone expert is the exact GP; another weight could only spoil it
	}
	if r.reply != jointPrediction {
		r.formula = o.Formula()
	}
	if h.Classifier == nil {
		return r, nil
	}
	r.calibrated = false
	if !r.servesClasses() || r.Space == combine.Observed {
		rules := slices.DeleteFunc(combine.Rules(), func(name combine.Rule) bool { return !strategies[name].servesClasses() })
		return rule{}, fmt.Errorf("rule %s in %s-space does not apply to a classifier; use one of %v, in f-space", r.Rule, r.Space, rules)
	}
	return r, nil
}

// extends reports whether each expert adds its rows to a base expert's.
func (s strategy) extends() bool { return s.base != noBase }

// servesClasses is false where the arithmetic has room for one output only.
func (s strategy) servesClasses() bool { return !s.extends() && s.reply != jointPrediction }

// buildsAhead reports whether a shard knows its experts before it sees a query.
func (s strategy) buildsAhead() bool { return s.base != nearestCell && s.reply != jointPrediction }

// asked is the number of experts that see each row.
func (r *rule) asked() int {
	if r.Top > 0 {
		return r.Top
	}
	return len(r.head.Cells)
}

// routed is the number of nearest cells that a plan finds for each row.
func (r *rule) routed() int {
	if r.Top == 0 && (r.base == nearestCell || r.reply == jointPrediction) {
		return 1
	}
	return r.Top
}

// addedNoise is what turns a latent variance into one in the rule's space.
func (r *rule) addedNoise() float64 {
	if r.Space == combine.Observed {
		return r.head.Noise()
	}
	return 0
}

// prior is the prior in the rule's space.
func (r *rule) prior() combine.Gaussian {
	return combine.Gaussian{Variance: r.head.Params.Signal + r.addedNoise()}
}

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
	"errors"
	"fmt"

	"github.com/gpstream/gpstream/internal/model"
	"github.com/gpstream/gpstream/pkg/combine"
)

// ErrTooCostly marks a job past one of the limits below.
var ErrTooCostly = errors.New("too costly")

// Cost limits. One core makes about 10¹¹ operations a second.
const (
	maxRowOperations   = 1e10    // for one query row
	maxQueryOperations = 4e12    // for the rows of one plan
	maxBuildOperations = 1e13    // for all the factorisations of a rule that asks every expert
	maxOpinions        = 1 << 22 // rows × experts × outputs of one plan
	maxJointExperts    = 512     // that NPAE takes for one row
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

// cost is an estimate of a rule's operations, for cells of the average size.
type cost struct {
	perRow, build float64
}

func (r rule) cost(trainingRows int) cost {
	cells, asked := float64(len(r.head.Cells)), float64(r.asked())
	size := float64(trainingRows) / cells
	if r.Rule == combine.Local || r.extends() {
		size = min(2*size, float64(trainingRows))
	}
	c := cost{perRow: asked * size * size, build: asked * size * size * size * 2 / 3}
	if r.Rule == combine.NPAE {
		c.perRow *= asked + 1
	}
	if r.Rule == combine.QBCM && r.Top == 0 {
		c.build *= cells
	}
	return c
}

// checkCost refuses a rule that no batch size would make affordable.
func (r rule) checkCost(trainingRows int) error {
	var reason string
	switch c := r.cost(trainingRows); {
	case r.Rule == combine.NPAE && r.asked() > maxJointExperts:
		reason = fmt.Sprintf("it takes at most %d experts", maxJointExperts)
	case c.perRow > maxRowOperations:
		reason = fmt.Sprintf("a row takes %.0e operations, and the limit is %.0e", c.perRow, maxRowOperations)
	case c.build > maxBuildOperations:
		reason = fmt.Sprintf("its factorisations take %.0e operations, and the limit is %.0e", c.build, maxBuildOperations)
	default:
		return nil
	}
	return fmt.Errorf("rule %s over %d experts of a model of %d rows is %w: %s; ask only the nearest with top, such as --top 8",
		r.Rule, r.asked(), trainingRows, ErrTooCostly, reason)
}

// maxRows is the most rows in one plan.
func (r rule) maxRows(trainingRows int) int {
	return max(1, int(min(maxQueryOperations/r.cost(trainingRows).perRow, float64(maxOpinions/(r.asked()*r.head.Outputs())))))
}

// CheckRule is [Planner.Resolve]'s verdict, for a head that has cells but no centres yet.
func CheckRule(h *model.Head, o combine.Options) error {
	r, err := newRule(h, o)
	if err != nil {
		return err
	}
	return r.checkCost(h.Rows())
}

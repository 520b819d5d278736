package engine

import (
	"errors"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/model"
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

// cost is an estimate of a rule's operations, for cells of the average size.
type cost struct {
	perRow    float64
	perExpert float64 // to factorise one
	build     float64 // to factorise those that no query can do without
}

func (r rule) cost(trainingRows int) cost {
	cells, asked := float64(len(r.head.Cells)), float64(r.asked())
	size := float64(trainingRows) / cells
	if r.Rule == combine.Local || r.extends() {
		size = min(2*size, float64(trainingRows))
	}
	c := cost{perRow: asked * size * size, perExpert: size * size * size * 2 / 3}
	c.build = asked * c.perExpert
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

// Operations estimates the floating-point operations that so many varied rows
// take under a rule, factorisations included.
func (p *Planner) Operations(o combine.Options) (func(rows int) float64, error) {
	r, err := p.rule(o)
	if err != nil {
		return nil, err
	}
	c, experts := r.cost(p.rows), len(p.head.Cells)
	if r.Rule == combine.QBCM { // one for each pair of cells that rows bring together
		experts *= min(experts, 3*r.asked())
	}
	return func(rows int) float64 {
		return float64(rows)*c.perRow + float64(min(rows*r.asked(), experts))*c.perExpert
	}, nil
}

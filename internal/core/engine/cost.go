package engine

import (
	"errors"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/combine"
)

var (
	// ErrTooCostly marks a job past one of the limits below.
	ErrTooCostly = errors.New("too costly")
	// ErrTooManyExperts marks those that fewer experts would mend, as fewer rows would not.
	ErrTooManyExperts = errors.New("ask only the nearest few experts, with top")
)

// Cost limits. One core makes about 10¹¹ operations a second.
const (
	maxRowOperations   = 1e10    // for one query row
	maxQueryOperations = 4e12    // for the rows of one plan
	maxBuildOperations = 1e13    // for factorisations
	maxOpinions        = 1 << 22 // rows × experts × outputs of one plan
	maxJointExperts    = 512     // that a joint prediction takes for one row
	// fewExperts is the most that a row may ask and still count as local. A few
	// rows then need only a small part of the model's factorisations.
	fewExperts = 64
)

// cost is an estimate of a rule's operations, for cells of the average size.
type cost struct {
	perRow         float64
	perExpert      float64 // to factorise one
	bytesPerExpert float64
	experts        float64 // that varied rows call for, in the end
	asked          float64 // by one row
}

func (r *rule) cost(trainingRows int) cost {
	cells, cellsWorth := float64(len(r.head.Cells)), r.rows.cells
	if r.extends() {
		cellsWorth++
	}
	size := min(cellsWorth/cells, 1) * float64(trainingRows)
	if r.head.Summarises() {
		size = float64(r.head.Recipe.Inducing)
	}
	c := cost{perExpert: size * size * size * 2 / 3, bytesPerExpert: 4 * size * size, experts: cells, asked: float64(r.asked())}
	c.perRow = c.asked * size * size
	if r.extras.Slopes {
		c.perRow *= 2
	}
	const waves = 1024 // in a draw
	c.perRow += c.asked * 2 * (waves + size) * float64(r.extras.Draws)
	if r.reply == jointPrediction {
		c.perRow *= c.asked + 1
	}
	if r.base == nearestCell {
		// Rows with the same nearest cell differ in the others, about threefold.
		c.experts *= min(cells, 3*c.asked)
	}
	return c
}

// build is the operations of the factorisations that so many varied rows need.
func (c cost) build(rows float64) float64 { return min(rows*c.asked, c.experts) * c.perExpert }

// checkCost refuses a rule that no batch size would make affordable. It goes by
// the experts that are asked, so a top that takes in most of them changes nothing.
func (r *rule) checkCost(trainingRows int) error {
	c, broad := r.cost(trainingRows), r.asked() > fewExperts || 2*r.asked() > len(r.head.Cells)
	var reason string
	switch build := c.experts * c.perExpert; {
	case r.reply == jointPrediction && r.asked() > maxJointExperts:
		reason = fmt.Sprintf("it takes at most %d experts", maxJointExperts)
	case c.perRow > maxRowOperations:
		reason = fmt.Sprintf("a row takes %.0e operations, and the limit is %.0e", c.perRow, maxRowOperations)
	case broad && build > maxBuildOperations:
		reason = fmt.Sprintf("its factorisations take %.0e operations, and the limit is %.0e", build, maxBuildOperations)
	default:
		return nil
	}
	return fmt.Errorf("rule %s over %d experts of a model of %d rows is %w: %s; %w",
		r.Rule, r.asked(), trainingRows, ErrTooCostly, reason, ErrTooManyExperts)
}

// opinions is about the memory of one row's answers, in those of one expert for one output.
func (r *rule) opinions() int {
	const valuesInOne = 8
	return r.asked() * (r.head.Outputs() + (r.slopeValues()+r.extras.Draws)/valuesInOne)
}

// maxRows is the most rows in one plan.
func (r *rule) maxRows(trainingRows int) int {
	c := r.cost(trainingRows)
	rows := min(maxQueryOperations/c.perRow, float64(maxOpinions/r.opinions()))
	// Experts on pairs of cells are too many to have been built before, so a plan pays for its own.
	if r.base == nearestCell && c.build(rows) > maxBuildOperations {
		rows = maxBuildOperations / c.build(1)
	}
	return max(1, int(rows))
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
	rs, err := p.rulesFor(o, prediction.Request{})
	if err != nil {
		return nil, err
	}
	return func(rows int) (operations float64) {
		for i, r := range rs {
			c := r.cost(p.members[i].rows)
			operations += float64(rows)*c.perRow + c.build(float64(rows))
		}
		return operations
	}, nil
}

// Operations estimates those that the experts take for the plan, once they have their factorisations.
func (p *Plan) Operations() (operations float64) {
	for i, m := range p.members {
		operations += float64(p.rows()) * m.rule.cost(p.planner.members[i].rows).perRow
	}
	return operations
}

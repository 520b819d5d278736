package engine

import (
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Planner routes queries for one model. It needs no training rows, and is safe
// for concurrent use.
type Planner struct {
	head    *model.Head
	width   int // of a coded row
	shape   prediction.Shape
	members []*memberPlanner
}

// NewPlanner indexes each member's centres, in its learnt metric.
func NewPlanner(h *model.Head) *Planner {
	p := &Planner{head: h, width: h.Schema.Width(), shape: h.Schema.Shape()}
	for _, m := range h.Members() {
		p.members = append(p.members, newMemberPlanner(h, m))
	}
	return p
}

// rules are one query's, as they apply to each member.
type rules []rule

// options are those that the members' all follow from. They differ only where a member has fewer cells than are asked for.
func (rs rules) options() combine.Options {
	return slices.MaxFunc(rs, func(a, b rule) int { return a.Top - b.Top }).Options
}

// rulesFor resolves a query's options and its request.
func (p *Planner) rulesFor(o combine.Options, request prediction.Request) (rules, error) {
	all := make(rules, len(p.members))
	for i, m := range p.members {
		r, err := newRule(m.head, o)
		if err == nil {
			err = r.checkCost(m.rows)
		}
		if err == nil {
			err = prediction.CheckFor(p.shape, request)
		}
		if err == nil {
			all[i], err = r.with(extrasFor(request))
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// Resolve completes the options from the model's default. It refuses a mix that
// means nothing, and with [ErrTooCostly] a rule that is past the cost limits.
func (p *Planner) Resolve(o combine.Options) (combine.Options, error) {
	rs, err := p.rulesFor(o, prediction.Request{})
	if err != nil {
		return combine.Options{}, err
	}
	return rs.options(), nil
}

// MaxRows is the most rows that one plan takes. It fails as [Planner.Resolve] does, or if the rule cannot give what is requested.
func (p *Planner) MaxRows(o combine.Options, request prediction.Request) (int, error) {
	rs, err := p.rulesFor(o, request)
	if err != nil {
		return 0, err
	}
	return p.maxRows(rs), nil
}

// maxRows shares the limits among the members.
func (p *Planner) maxRows(rs rules) int {
	most := rs[0].maxRows(p.members[0].rows)
	for i, r := range rs {
		most = min(most, r.maxRows(p.members[i].rows))
	}
	return max(1, most/len(rs))
}

// AskedRows is how many rows a member's experts are asked for some coded ones, at most: more
// than there are, if some have inputs that it knows nothing of.
func (p *Planner) AskedRows(x []float64) (rows int) {
	for _, m := range p.members {
		rows = max(rows, m.askedRows(x))
	}
	return rows
}

// Misplaced returns a further variance for each of a table's rows from the given one on, which the maps have not
// seen. They may put them in the wrong place along the inputs that they know nothing of.
func (p *Planner) Misplaced(t *observe.Table, from int) []float64 {
	variances := make([]float64, len(t.Y))
	for row := from; row < len(t.Y); row++ {
		for _, m := range p.members {
			variances[row] = max(variances[row], m.misplaced(t.Inputs(int32(row))))
		}
	}
	return variances
}

// Plan is the work for one query.
type Plan struct {
	Tasks []*Task // member after member
	// NoiseSD may be set before [Plan.Combine], to a known error for each row. NaN stands for the usual one.
	NoiseSD []float64
	// Narrowing may be set likewise, to a factor on the intervals at new inputs. It needs a finish, and 0 stands for 1.
	Narrowing float64

	planner *Planner
	head    *model.Head // that finishes the answers
	x       []float64   // the query's coded rows
	request prediction.Request
	members []*memberPlan
}

// Plan maps and routes the coded rows x. If maxBytes is above zero, no task's
// numbers and no partial's take more than that.
func (p *Planner) Plan(x []float64, o combine.Options, request prediction.Request, maxBytes int) (*Plan, error) {
	return p.PlanBundled(x, o, request, maxBytes, nil)
}

// PlanBundled is [Planner.Plan] with a task for each bundle in place of each shard, where the rule allows. The bundles may be nil.
func (p *Planner) PlanBundled(x []float64, o combine.Options, request prediction.Request, maxBytes int, bundles *Bundles) (*Plan, error) {
	rs, err := p.rulesFor(o, request)
	if err != nil {
		return nil, err
	}
	if err := p.head.Schema.CheckCoded(x); err != nil {
		return nil, err
	}
	if rows, most := p.AskedRows(x), p.maxRows(rs); rows > most {
		return nil, fmt.Errorf("%d rows at once are %w for rule %s on this model; send at most %d", rows, ErrTooCostly, rs[0].Rule, most)
	}
	plan := &Plan{planner: p, x: x, request: request}
	for i, m := range p.members {
		own, err := m.plan(rs[i], x, maxBytes, bundles.of(i, rs[i]))
		if err != nil {
			return nil, err
		}
		plan.members = append(plan.members, own)
		for _, t := range own.tasks {
			t = new(*t)
			t.Shard += m.firstShard
			plan.Tasks = append(plan.Tasks, t)
		}
	}
	return plan, nil
}

// rows is the number in the query.
func (p *Plan) rows() int { return len(p.x) / p.planner.width }

// task returns task i as its member has it, with that one's rule.
func (p *Plan) task(i int) (rule, *Task) {
	members := p.members
	for ; i >= len(members[0].tasks); members = members[1:] {
		i -= len(members[0].tasks)
	}
	return members[0].rule, members[0].tasks[i]
}

// Check reports why a partial cannot be the answer to task i. One that came
// from another process must pass it before it is combined.
func (p *Plan) Check(i int, partial *Partial) error {
	r, t := p.task(i)
	if err := r.checkPartial(t, partial); err != nil {
		return fmt.Errorf("the answer of shard %d %w", p.Tasks[i].Shard, err)
	}
	return nil
}

// Grouped reports whether [Plan.Combine] uses its grouping.
func (p *Plan) Grouped() bool { return p.members[0].rule.grouped }

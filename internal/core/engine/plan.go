package engine

import (
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Planner routes queries for one model. It needs no training rows, and is safe
// for concurrent use.
type Planner struct {
	head     *model.Head
	rows     int              // of training
	centres  partition.Points // in the learnt metric
	index    *partition.Index // of the centres
	width    int              // of a coded row
	columns  []usedColumn
	unplaced []int // the coded levels that the map has no feature for
	shape    prediction.Shape
	labels   labelCache
}

// NewPlanner indexes the model's centres, in the learnt metric.
func NewPlanner(h *model.Head) *Planner {
	centres := partition.InMetric(h.Centres, h.Params.Lengths)
	return &Planner{head: h, rows: h.Rows(), width: h.Schema.Width(), columns: usedColumns(h), unplaced: unplacedLevels(h), shape: h.Schema.Shape(), centres: centres, index: partition.NewIndex(centres)}
}

// Resolve completes the options from the model's default. It refuses a mix that
// means nothing, and with [ErrTooCostly] a rule that is past the cost limits.
func (p *Planner) Resolve(o combine.Options) (combine.Options, error) {
	r, err := p.rule(o)
	return r.Options, err
}

func (p *Planner) rule(o combine.Options) (rule, error) {
	r, err := newRule(p.head, o)
	if err != nil {
		return rule{}, err
	}
	return r, r.checkCost(p.rows)
}

// ruleFor is the rule for a query's options and its request.
func (p *Planner) ruleFor(o combine.Options, request prediction.Request) (rule, error) {
	r, err := p.rule(o)
	if err == nil {
		err = prediction.CheckFor(p.shape, request)
	}
	if err != nil {
		return r, err
	}
	return r.with(extrasFor(request))
}

// MaxRows is the most rows that one plan takes. It fails as [Planner.Resolve] does, or if the rule cannot give what is requested.
func (p *Planner) MaxRows(o combine.Options, request prediction.Request) (int, error) {
	r, err := p.ruleFor(o, request)
	if err != nil {
		return 0, err
	}
	return r.maxRows(p.rows), nil
}

// Plan is the work for one query.
type Plan struct {
	Tasks []*Task
	// NoiseSD may be set before [Plan.Combine], to a known error for each row. NaN stands for the usual one.
	NoiseSD []float64

	planner *Planner
	rule    rule
	rows    int // that the experts are asked
	asked   askedRows
	request prediction.Request
	z       []float64 // the asked rows, mapped
	routes  routes
	origins [][]int32 // for each task, the query's row for each of its own
}

// Plan maps and routes the coded rows x. If maxBytes is above zero, no task's
// numbers and no partial's take more than that.
func (p *Planner) Plan(x []float64, o combine.Options, request prediction.Request, maxBytes int) (*Plan, error) {
	r, err := p.ruleFor(o, request)
	if err != nil {
		return nil, err
	}
	if err := p.head.Schema.CheckCoded(x); err != nil {
		return nil, err
	}
	if rows, most := p.AskedRows(x), r.maxRows(p.rows); rows > most {
		return nil, fmt.Errorf("%d rows at once are %w for rule %s on this model; send at most %d", rows, ErrTooCostly, r.Rule, most)
	}
	asked := p.standIn(x)
	z := p.head.Map.Apply(asked.x, p.width)
	plan, err := p.cut(r, z, p.route(r, z), maxBytes)
	if err != nil {
		return nil, err
	}
	plan.asked, plan.request = asked, request
	if sharesNoise(p.head) {
		plan.askForUnits()
	}
	return plan, nil
}

// cut makes the tasks for mapped rows and their routes.
func (p *Planner) cut(r rule, z []float64, found routes, maxBytes int) (*Plan, error) {
	x, route, k := partition.Points{Values: z, Dims: p.head.Dims()}, found.cells, r.routed()
	plan := &Plan{planner: p, rule: r, rows: x.Len(), z: z, routes: found}
	for shard, rows := range r.rowsByShard(x.Len(), route) {
		size := max(1, len(rows))
		if maxBytes > 0 {
			size = maxBytes / r.rowBytes(shard)
			if size == 0 {
				return nil, fmt.Errorf("one row of rule %s is %w for the broker's payload limit; %w", r.Rule, ErrTooCostly, ErrTooManyExperts)
			}
		}
		for part := range slices.Chunk(rows, size) {
			t := &Task{Shard: shard, Rule: r.Options, X: z, Route: route, Extras: r.extras}
			if len(part) < x.Len() {
				t.X, t.Route = x.Gather(part).Values, make([]int32, 0, len(part)*k)
				for _, row := range part {
					t.Route = append(t.Route, route[int(row)*k:][:k]...)
				}
			}
			plan.Tasks, plan.origins = append(plan.Tasks, t), append(plan.origins, part)
		}
	}
	return plan, nil
}

// rowsByShard lists the rows that each shard must see.
func (r rule) rowsByShard(rows int, route []int32) [][]int32 {
	if r.Top == 0 && r.reply != jointPrediction {
		all := make([]int32, rows)
		for i := range all {
			all[i] = int32(i)
		}
		return slices.Repeat([][]int32{all}, len(r.head.Shards))
	}
	lists := make([][]int32, len(r.head.Shards))
	for row := range int32(rows) {
		cells := route[int(row)*r.routed():][:r.routed()]
		if r.reply == jointPrediction {
			cells = cells[:1]
		}
		for _, cell := range cells {
			if list := &lists[r.head.ShardOf(int(cell))]; len(*list) == 0 || (*list)[len(*list)-1] != row {
				*list = append(*list, row)
			}
		}
	}
	return lists
}

// Check reports why a partial cannot be the answer to task i. One that came
// from another process must pass it before it is combined.
func (p *Plan) Check(i int, partial *Partial) error { return p.rule.checkPartial(p.Tasks[i], partial) }

// Grouped reports whether [Plan.Combine] uses its grouping.
func (p *Plan) Grouped() bool { return p.rule.grouped }

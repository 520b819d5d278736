package engine

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Planner routes queries for one model. It needs no training rows, and is safe
// for concurrent use.
type Planner struct {
	head    *model.Head
	rows    int // of training
	centres *partition.Index
	labels  labelCache
}

// NewPlanner indexes the model's centres, in the learnt metric.
func NewPlanner(h *model.Head) *Planner {
	return &Planner{head: h, rows: h.Rows(), centres: partition.NewIndex(partition.InMetric(h.Centres, h.Params.Lengths))}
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

// MaxRows is the most rows that one plan takes under the options, or 0 if they are refused.
func (p *Planner) MaxRows(o combine.Options) int {
	r, err := p.rule(o)
	if err != nil {
		return 0
	}
	return r.maxRows(p.rows)
}

// Plan is the work for one query.
type Plan struct {
	Tasks []*Task

	planner *Planner
	rule    rule
	rows    int
	origins [][]int32 // for each task, the query's row for each of its own
}

// Plan scales and routes the coded rows x. If maxBytes is above zero, no task's
// numbers and no partial's take more than that.
func (p *Planner) Plan(x []float64, o combine.Options, maxBytes int) (*Plan, error) {
	r, err := p.rule(o)
	if err != nil {
		return nil, err
	}
	width := p.head.Schema.Width()
	if err := checkRows(x, width); err != nil {
		return nil, err
	}
	if rows, most := len(x)/width, r.maxRows(p.rows); rows > most {
		return nil, fmt.Errorf("%d rows at once are %w for rule %s on this model; send at most %d", rows, ErrTooCostly, r.Rule, most)
	}
	scaled := p.head.Scaling.Apply(x, width)
	return p.cut(r, scaled, p.nearest(scaled, r.routed()), maxBytes)
}

func checkRows(x []float64, width int) error {
	if len(x)%width != 0 {
		return fmt.Errorf("%d values are not whole rows; the model takes %d a row", len(x), width)
	}
	if i := slices.IndexFunc(x, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }); i >= 0 {
		return fmt.Errorf("row %d, input %d: %g is not a finite number", i/width+1, i%width+1, x[i])
	}
	return nil
}

// nearest returns the k nearest cells to each scaled row.
func (p *Planner) nearest(scaled []float64, k int) []int32 {
	if k == 0 {
		return nil
	}
	dims := p.head.Dims()
	route := make([]int32, len(scaled)/dims*k)
	parallel.Spans(len(scaled)/dims, 2048, func(from, to int) {
		copy(route[from*k:], p.centres.Nearest(partition.InMetric(scaled[from*dims:to*dims], p.head.Params.Lengths), k))
	})
	return route
}

// cut makes the tasks for scaled rows and their routes.
func (p *Planner) cut(r rule, scaled []float64, route []int32, maxBytes int) (*Plan, error) {
	x, k := partition.Points{Values: scaled, Dims: p.head.Dims()}, r.routed()
	plan := &Plan{planner: p, rule: r, rows: x.Len()}
	for shard, rows := range r.rowsByShard(x.Len(), route) {
		size := max(1, len(rows))
		if maxBytes > 0 {
			size = maxBytes / r.rowBytes(shard)
			if size == 0 {
				return nil, fmt.Errorf("one row of rule %s is %w for the broker's payload limit; %w", r.Rule, ErrTooCostly, ErrTooManyExperts)
			}
		}
		for part := range slices.Chunk(rows, size) {
			t := &Task{Shard: shard, Rule: r.Options, X: scaled, Route: route}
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

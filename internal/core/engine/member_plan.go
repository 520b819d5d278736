package engine

import (
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/partition"
)

// memberPlanner routes queries for one member.
type memberPlanner struct {
	head           *model.Head // as it would be alone
	weight, factor float64     // in the pool, as package model has them
	firstShard     int
	rows           int              // of training
	centres        partition.Points // in the learnt metric
	index          *partition.Index // of the centres
	width          int              // of a coded row
	columns        []usedColumn
	categories     []category
	labels         labelCache
}

func newMemberPlanner(whole *model.Head, m model.Member) *memberPlanner {
	h := m.Head
	centres := partition.InMetric(h.Centres, h.Params.Lengths)
	return &memberPlanner{
		head: h, weight: m.Weight, factor: whole.Factor(h), firstShard: m.FirstShard, rows: h.Rows(), width: h.Schema.Width(),
		columns: usedColumns(h), categories: categoriesOf(h, whole.Based()), centres: centres, index: partition.NewIndex(centres),
	}
}

// memberPlan is one member's work for a query. Its tasks number the shards as the member's own head does.
type memberPlan struct {
	planner *memberPlanner
	rule    rule
	tasks   []*Task
	rows    int // that the experts are asked
	asked   askedRows
	z       []float64 // the asked rows, mapped
	routes  routes
	origins [][]int32 // for each task, the asked row for each of its own
}

func (p *memberPlanner) plan(r rule, x []float64, maxBytes int, firsts []int32) (*memberPlan, error) {
	asked := p.standIn(x)
	z := p.head.Map.Apply(asked.x, p.width)
	plan, err := p.cut(r, z, p.route(r, z), maxBytes, firsts)
	if err != nil {
		return nil, err
	}
	plan.asked = asked
	if sharesNoise(p.head) {
		plan.askForUnits()
	}
	return plan, nil
}

// cut makes the tasks for mapped rows and their routes. If firsts is not nil, they are bundled as [Bundles] has it.
func (p *memberPlanner) cut(r rule, z []float64, found routes, maxBytes int, firsts []int32) (*memberPlan, error) {
	x, route, k := partition.Points{Values: z, Dims: p.head.Dims()}, found.cells, r.routed()
	plan := &memberPlan{planner: p, rule: r, rows: x.Len(), z: z, routes: found}
	for shard, rows := range r.rowsByShard(x.Len(), route, firsts) {
		size, cells := max(1, len(rows)), p.head.Shards[shard].Cells
		if firsts != nil {
			cells = len(firsts)
		}
		if maxBytes > 0 && len(rows) > 0 {
			size = maxBytes / r.rowBytes(cells)
			if size == 0 {
				return nil, fmt.Errorf("one row of rule %s is %w for the broker's payload limit; %w", r.Rule, ErrTooCostly, ErrTooManyExperts)
			}
		}
		for part := range slices.Chunk(rows, size) {
			t := &Task{Shard: shard, Rule: r.Options, X: z, Route: route, Bundled: firsts != nil, Extras: r.extras}
			if len(part) < x.Len() {
				t.X = x.Gather(part).Values
			}
			if len(part) < x.Len() || t.Bundled {
				t.Route = make([]int32, 0, len(part)*k)
				for _, row := range part {
					t.Route = append(t.Route, route[int(row)*k:][:k]...)
				}
			}
			for i := 0; i < len(t.Route) && t.Bundled; i++ {
				if int(firsts[t.Route[i]]) != shard {
					t.Route[i] = elsewhere
				}
			}
			plan.tasks, plan.origins = append(plan.tasks, t), append(plan.origins, part)
		}
	}
	return plan, nil
}

// rowsByShard lists the rows that each shard must see, or the first shard of each bundle.
func (r *rule) rowsByShard(rows int, route, firsts []int32) [][]int32 {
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
			var list *[]int32
			if firsts != nil {
				list = &lists[firsts[cell]]
			} else {
				list = &lists[r.head.ShardOf(int(cell))]
			}
			if len(*list) == 0 || (*list)[len(*list)-1] != row {
				*list = append(*list, row)
			}
		}
	}
	return lists
}

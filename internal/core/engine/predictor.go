package engine

import (
	"context"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/combine"
)

// DefaultMemory is the usual budget for a [Cache].
const DefaultMemory = 4 << 30

// Predictor plans, evaluates and combines in one process. It is safe for concurrent use.
type Predictor struct {
	*Planner
	evaluator *Evaluator
}

// NewPredictor returns a predictor that caches factorisations within so many bytes.
func NewPredictor(m *model.Model, memory int64) *Predictor {
	source := func(_ context.Context, shard int) (*model.Shard, error) { return m.Shards[shard], nil }
	return &Predictor{Planner: NewPlanner(m.Head), evaluator: NewEvaluator(m.Head, source, NewCache(memory))}
}

// Predict answers any number of coded rows. DGEA uses the groups of epoch 0.
func (p *Predictor) Predict(ctx context.Context, x []float64, o combine.Options) (*Prediction, error) {
	return p.PredictWith(ctx, x, o, prediction.Request{})
}

// PredictWith is [Predictor.Predict] with the further outputs of a request.
func (p *Predictor) PredictWith(ctx context.Context, x []float64, o combine.Options, request prediction.Request) (*Prediction, error) {
	if err := request.Check(p.head.Schema.Classes()); err != nil {
		return nil, err
	}
	r, post, err := p.pool(ctx, x, o)
	if err != nil {
		return nil, err
	}
	return r.finish(post, request)
}

// pool pools the experts' answers for x, in as many plans as it takes.
func (p *Predictor) pool(ctx context.Context, x []float64, o combine.Options) (r rule, all posterior, err error) {
	if r, err = p.rule(o); err != nil {
		return r, all, err
	}
	if err := p.head.Schema.CheckCoded(x); err != nil {
		return r, all, err
	}
	const opinionsPerPlan = maxOpinions / 8 // some 40 MB of working memory
	rows := min(r.maxRows(p.rows), max(1, opinionsPerPlan/(r.asked()*p.head.Outputs())))
	if p.AskedRows(x)*p.width > len(x) {
		rows = max(1, rows/inputmap.StandIns)
	}
	for part := range slices.Chunk(x, rows*p.width) {
		plan, err := p.Plan(part, r.Options, 0)
		if err != nil {
			return r, all, err
		}
		partials, err := p.evaluate(ctx, plan)
		if err != nil {
			return r, all, err
		}
		post, err := plan.pool(partials, nil)
		if err != nil {
			return r, all, err
		}
		all.pooled, all.scales = append(all.pooled, post.pooled...), append(all.scales, post.scales...)
		all.doubt, all.outside = append(all.doubt, post.doubt...), append(all.outside, post.outside...)
	}
	return r, all, nil
}

func (p *Predictor) evaluate(ctx context.Context, plan *Plan) ([]*Partial, error) {
	partials := make([]*Partial, len(plan.Tasks))
	for i, outcome := range p.evaluator.Evaluate(ctx, plan.Tasks) {
		if outcome.Err != nil {
			return nil, outcome.Err
		}
		partials[i] = outcome.Partial
	}
	return partials, nil
}

// Unfinished returns the default rule's answers as a finish or a link takes them, so that one can be fitted.
func (p *Predictor) Unfinished(ctx context.Context, x []float64) ([]finish.Row, error) {
	r, post, err := p.pool(ctx, x, combine.Options{})
	if err != nil {
		return nil, err
	}
	return r.unfinished(post), nil
}

// FirstGrouping learns epoch 0 from the experts' means at some mapped rows. It
// builds one expert for each node, however many cells there are.
func (p *Predictor) FirstGrouping(ctx context.Context, z []float64) (*model.Grouping, error) {
	h, rows := p.head, len(z)/p.head.Dims()
	r, err := newRule(h, combine.Options{Rule: combine.DGEA, Top: h.Nodes()})
	if err != nil {
		return nil, err
	}
	cells := make([]int32, h.Nodes())
	for node := range cells {
		cells[node] = int32(h.CellOf(node))
	}
	window := NewWindow(h, rows)
	if len(cells) > 1 && r.checkCost(p.rows) == nil { // DGEA is refused anyway on a model that fails this
		plan, err := p.cut(r, z, routes{cells: slices.Repeat(cells, rows)}, 0)
		if err != nil {
			return nil, err
		}
		partials, err := p.evaluate(ctx, plan)
		if err != nil {
			return nil, err
		}
		s, err := plan.collect(partials)
		if err != nil {
			return nil, err
		}
		window.Add(&Prediction{ExpertMeans: s.means(len(cells), func(node int) int { return node })})
	}
	return Regroup(h, window.Correlation(), 0)
}

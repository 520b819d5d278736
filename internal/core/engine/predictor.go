package engine

import (
	"context"
	"runtime"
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
	cache     *Cache
	memory    int64
	together  *Bundles // every shard is at hand
}

// NewPredictor returns a predictor that caches factorisations within so many bytes.
func NewPredictor(m *model.Model, memory int64) *Predictor {
	return NewPredictorOf(m.Head, func(_ context.Context, shard int) (*model.Shard, error) { return m.Shards[shard], nil }, memory)
}

// NewPredictorOf is [NewPredictor] for a model whose shards are fetched as they are needed.
func NewPredictorOf(h *model.Head, source ShardSource, memory int64) *Predictor {
	cache := NewCache(memory)
	p := &Predictor{Planner: NewPlanner(h), evaluator: NewEvaluator(h, source, cache), cache: cache, memory: memory}
	p.together = p.Bundle(make([]int, h.ShardCount()))
	return p
}

// ExpectLast says that the next rows are the last that p will be asked. If it will visit each expert just once for them, it keeps no more factorisations.
func (p *Predictor) ExpectLast(x []float64, o combine.Options, request prediction.Request) {
	const inUse = 32 << 20 // for each core: an expert, its shard, and any base
	if rs, err := p.rulesFor(o, request); err == nil && rs[0].buildsAhead() && len(x) <= p.planRows(rs, x)*p.width {
		p.cache.stopGrowing(int64(runtime.GOMAXPROCS(0)) * inUse)
	}
}

// planRows is how many rows of x go in one plan.
func (p *Predictor) planRows(rs rules, x []float64) int {
	const opinionsPerPlan = maxOpinions / 4 // some 80 MB of working memory
	rows := min(p.maxRows(rs), max(1, opinionsPerPlan/(len(rs)*rs[0].opinions())))
	if p.AskedRows(x)*p.width > len(x) {
		rows = max(1, rows/inputmap.StandIns)
	}
	return rows
}

// Predict answers any number of coded rows. DGEA uses the groups of epoch 0.
func (p *Predictor) Predict(ctx context.Context, x []float64, o combine.Options) (*Prediction, error) {
	return p.PredictWith(ctx, x, o, prediction.Request{})
}

// PredictWith is [Predictor.Predict] with the further outputs of a request.
func (p *Predictor) PredictWith(ctx context.Context, x []float64, o combine.Options, request prediction.Request) (*Prediction, error) {
	return p.PredictMeasured(ctx, x, nil, o, request)
}

// PredictMeasured is [Predictor.PredictWith] for rows that may have known errors, as [Plan.NoiseSD] has them.
func (p *Predictor) PredictMeasured(ctx context.Context, x, noiseSD []float64, o combine.Options, request prediction.Request) (*Prediction, error) {
	all := new(Prediction)
	err := p.inPlans(ctx, x, o, request, func(plan *Plan, partials []*Partial) error {
		if rows := plan.rows(); noiseSD != nil {
			plan.NoiseSD, noiseSD = noiseSD[:rows], noiseSD[rows:]
		}
		next, err := plan.Combine(partials, nil)
		switch {
		case err != nil:
			return err
		case len(plan.x) == len(x):
			all.Prediction = next.Prediction
		default:
			prediction.Append(&all.Prediction, &next.Prediction)
		}
		all.Far += next.Far
		return nil
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}

// BatchRows is how many rows of a long table are best asked at once. It fails as [Planner.MaxRows] does.
//
// An expert is efficient from some tens of rows a visit. But if the cache cannot hold them all, most are
// factorised again for every batch. Each then needs enough rows for that to be a small part of its work.
func (p *Predictor) BatchRows(o combine.Options, request prediction.Request) (int, error) {
	rs, err := p.rulesFor(o, request)
	if err != nil {
		return 0, err
	}
	const rowsForABuild, mostValues = 10, 1 << 22
	rows, c := min(max(64*len(p.head.Cells), 1<<14), 1<<18), rs[0].cost(p.members[0].rows)
	if float64(len(rs))*c.experts*c.bytesPerExpert > 0.9*float64(p.memory) {
		rows = max(rows, int(min(rowsForABuild*c.experts*c.perExpert/c.perRow, 1<<18)))
	}
	return min(rows, mostValues/prediction.Width(p.shape, request)), nil
}

// inPlans asks the experts about x, in as many plans as it takes, and at least one.
func (p *Predictor) inPlans(ctx context.Context, x []float64, o combine.Options, request prediction.Request, use func(*Plan, []*Partial) error) error {
	rs, err := p.rulesFor(o, request)
	if err != nil {
		return err
	}
	if err := p.head.Schema.CheckCoded(x); err != nil {
		return err
	}
	rows := p.planRows(rs, x)
	for from := 0; from == 0 || from < len(x); from += rows * p.width {
		plan, err := p.PlanBundled(x[from:min(from+rows*p.width, len(x))], rs.options(), prediction.After(request, from/p.width), 0, p.together)
		if err != nil {
			return err
		}
		partials, err := p.evaluate(ctx, plan.Tasks)
		if err != nil {
			return err
		}
		if err := use(plan, partials); err != nil {
			return err
		}
	}
	return nil
}

func (p *Predictor) evaluate(ctx context.Context, tasks []*Task) ([]*Partial, error) {
	partials := make([]*Partial, len(tasks))
	for i, outcome := range p.evaluator.Evaluate(ctx, tasks) {
		if outcome.Err != nil {
			return nil, outcome.Err
		}
		partials[i] = outcome.Partial
	}
	return partials, nil
}

// Unfinished returns the default rule's answers as a finish or a link takes them, so that one can be fitted.
// They are those for new inputs, whether or not the model has them.
func (p *Predictor) Unfinished(ctx context.Context, x []float64) (rows []finish.Row, err error) {
	err = p.inPlans(ctx, x, combine.Options{}, prediction.Request{}, func(plan *Plan, partials []*Partial) error {
		said, err := plan.hear(partials, nil)
		if err == nil {
			rows = append(rows, said.pool(false)...)
		}
		return err
	})
	return rows, err
}

// FirstGrouping learns the leader's epoch 0 from its experts' means at some mapped rows. It
// builds one expert for each node, however many cells there are.
func (p *Predictor) FirstGrouping(ctx context.Context, z []float64) (*model.Grouping, error) {
	leader := p.members[0]
	h, rows := leader.head, len(z)/p.head.Dims()
	r, err := newRule(h, combine.Options{Rule: combine.DGEA, Top: h.Nodes()})
	if err != nil {
		return nil, err
	}
	cells := make([]int32, h.Nodes())
	for node := range cells {
		cells[node] = int32(h.CellOf(node))
	}
	window := NewWindow(h, rows)
	if len(cells) > 1 && r.checkCost(leader.rows) == nil { // DGEA is refused anyway on a model that fails this
		plan, err := leader.cut(r, z, routes{cells: slices.Repeat(cells, rows)}, 0, nil)
		if err != nil {
			return nil, err
		}
		partials, err := p.evaluate(ctx, plan.tasks)
		if err != nil {
			return nil, err
		}
		window.Add(&Prediction{ExpertMeans: plan.collect(partials).means(len(cells), func(node int) int { return node })})
	}
	return Regroup(h, window.Correlation(), 0)
}

package engine

import (
	"context"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/sparse"
	"github.com/gpstream/gpstream/pkg/gp"
)

// part names something that is built from a model's rows and cached.
type part struct {
	kind kind
	rows *rowSet
	base int // for an extension, the cell that it extends
	cell int // or the shard, for shardRows and shardKeys

	// The cell and the base have been given so many rows of growth, which is nil if both counts are 0.
	growth           *memberGrowth
	grown, baseGrown int
	piece            int // from 1, of an expert that overflows

	// If draws is not 0, the part is not the expert but so many of its draws.
	draws int
	seed  uint64
}

// fromStart returns the part as it was before it grew.
func (p part) fromStart() part {
	p.growth, p.grown, p.baseGrown = nil, 0, 0
	return p
}

type kind int

const (
	shardRows     kind = iota
	exactExpert        // on its rows alone
	extension          // on a base's rows and its own
	sparseExpert       // a cell's variational classifier
	summaryExpert      // on a cell's sums
	wholeFactor        // a cell's, to extend or for a joint prediction
	cutExpert          // the [pieces] of one
	shardKeys          // the place of each unit in a shard
	priorDraws         // which every expert corrects
)

// communication stands for the communication set where a cell is expected.
const communication = -1

// baseCell returns the cell that the experts of a row with this route extend.
func (r *rule) baseCell(route []int32) int {
	if r.base == nearestCell {
		return int(route[0])
	}
	return communication
}

// baseExpert names the expert on that cell.
func (r *rule) baseExpert(route []int32) part {
	return part{kind: exactExpert, rows: cellAlone, cell: r.baseCell(route)}
}

// expert names the rule's expert on a cell, for a row with this route.
func (r *rule) expert(cell int, route []int32) part {
	switch {
	case r.head.Sparse():
		return part{kind: sparseExpert, cell: cell}
	case r.head.Summarises():
		return part{kind: summaryExpert, rows: r.rows, cell: cell}
	case r.extends():
		return part{kind: extension, rows: r.rows, base: r.baseCell(route), cell: cell}
	case len(r.head.Cells) == 1: // there are no other rows, so every rule can share this one
		return part{kind: exactExpert, rows: cellAlone}
	}
	return part{kind: exactExpert, rows: r.rows, cell: cell}
}

func (e *memberEvaluator) key(p part) cacheKey { return cacheKey{head: e.head, part: p} }

func (e *memberEvaluator) shard(ctx context.Context, i int) (*model.Shard, error) {
	return cached(ctx, e.cache, e.key(part{kind: shardRows, cell: i}), func() (*model.Shard, error) { return e.source(ctx, e.firstShard+i) })
}

// rowsOf returns the training rows that a part adds to its base, if any.
func (e *memberEvaluator) rowsOf(ctx context.Context, p part) (model.Rows, error) {
	h := e.head
	if p.cell == communication {
		return h.Communication, nil
	}
	shard, err := e.shard(ctx, h.ShardOf(p.cell))
	if err != nil {
		return model.Rows{}, err
	}
	rows := p.rows.pick(h, shard, p.cell)
	if p.grown > 0 {
		if p.rows.halo && p.kind != cutExpert { // the farthest half of the halo gives way, so that a query costs no more at first
			rows = rows.Slice(0, len(rows.Y)-min(p.grown, h.Cells[p.cell].Halo/2))
		}
		rows = p.growth.extend(rows, p)
	}
	return rows, nil
}

// fromData returns the cached part, or builds it from its rows.
func fromData[T sized](ctx context.Context, e *memberEvaluator, p part, build func(gp.Params, gp.Data) (T, error)) (T, error) {
	return cached(ctx, e.cache, e.key(p), func() (built T, err error) {
		rows, err := e.rowsOf(ctx, p)
		if err != nil {
			return built, err
		}
		return build(e.head.Params, e.head.Data(rows))
	})
}

// expertSource builds an expert, and its draws, when the cache lacks them.
type expertSource struct {
	build     func() (*gp.Expert, error)
	condition func(*gp.Expert, *gp.Prior) (*gp.Draws, error)
}

func (e *memberEvaluator) exactSource(fetch func() (model.Rows, error)) expertSource {
	return expertSource{
		build: func() (*gp.Expert, error) {
			rows, err := fetch()
			if err != nil {
				return nil, err
			}
			return gp.NewExpert(e.head.Params, e.head.Data(rows))
		},
		condition: func(expert *gp.Expert, prior *gp.Prior) (*gp.Draws, error) {
			rows, err := fetch()
			if err != nil {
				return nil, err
			}
			return expert.Condition(prior, e.head.Data(rows))
		},
	}
}

func (e *memberEvaluator) summarySource(ctx context.Context, p part) expertSource {
	return expertSource{
		build: func() (*gp.Expert, error) {
			inducing, sums, err := e.sumsOf(ctx, p)
			if err != nil {
				return nil, err
			}
			return inducing.Expert(sums)
		},
		condition: func(_ *gp.Expert, prior *gp.Prior) (*gp.Draws, error) {
			inducing, sums, err := e.sumsOf(ctx, p)
			if err != nil {
				return nil, err
			}
			return inducing.Condition(prior, sums)
		},
	}
}

// sumsOf returns a cell's, with any new rows in them.
func (e *memberEvaluator) sumsOf(ctx context.Context, p part) (*gp.Inducing, []float64, error) {
	shard, err := e.shard(ctx, e.head.ShardOf(p.cell))
	if err != nil {
		return nil, nil, err
	}
	inducing, sums, err := e.head.SummaryOf(shard, p.cell)
	if err == nil && p.grown > 0 {
		sums = slices.Clone(sums)
		err = inducing.Add(sums, e.head.Data(p.growth.newRows(p, 0)))
	}
	return inducing, sums, err
}

func (e *memberEvaluator) extension(ctx context.Context, p part) (*gp.Extension, error) {
	return fromData(ctx, e, p, func(_ gp.Params, more gp.Data) (*gp.Extension, error) {
		whole := part{kind: wholeFactor, rows: cellAlone, cell: p.base}
		if p.baseGrown > 0 {
			whole.growth, whole.grown = p.growth, p.baseGrown
		}
		base, err := fromData(ctx, e, whole, gp.NewFactor)
		if err != nil {
			return nil, err
		}
		return base.Extend(more)
	})
}

func (e *memberEvaluator) sparse(ctx context.Context, p part) (*sparse.Expert, error) {
	return cached(ctx, e.cache, e.key(p), func() (*sparse.Expert, error) {
		s := e.head.ShardOf(p.cell)
		shard, err := e.shard(ctx, s)
		if err != nil {
			return nil, err
		}
		values, inducing := shard.Sparse[p.cell-e.head.Shards[s].First], e.head.Cells[p.cell].Inducing*e.head.Dims()
		return sparse.NewExpert(e.head.Params, values[:inducing], values[inducing:])
	})
}

// predict builds an expert if need be, and returns its latent posterior at x. An
// extension needs its base's latent variances. Only a sparse expert has a
// variance for each output.
func (e *memberEvaluator) predict(ctx context.Context, p part, q question, x, baseVariance []float64) (gp.Posterior, error) {
	switch p.kind {
	case sparseExpert:
		expert, err := e.sparse(ctx, p)
		if err != nil {
			return gp.Posterior{}, err
		}
		mean, variance := expert.Predict(x)
		return gp.Posterior{Mean: mean, Variance: variance}, nil
	case summaryExpert:
		return e.ask(ctx, p, e.summarySource(ctx, p), q, x)
	case extension:
		expert, err := e.extension(ctx, p)
		if err != nil {
			return gp.Posterior{}, err
		}
		return expert.Predict(x, baseVariance)
	}
	if p.overflows() {
		return e.predictInPieces(ctx, p, q, x)
	}
	return e.ask(ctx, p, e.exactSource(func() (model.Rows, error) { return e.rowsOf(ctx, p) }), q, x)
}

package compare

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/sparse"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

const (
	mostExactRows  = 10_000
	subsetRows     = 2000
	inducingInputs = 500
	mostFittedRows = 100_000 // for the sparse and the linear model
	tuningRows     = 2000
)

// baseline fits a simpler model to a model's own training rows. All but the linear
// one work in its leader's coordinates, so they show what its experts add to its map.
type baseline struct {
	head *model.Head
	rows model.Rows
}

func baselines(m *model.Model) []method {
	if m.Head.Sparse() || m.Head.Summarises() {
		return nil // its hyperparameters are not those of a Gaussian likelihood, or it lacks the rows
	}
	leader := m.Members()[0]
	all := baseline{head: leader.Head, rows: leader.Training()}
	n := len(all.rows.Y)
	subset, fitted := baseline{all.head, all.rows.Sample(subsetRows)}, baseline{all.head, all.rows.Sample(mostFittedRows)}
	methods := []method{
		{name: "exact", cost: quadratic(n), predict: all.exact},
		{name: "subset", cost: quadratic(subsetRows), predict: subset.exact, note: fmt.Sprintf("an exact GP on %d random training rows", len(subset.rows.Y))},
	}
	if n > mostExactRows {
		methods[0] = method{name: "exact", note: fmt.Sprintf("skipped: the limit is %d training rows", mostExactRows)}
	}
	if m.Head.Classifier == nil {
		sparseNote, linearNote := fmt.Sprintf("%d inducing inputs", min(n, inducingInputs)), ""
		if n > mostFittedRows {
			linearNote = fmt.Sprintf("fitted to %d random training rows", mostFittedRows)
			sparseNote += ", " + linearNote
		}
		methods = append(methods,
			method{name: "fitc", cost: quadratic(2 * inducingInputs), predict: fitted.sparse(sparse.FITC), note: sparseNote},
			method{name: "sparse-variational", cost: quadratic(2 * inducingInputs), predict: fitted.sparse(sparse.Variational), note: sparseNote},
			method{name: "linear", cost: quadratic(m.Head.Dims()), predict: linear(m), note: linearNote})
	}
	for i := range methods {
		methods[i].baseline = true
	}
	return methods
}

// quadratic is the cost of a model that takes size² operations a row.
func quadratic(size int) func(rows int) float64 {
	return func(rows int) float64 { return float64(rows) * float64(size*size) }
}

// exact is a committee of one expert, with the model's hyperparameters.
func (b baseline) exact(ctx context.Context, x []float64) (*engine.Prediction, error) {
	h, n := *b.head, len(b.rows.Y)
	h.Cells, h.Centres, h.Shards = []model.Cell{{Rows: n}}, make([]float64, h.Dims()), []model.ShardInfo{{Cells: 1, Rows: n}}
	one := &model.Model{Head: &h, Shards: []*model.Shard{{Rows: b.rows, Halos: make([][]int32, 1)}}}
	return engine.NewPredictor(one, engine.DefaultMemory).PredictWith(ctx, x, combine.Options{Rule: combine.PoE}, score.Request(&h))
}

// sparse keeps the model's kernel and the ratios of its lengths. A few inducing
// inputs call for a smoother, noisier fit than a committee's, so the overall
// length, the signal and the noise are fitted again.
func (b baseline) sparse(a sparse.Approximation) func(context.Context, []float64) (*engine.Prediction, error) {
	return func(ctx context.Context, x []float64) (*engine.Prediction, error) {
		inducing, tuning := b.rows.Sample(inducingInputs).X, b.head.Data(b.rows.Sample(tuningRows))
		params := func(u []float64) gp.Params {
			p, within := b.head.Params, func(v float64) float64 { return math.Exp(min(max(v, -10), 10)) }
			p.Lengths = floats.ScaleTo(slices.Clone(p.Lengths), within(u[0]), p.Lengths)
			p.Signal, p.Noise = p.Signal*within(u[1]), max(b.head.Noise(), 0.01)*within(u[2])
			return p
		}
		best, err := optimize.Minimize(optimize.Problem{Func: func(u []float64) float64 {
			_, nlml, err := a.Fit(params(u), tuning, inducing)
			if err != nil || ctx.Err() != nil {
				return math.MaxFloat64
			}
			return nlml
		}}, make([]float64, 3), &optimize.Settings{FuncEvaluations: 40}, &optimize.NelderMead{SimplexSize: 1})
		if err = errors.Join(ctx.Err(), err); err != nil {
			return nil, err
		}
		p := params(best.X)
		variational, _, err := a.Fit(p, b.head.Data(b.rows), inducing)
		if err != nil {
			return nil, err
		}
		expert, err := sparse.NewExpert(p, inducing, variational)
		if err != nil {
			return nil, err
		}
		mean, variance := expert.Predict(b.head.Map.Apply(x, b.head.Schema.Width()))
		if b.head.Finish == nil {
			return b.unscaled(mean, variance, p.Noise), nil
		}
		return b.untransformed(x, mean, variance, p.Noise), nil
	}
}

// linear is least squares with an intercept and a slight ridge, which lets inputs be collinear.
func linear(m *model.Model) func(context.Context, []float64) (*engine.Prediction, error) {
	return func(_ context.Context, x []float64) (*engine.Prediction, error) {
		table, err := m.Table()
		if err != nil {
			return nil, err
		}
		inputs, rows := standardised(m.Head, table)
		return baseline{m.Head, rows}.leastSquares(inputs, x)
	}
}

func (b baseline) leastSquares(inputs inputmap.Map, x []float64) (*engine.Prediction, error) {
	rows := b.rows
	dims, n := inputs.Dims(), len(rows.Y)
	design := func(scaled []float64) *mat.Dense {
		var d mat.Dense
		rows := len(scaled) / dims
		d.Augment(mat.NewDense(rows, dims, scaled), mat.NewDense(rows, 1, slices.Repeat([]float64{1}, rows)))
		return &d
	}
	known, asked, y := design(rows.X), design(inputs.Apply(x, b.head.Schema.Width())), mat.NewVecDense(n, rows.Y)
	var gram mat.SymDense
	gram.SymOuterK(1, known.T())
	for j := range dims + 1 {
		gram.SetSym(j, j, (1+1e-8)*gram.At(j, j)+1e-8)
	}
	var factor mat.Cholesky
	var inverse mat.SymDense
	if !factor.Factorize(&gram) {
		return nil, errors.New("the inputs' covariance is not positive definite")
	}
	var illConditioned mat.Condition // the inverse is still good enough for a baseline
	if err := factor.InverseTo(&inverse); err != nil && !errors.As(err, &illConditioned) {
		return nil, err
	}
	var moments, weights, residuals, mean mat.VecDense
	moments.MulVec(known.T(), y)
	weights.MulVec(&inverse, &moments)
	residuals.MulVec(known, &weights)
	residuals.SubVec(y, &residuals)
	noise := max(mat.Dot(&residuals, &residuals)/float64(max(1, n-dims-1)), 1e-12)

	mean.MulVec(asked, &weights)
	variance := make([]float64, mean.Len())
	for i := range variance {
		variance[i] = noise * max(0, mat.Inner(asked.RowView(i), &inverse, asked.RowView(i)))
	}
	return b.unscaled(mean.RawVector().Data, variance, noise), nil
}

// standardised returns a sample of a model's table with each input and the target scaled, and the map that leads there.
func standardised(h *model.Head, table labelled.Rows) (inputmap.Map, model.Rows) {
	sample := rand.New(rand.NewPCG(0, 0)).Perm(table.Len())[:min(table.Len(), mostFittedRows)]
	table = table.Pick(sample)
	for i := range sample {
		sample[i] = i
	}
	coded := inputmap.Table{Schema: &h.Schema, X: table.Code(&h.Schema), Order: sample}
	inputs := coded.Plain()
	rows := model.Rows{X: inputs.Apply(coded.X, h.Schema.Width())}
	for _, y := range table.Targets {
		rows.Y = append(rows.Y, (y-h.Scaling.TargetCentres[0])/h.Scaling.TargetScale)
	}
	return inputs, rows
}

// untransformed takes a latent posterior through the model's transform and bounds.
// The rest of its finish mends the committee's errors, and not this model's.
func (b baseline) untransformed(x, mean, variance []float64, noise float64) *engine.Prediction {
	f, rows := *b.head.Finish, make([]finish.Row, len(mean))
	f.Calibration, f.Known = finish.Gaussian(), nil
	for i := range rows {
		rows[i] = finish.Row{Mean: mean[i] + b.head.Encoding().PriorMean(x[i*b.head.Schema.Width():]), Latent: variance[i], Noise: noise, Scale: 1}
	}
	return &engine.Prediction{Prediction: f.Predict(rows, score.Request(b.head))}
}

// unscaled takes a latent posterior to observations in the target's units, in place.
func (b baseline) unscaled(mean, variance []float64, noise float64) *engine.Prediction {
	s := b.head.Scaling
	for i := range mean {
		mean[i], variance[i] = s.TargetCentres[0]+s.TargetScale*mean[i], s.TargetScale*s.TargetScale*(variance[i]+noise)
	}
	return &engine.Prediction{Prediction: prediction.Prediction{Mean: mean, Variance: variance}}
}

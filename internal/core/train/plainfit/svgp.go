package plainfit

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/core/sparse"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/gp"
)

const (
	inducingInputs = 100 // for each cell, as in Cohen et al.
	// mostJointValues bounds the variational parameters that are fitted
	// together; L-BFGS keeps some thirty copies of them.
	mostJointValues = 2 << 20
	// mostSparseValues bounds those of the whole model, at 2 GiB.
	mostSparseValues = 1 << 28
)

// CheckSparse refuses sparse experts that would take too much memory.
func CheckSparse(cells, classes int) error {
	if cells*sparse.VariationalSize(inducingInputs, classes) > mostSparseValues {
		return fmt.Errorf("svgp with %d experts and %d classes needs over 2 GiB of parameters; use least-squares, or larger cells", cells, classes)
	}
	return nil
}

// sparseCell is a cell's variational problem and the present solution.
type sparseCell struct {
	sparse.Problem
	variational []float64
}

// Sparse turns the cells of a least-squares classifier into sparse variational
// ones. The kernel, starting from that classifier's lengths, is fitted on the
// summed bound of some cells. With it fixed, the others are independent.
func (f Fitter) Sparse(ctx context.Context, m *model.Model) error {
	h := m.Head
	cells := make([]*sparseCell, len(h.Cells))
	parallel.Spans(len(cells), 1, func(c, _ int) { cells[c] = f.newSparseCell(m, c) })

	shuffled := slices.Clone(cells)
	rand.New(rand.NewPCG(f.Options.Seed, 2)).Shuffle(len(cells), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	joint := min(len(cells), mostJointValues/sparse.VariationalSize(inducingInputs, h.Outputs()))
	switch {
	case f.Options.FitExperts == 0:
		joint = min(joint, defaultFitExperts)
	case f.Options.FitExperts > 0:
		joint = min(joint, f.Options.FitExperts)
	}
	start := h.Params
	start.Signal, start.Noise = 1, 0.01
	var err error
	if h.Params, err = f.fitJointly(ctx, shuffled[:joint], start); err != nil {
		return err
	}

	var progress sync.Mutex
	rest, done := shuffled[joint:], 0
	err = parallel.Each(ctx, len(rest), func(i int) error {
		err := rest[i].fit(ctx, h.Params)
		progress.Lock()
		defer progress.Unlock()
		done++
		f.Progress("fitting the other sparse experts", done, len(rest))
		return err
	})
	h.Classifier = &model.Classifier{Kind: model.SVGP}
	for c, cell := range cells {
		s := h.ShardOf(c)
		h.Cells[c].Inducing = len(cell.Inducing) / h.Dims()
		m.Shards[s].Sparse[c-h.Shards[s].First] = slices.Concat(cell.Inducing, cell.variational)
	}
	return err
}

// newSparseCell starts at the prior, with the k-means centres of the cell for inducing inputs.
func (f Fitter) newSparseCell(m *model.Model, c int) *sparseCell {
	h := m.Head
	rows := h.CellRows(m.Shards[h.ShardOf(c)], c)
	clusters := partition.KMeans(partition.InMetric(rows.X, h.Params.Lengths), inducingInputs, rand.New(rand.NewPCG(f.Options.Seed, uint64(c))))
	return &sparseCell{
		Problem: sparse.Problem{
			Data:        gp.Data{X: rows.X, Y: rows.Y, Weights: h.Data(rows).Weights},
			Inducing:    partition.Points{Values: rows.X, Dims: h.Dims()}.Centres(clusters).Values,
			Expectation: sparse.RobustMax,
		},
		variational: make([]float64, sparse.VariationalSize(len(clusters), h.Outputs())),
	}
}

func (c *sparseCell) fit(ctx context.Context, p gp.Params) (err error) {
	c.variational, _, err = minimise(func(x, gradient []float64) (float64, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		bound, err := c.NegBound(p, x, gradient)
		return bound.Value, err
	}, c.variational, stopping{iterations: 60, gain: 1e-3 * float64(len(c.Y))})
	return err
}

// fitJointly maximises the cells' summed bound in their own parameters and the kernel's.
func (f Fitter) fitJointly(ctx context.Context, cells []*sparseCell, start gp.Params) (gp.Params, error) {
	s := f.space(start.Kernel, len(start.Lengths))
	x := s.coordinates(start)
	shared, offsets, rows := len(x), []int{len(x)}, 0
	for _, c := range cells {
		x, rows = append(x, c.variational...), rows+len(c.Y)
		offsets = append(offsets, len(x))
	}
	// Every row pulls on the kernel, and only a few on a variational parameter.
	// Stretching the kernel's coordinates evens out the curvature.
	stretch := math.Sqrt(float64(rows)) / 10
	floats.Scale(stretch, x[:shared])
	coordinates := func(x []float64) []float64 { return floats.ScaleTo(make([]float64, shared), 1/stretch, x[:shared]) }

	e := stopping{iterations: 100, gain: 1e-3 * float64(rows)}
	e.step = func(i int) { f.Progress("fitting sparse experts", i, e.iterations) }
	x, _, err := minimise(func(x, gradient []float64) (float64, error) {
		u, parts := coordinates(x), make([]gp.Likelihood, len(cells))
		p := s.params(u)
		if err := parallel.Each(ctx, len(cells), func(i int) (err error) {
			parts[i], err = cells[i].NegBound(p, x[offsets[i]:offsets[i+1]], gradient[offsets[i]:offsets[i+1]])
			return err
		}); err != nil {
			return 0, err
		}
		total := s.sum(parts, 1, u, gradient)
		gradient[shared-2] = 0 // the signal stays: the largest latent value is the same at any scale
		floats.Scale(1/stretch, gradient[:shared])
		return total.Value, nil
	}, x, e)
	for i, c := range cells {
		c.variational = x[offsets[i]:offsets[i+1]]
	}
	return s.params(coordinates(x)), err
}

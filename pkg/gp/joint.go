package gp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/linalg"
)

// Joint describes the means of several GPs at one query row as random
// variables under their common prior.
type Joint struct {
	Mean       []float64 // a row for each GP and a column for each output
	Covariance []float64 // between the means; its diagonal is also their covariance with the function
}

// Joints returns the [Joint] at each row of x of the factors listed for that
// row in asked. The factors must share their hyperparameters and no rows. With
// aᵢ = Cᵢ⁻¹kᵢ the covariance is aᵢᵀkᵢ on the diagonal and aᵢᵀKᵢⱼaⱼ off it, so a
// row costs the square of all the training rows that it asks.
func Joints(factors []*Factor, x []float64, asked [][]int) ([]Joint, error) {
	return JointsInTurn(len(factors), func(i int) (*Factor, error) { return factors[i], nil }, x, asked)
}

// JointsInTurn is [Joints] for count factors that do not fit in memory together.
// It fetches each one once, in order, and lets go of it before the next.
func JointsInTurn(count int, fetch func(i int) (*Factor, error), x []float64, asked [][]int) ([]Joint, error) {
	if count <= 0 {
		return nil, errors.New("no factors")
	}
	w := &jointSpace{asked: asked, solved: make([]solvedFactor, count), dots: make([]float64, len(asked))}
	for i := range w.solved {
		f, err := fetch(i)
		if err == nil && i == 0 {
			err = w.start(f, x)
		}
		if err == nil {
			err = w.solve(i, f, x)
		}
		if err != nil {
			return nil, err
		}
		w.crossWithEarlier(i)
	}
	return w.joints, nil
}

// jointSpace is the working memory of [JointsInTurn].
type jointSpace struct {
	params  Params
	outputs int
	asked   [][]int
	joints  []Joint
	solved  []solvedFactor
	ranks   [][]int // for each entry of asked, the row's place among those that ask that factor

	points, kernel, mean, left, right, product linalg.Matrix
	dots                                       []float64
}

// queryIndex is the place of a factor in asked.
type queryIndex struct{ row, slot int }

// solvedFactor is all that is kept of a factor.
type solvedFactor struct {
	queries []queryIndex
	points  linalg.Matrix // x/ℓ
	a       linalg.Matrix // C⁻¹k for each of the queries
}

// start checks the queries against the first factor, and lists them by factor.
func (w *jointSpace) start(first *Factor, x []float64) error {
	if first == nil {
		return errors.New("factor 0 is nil")
	}
	w.params, w.outputs = first.params, first.weights.Rows()
	rows, err := w.params.rows(x)
	if err != nil {
		return err
	}
	if rows != len(w.asked) {
		return fmt.Errorf("%d lists of factors for %d rows", len(w.asked), rows)
	}
	w.joints, w.ranks = make([]Joint, rows), make([][]int, rows)
	lastAskedBy := make([]int, len(w.solved))
	for row, list := range w.asked {
		w.joints[row] = Joint{Mean: make([]float64, len(list)*w.outputs), Covariance: make([]float64, len(list)*len(list))}
		for slot, f := range list {
			if f < 0 || f >= len(w.solved) || lastAskedBy[f] == row+1 {
				return fmt.Errorf("row %d asks factor %d, which is unknown or repeated", row+1, f)
			}
			lastAskedBy[f] = row + 1
			w.ranks[row] = append(w.ranks[row], len(w.solved[f].queries))
			w.solved[f].queries = append(w.solved[f].queries, queryIndex{row, slot})
		}
	}
	return nil
}

// solve enters the means and variances of factor i, and keeps its vectors a.
func (w *jointSpace) solve(i int, f *Factor, x []float64) error {
	if f == nil || !slices.Equal(f.params.Lengths, w.params.Lengths) || f.params.Kernel != w.params.Kernel ||
		f.params.Signal != w.params.Signal || f.weights.Rows() != w.outputs {
		return errors.New("the factors differ in their kernels or outputs")
	}
	inputs, s := len(w.params.Lengths), &w.solved[i]
	own := make([]float64, 0, len(s.queries)*inputs)
	for _, q := range s.queries {
		own = append(own, x[q.row*inputs:][:inputs]...)
	}
	w.points.LoadScaled(own, w.params.Lengths)
	w.params.kernel().Cross(&w.kernel, &w.points, &f.points, w.params.Signal)
	w.mean.Product(&w.kernel, &f.weights)
	w.kernel.Solve(&f.lower)
	linalg.RowDots(w.dots, &w.kernel, &w.kernel)
	s.points = f.points
	s.a.BackSolve(&w.kernel, &f.upper)
	for rank, q := range s.queries {
		w.mean.Row(w.joints[q.row].Mean[q.slot*w.outputs:][:w.outputs], rank)
		w.setCovariance(q.row, q.slot, q.slot, w.dots[rank])
	}
	return nil
}

// factorPair is the slots of two factors in one row's list.
type factorPair struct {
	row   int
	slots [2]int
}

// crossWithEarlier enters the covariances between factor j and those before it.
func (w *jointSpace) crossWithEarlier(j int) {
	later, shared := &w.solved[j], map[int][]factorPair{}
	for _, q := range later.queries {
		for slot, i := range w.asked[q.row] {
			if i < j {
				shared[i] = append(shared[i], factorPair{q.row, [2]int{slot, q.slot}})
			}
		}
	}
	for i, pairs := range shared {
		earlier := &w.solved[i]
		w.params.kernel().Cross(&w.kernel, &earlier.points, &later.points, w.params.Signal)
		w.product.Product(w.gather(&w.right, later, pairs, 1), &w.kernel)
		linalg.RowDots(w.dots, w.gather(&w.left, earlier, pairs, 0), &w.product)
		for k, p := range pairs {
			w.setCovariance(p.row, p.slots[0], p.slots[1], w.dots[k])
		}
	}
}

// gather returns the vectors a for one end of the pairs, in spare if it must copy.
func (w *jointSpace) gather(spare *linalg.Matrix, s *solvedFactor, pairs []factorPair, end int) *linalg.Matrix {
	if len(pairs) == len(s.queries) {
		return &s.a
	}
	spare.Zero(len(pairs), s.a.Cols())
	row := make([]float64, s.a.Cols())
	for k, p := range pairs {
		s.a.Row(row, w.ranks[p.row][p.slots[end]])
		spare.SetRow(k, row)
	}
	return spare
}

func (w *jointSpace) setCovariance(row, a, b int, v float64) {
	k, covariance := len(w.asked[row]), w.joints[row].Covariance
	covariance[a*k+b], covariance[b*k+a] = v, v
}

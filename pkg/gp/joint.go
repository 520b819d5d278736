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
	if err := checkJoints(factors, x, asked); err != nil {
		return nil, err
	}
	outputs := factors[0].weights.Rows()
	joints, solved := make([]Joint, len(asked)), make([]solvedRows, len(factors))
	pairs := map[[2]int][]pairing{}
	for row, list := range asked {
		joints[row] = Joint{Mean: make([]float64, len(list)*outputs), Covariance: make([]float64, len(list)*len(list))}
		uses := make([]use, len(list))
		for slot, f := range list {
			uses[slot] = use{row: row, slot: slot, rank: len(solved[f].uses)}
			solved[f].uses = append(solved[f].uses, uses[slot])
		}
		for s, f := range list {
			for t, g := range list {
				if f < g {
					pairs[[2]int{f, g}] = append(pairs[[2]int{f, g}], pairing{uses[s], uses[t]})
				}
			}
		}
	}
	set := func(a, b use, v float64) {
		k, covariance := len(asked[a.row]), joints[a.row].Covariance
		covariance[a.slot*k+b.slot], covariance[b.slot*k+a.slot] = v, v
	}

	var points, kernel, mean, left, right, product linalg.Matrix
	dots := make([]float64, len(asked))
	for i, f := range factors {
		inputs, s := len(f.params.Lengths), &solved[i]
		own := make([]float64, 0, len(s.uses)*inputs)
		for _, at := range s.uses {
			own = append(own, x[at.row*inputs:][:inputs]...)
		}
		points.LoadScaled(own, f.params.Lengths)
		f.params.kernel().Cross(&kernel, &points, &f.points, f.params.Signal)
		mean.Product(&kernel, &f.weights)
		kernel.Solve(&f.lower)
		linalg.RowDots(dots, &kernel, &kernel)
		s.a.BackSolve(&kernel, &f.upper)
		for _, at := range s.uses {
			mean.Row(joints[at.row].Mean[at.slot*outputs:][:outputs], at.rank)
			set(at, at, dots[at.rank])
		}
	}
	for pair, pairings := range pairs {
		f, g := factors[pair[0]], factors[pair[1]]
		f.params.kernel().Cross(&kernel, &f.points, &g.points, f.params.Signal)
		product.Product(solved[pair[1]].gather(&right, pairings, 1), &kernel)
		linalg.RowDots(dots, solved[pair[0]].gather(&left, pairings, 0), &product)
		for i, m := range pairings {
			set(m[0], m[1], dots[i])
		}
	}
	return joints, nil
}

// use is one factor's place at one query row.
type use struct {
	row, slot int // in the queries, and in that row's list
	rank      int // among the rows that ask the factor
}

// pairing is the uses of two factors at the same row.
type pairing [2]use

// solvedRows is a factor's vectors a = C⁻¹k for the rows that ask it.
type solvedRows struct {
	uses []use
	a    linalg.Matrix
}

// gather returns the vectors for one end of the pairings, in spare if it must copy.
func (s *solvedRows) gather(spare *linalg.Matrix, pairings []pairing, end int) *linalg.Matrix {
	if len(pairings) == len(s.uses) {
		return &s.a
	}
	spare.Zero(len(pairings), s.a.Cols())
	row := make([]float64, s.a.Cols())
	for i, m := range pairings {
		s.a.Row(row, m[end].rank)
		spare.SetRow(i, row)
	}
	return spare
}

func checkJoints(factors []*Factor, x []float64, asked [][]int) error {
	if len(factors) == 0 {
		return errors.New("no factors")
	}
	first := factors[0]
	for _, f := range factors {
		if !slices.Equal(f.params.Lengths, first.params.Lengths) || f.params.Kernel != first.params.Kernel ||
			f.params.Signal != first.params.Signal || f.weights.Rows() != first.weights.Rows() {
			return errors.New("the factors differ in their kernels or outputs")
		}
	}
	rows, err := first.params.rows(x)
	if err != nil {
		return err
	}
	if rows != len(asked) {
		return fmt.Errorf("%d lists of factors for %d rows", len(asked), rows)
	}
	lastAskedBy := make([]int, len(factors))
	for row, list := range asked {
		for _, f := range list {
			if f < 0 || f >= len(factors) || lastAskedBy[f] == row+1 {
				return fmt.Errorf("row %d asks factor %d, which is unknown or repeated", row+1, f)
			}
			lastAskedBy[f] = row + 1
		}
	}
	return nil
}

package plainfit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// objective returns its value at x and stores its gradient.
type objective func(x, gradient []float64) (float64, error)

// stopping says when a minimisation has done enough.
type stopping struct {
	iterations int
	gain       float64 // stop after three iterations that together gain less
	step       func(iteration int)
}

// minimise runs L-BFGS and returns the best point that it saw, with its value.
// A line search that fails, as it will where rounding outweighs the slope, only
// ends the run.
func minimise(f objective, start []float64, e stopping) (best []float64, least float64, err error) {
	best, least = slices.Clone(start), math.Inf(1)
	var at []float64
	var value float64
	var lost bool // among numbers that are not finite
	gradient := make([]float64, len(start))
	evaluate := func(x []float64) { // gonum asks for the value and the gradient in turn
		if err != nil || slices.Equal(x, at) {
			return
		}
		at = append(at[:0], x...)
		lost = lost || !finite(x)
		if lost {
			return
		}
		value, err = f(x, gradient)
		lost = !finite(gradient)
		if err == nil && !lost && value < least {
			least = value
			copy(best, x)
		}
	}
	problem := optimize.Problem{
		Func: func(x []float64) float64 { evaluate(x); return value },
		Grad: func(dst, x []float64) { evaluate(x); copy(dst, gradient) },
		Status: func() (optimize.Status, error) {
			if lost {
				return optimize.Failure, err
			}
			return optimize.NotTerminated, err
		},
	}
	settings := &optimize.Settings{
		MajorIterations: e.iterations + 1,
		FuncEvaluations: 2*e.iterations + 10,
		Converger:       &stall{FunctionConverge: optimize.FunctionConverge{Absolute: e.gain, Iterations: 3}, step: e.step},
	}
	method := &optimize.LBFGS{Store: 10, Linesearcher: &optimize.MoreThuente{DecreaseFactor: 1e-4, CurvatureFactor: 0.9}}
	_, _ = optimize.Minimize(problem, start, settings, method) // what matters of its outcome is in best and err
	return best, least, err
}

func finite(values []float64) bool { return math.Abs(floats.Sum(values)) <= math.MaxFloat64 }

// stall is gonum's test for convergence, which also reports each iteration.
type stall struct {
	optimize.FunctionConverge
	iteration int
	step      func(int)
}

func (s *stall) Converged(l *optimize.Location) optimize.Status {
	if s.step != nil {
		s.step(s.iteration)
	}
	s.iteration++
	return s.FunctionConverge.Converged(l)
}

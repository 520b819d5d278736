// Command surrogate fits a model to noisy runs of Branin's function. It finds the model's minimum by
// its gradients, and gives an interval for a sum over many rows from its draws.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/committee"
)

// branin is the simulator. One of its minima is 0.398, at (π, 2.275).
func branin(x []float64) float64 {
	return math.Pow(x[1]-5.1/(4*math.Pi*math.Pi)*x[0]*x[0]+5/math.Pi*x[0]-6, 2) + 10*(1-1/(8*math.Pi))*math.Cos(x[0]) + 10
}

func main() {
	ctx, rng := context.Background(), rand.New(rand.NewPCG(1, 1))
	var x [][]float64
	var y []float64
	for i := range 400 {
		x = append(x, []float64{15*rng.Float64() - 5, 15 * rng.Float64()})
		y = append(y, branin(x[i])+0.1*rng.NormFloat64())
	}
	m, err := committee.Train(ctx, x, y, committee.Options{Map: "none", Transform: "none", Kernel: "se"})
	if err != nil {
		log.Fatal(err)
	}

	best, err := minimise(ctx, m, []float64{4, 5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("The minimum is near %.1f.\n", best)

	var plan [][]float64
	truth := 0.0
	for i := range 200 {
		plan = append(plan, []float64{2 + float64(i)/100, 3})
		truth += branin(plan[i])
	}
	low, high, err := sumInterval(ctx, m, plan)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("The sum is between %.0f and %.0f. In truth it is %.0f.\n", low, high, truth)
}

// minimise goes downhill on the model's mean.
func minimise(ctx context.Context, m *committee.Model, start []float64) ([]float64, error) {
	sloped := m.Asking(committee.Request{Gradient: true})
	var failure error
	at := func(x []float64) (mean float64, gradient []float64) {
		p, err := sloped.Predict(ctx, [][]float64{x}, combine.Options{})
		if err != nil {
			failure = err
			return math.NaN(), nil
		}
		return p.Mean[0], p.Gradient[0]
	}
	result, err := optimize.Minimize(optimize.Problem{
		Func:   func(x []float64) float64 { mean, _ := at(x); return mean },
		Grad:   func(dst, x []float64) { _, gradient := at(x); copy(dst, gradient) },
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, failure },
	}, start, &optimize.Settings{GradientThreshold: 1e-3}, &optimize.LBFGS{})
	if err != nil {
		return nil, err
	}
	return result.X, nil
}

// sumInterval holds the function's sum over the rows with probability 0.95. Near rows
// err together, so adding their variances would make it far too narrow.
func sumInterval(ctx context.Context, m *committee.Model, rows [][]float64) (low, high float64, err error) {
	const draws = 1000
	p, err := m.Asking(committee.Request{Samples: draws, Seed: 1}).Predict(ctx, rows, combine.Options{})
	if err != nil {
		return 0, 0, err
	}
	sums := make([]float64, draws)
	for _, row := range p.Samples {
		floats.Add(sums, row)
	}
	slices.Sort(sums)
	return stat.Quantile(0.025, stat.Empirical, sums, nil), stat.Quantile(0.975, stat.Empirical, sums, nil), nil
}

package committee_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/committee"
)

// noisySine returns rows of y = sin 6x with noise of sd 0.1.
func noisySine(rows int) (x [][]float64, y []float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range rows {
		v := rng.Float64()
		x, y = append(x, []float64{v}), append(y, math.Sin(6*v)+0.1*rng.NormFloat64())
	}
	return x, y
}

func Example() {
	x, y := noisySine(150)
	model, err := committee.Train(context.Background(), x, y, committee.Options{})
	if err != nil {
		log.Fatal(err)
	}
	p, err := model.Predict(context.Background(), [][]float64{{0.25}}, combine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f ± %.1f\n", p.Mean[0], math.Sqrt(p.Variance[0]))
	// Output: 1.0 ± 0.1
}

func ExampleModel_Asking() {
	// The target is exp(sin 6x), give or take a tenth, so at x = 0.25 its quantiles
	// of 0.1, 0.5 and 0.9 are 2.39, 2.71 and 3.08.
	x, y := noisySine(1000)
	for i := range y {
		y[i] = math.Exp(y[i])
	}
	model, err := committee.Train(context.Background(), x, y, committee.Options{
		Map:       "none", // the quickest
		Transform: "log",
		Bounds:    &committee.Bounds{Low: 0, High: math.Inf(1)},
		CellSize:  128,
	})
	if err != nil {
		log.Fatal(err)
	}
	asking := model.Asking(committee.Request{Level: 0.8, Quantiles: []float64{0.5}})
	p, err := asking.Predict(context.Background(), [][]float64{{0.25}}, combine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("median %.1f, from %.1f to %.1f\n", p.Quantiles[0][0], p.Lower[0], p.Upper[0])
	// Output: median 2.7, from 2.4 to 3.1
}

func ExampleTrainClassifier() {
	x, y := noisySine(400)
	labels := make([]string, len(y))
	for i, v := range y {
		if labels[i] = "low"; v > 0 {
			labels[i] = "high"
		}
	}
	model, err := committee.TrainClassifier(context.Background(), x, labels, committee.Options{Map: "none"})
	if err != nil {
		log.Fatal(err)
	}
	p, err := model.Predict(context.Background(), [][]float64{{0.25}, {0.75}}, combine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %s %.1f\n", model.Classes(), p.Label, p.Probability)
	// Output: [high low] [high low] [[1.0 0.0] [0.0 1.0]]
}

func ExampleModel_Update() {
	ctx := context.Background()
	x, y := noisySine(400)
	model, err := committee.Train(ctx, x, y, committee.Options{Map: "none"})
	if err != nil {
		log.Fatal(err)
	}
	// The rows so far go up to 1. These say what happens at 3.
	if model, err = model.Update(ctx, [][]float64{{2.99}, {3}, {3.01}}, []float64{2, 2, 2}, 0); err != nil {
		log.Fatal(err)
	}
	p, err := model.Predict(ctx, [][]float64{{3}}, combine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", p.Mean[0])
	// Output: 2.0
}

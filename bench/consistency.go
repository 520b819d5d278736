package main

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

type consistencyCmd struct {
	Out string `default:"docs/consistency.png" placeholder:"FILE" help:"The picture to write (default: ${default})."`
}

func (c *consistencyCmd) Run(ctx context.Context) error {
	sizes := []int{10_000, 20_000, 50_000, 100_000}
	rules := []combine.Rule{combine.GRBCM, combine.RBCM, combine.PoE}
	grid, curves := floats.Span(make([]float64, 500), 0, 1), make([]plotter.XYs, len(rules))
	var ticks plot.ConstantTicks
	for _, rows := range sizes {
		m, err := train.Train(ctx, synthetic.Liu(rows, 1), recipe.Options{Kernel: gp.SquaredExponential, CellSize: 500})
		if err != nil {
			return err
		}
		predictor := engine.NewPredictor(m, engine.DefaultMemory)
		fmt.Print(rows, " rows:")
		for i, rule := range rules {
			p, err := predictor.Predict(ctx, grid, combine.Options{Rule: rule, Space: combine.Observed})
			if err != nil {
				return err
			}
			variance := stat.Mean(p.Variance, nil)
			curves[i] = append(curves[i], plotter.XY{X: float64(rows), Y: variance})
			fmt.Printf("  %s %.4f", rule, variance)
		}
		fmt.Println()
		ticks = append(ticks, plot.Tick{Value: float64(rows), Label: fmt.Sprint(rows)})
	}

	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = "training rows", "mean predictive variance, y-space"
	p.X.Scale, p.Y.Scale, p.X.Tick.Marker, p.Y.Tick.Marker = plot.LogScale{}, plot.LogScale{}, ticks, plot.ConstantTicks{
		{Value: 0.003, Label: "0.003"}, {Value: 0.01, Label: "0.01"}, {Value: 0.03, Label: "0.03"}, {Value: 0.1, Label: "0.1"}, {Value: 0.25, Label: "0.25"},
	}
	noise := plotter.NewFunction(func(float64) float64 { return synthetic.LiuNoise })
	noise.Dashes = []vg.Length{2, 3}
	if err := plotutil.AddLinePoints(p, "GRBCM", curves[0], "rBCM", curves[1], "PoE", curves[2]); err != nil {
		return err
	}
	p.Add(noise)
	p.Legend.Add("the true noise", noise)
	p.Legend.Left, p.Y.Min, p.Y.Max = true, 0.003, 0.4
	return p.Save(16*vg.Centimeter, 10*vg.Centimeter, c.Out)
}

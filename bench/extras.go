package main

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/combine"
)

// extras times gradients and draws beside a plain prediction, on kin40k and one core, and checks the former.
func (s *rig) extras() error {
	path, err := s.defaultModel()
	if err != nil {
		return err
	}
	m, err := model.Load(path)
	if err != nil {
		return err
	}
	test, err := s.readTest("kin40k", m.Head)
	if err = cmp.Or(err, pin(firstCore)); err != nil {
		return err
	}
	predictor := engine.NewPredictor(m, engine.DefaultMemory)
	predict := func(x []float64, request prediction.Request) *engine.Prediction {
		p, failure := predictor.PredictWith(s.ctx, x, combine.Options{}, request)
		err = cmp.Or(err, failure)
		return p
	}
	seconds := func(runs int, request prediction.Request) float64 {
		return fastest(runs, func() { predict(test.X, request) })
	}
	plain := seconds(5, prediction.Request{})
	report("plain, experts factorised", "%.1f µs a row", 1e6*plain/float64(len(test.Y)))
	report("gradient; with sd-gradient too", "%.1f×; %.1f×", seconds(3, prediction.Request{Gradient: true})/plain, seconds(3, prediction.Request{Gradient: true, SDGradient: true})/plain)
	report("100 draws, of a new seed; of a cached one", "%.1f×; %.1f×", seconds(1, prediction.Request{Samples: 100})/plain, seconds(3, prediction.Request{Samples: 100})/plain)
	if err = cmp.Or(err, pin(bothCores)); err != nil {
		return err
	}
	return checkGradients(test.X[:1000*m.Head.Schema.Width()], m.Head.Schema.Width(), predict)
}

func checkGradients(x []float64, width int, predict func([]float64, prediction.Request) *engine.Prediction) error {
	const step = 1e-5
	p := predict(x, prediction.Request{Gradient: true, SDGradient: true})
	var ofMean, ofSD []float64
	for input := range width {
		moved := func(by float64) *engine.Prediction {
			x := slices.Clone(x)
			for i := input; i < len(x); i += width {
				x[i] += by
			}
			return predict(x, prediction.Request{})
		}
		up, down := moved(step), moved(-step)
		for i := range p.Mean {
			ofMean = append(ofMean, math.Abs(p.Gradient[i][input]-(up.Mean[i]-down.Mean[i])/(2*step)))
			ofSD = append(ofSD, math.Abs(p.SDGradient[i][input]-(math.Sqrt(up.LatentVariance[i])-math.Sqrt(down.LatentVariance[i]))/(2*step)))
		}
	}
	slices.Sort(ofMean)
	slices.Sort(ofSD)
	most := len(ofMean) * 99 / 100 // the rest may have a kink within the step
	report("beside central differences, 99% are within", "%.0e for the mean, %.0e for the sd", ofMean[most], ofSD[most])
	if ofMean[most] > 1e-5 || ofSD[most] > 1e-5 {
		return errors.New("the gradients are not those of the predictions")
	}
	return nil
}

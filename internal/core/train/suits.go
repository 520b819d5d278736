package train

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/score"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/search"
)

// falseAlarms is the chance that a check of the fresh rows blames a fit that suits them.
const falseAlarms = 0.005

// staleFit warns if the fresh rows are predicted far worse than training's own were. Wider intervals
// would hide that from a count of misses, so the errors that training reached stay in the head until the next.
func staleFit(p search.Problem, fresh heldback.Answers) []model.Warning {
	h := p.Head
	h.Summary.Trained = cmp.Or(h.Summary.Trained, h.Errors())
	name := "RMSE"
	if h.Classifier != nil {
		name = "NLPD"
	}
	for _, kind := range []struct {
		answers heldback.Batches
		trained float64
	}{{fresh.New, h.Summary.Trained.New}, {fresh.Known, h.Summary.Trained.Known}} {
		if kind.trained == 0 || kind.answers.Len() < 2 {
			continue
		}
		if found, atLeast := errorOf(p, kind.answers); score.FarWorse(atLeast, kind.trained, h.Classifier != nil) {
			text := fmt.Sprintf("the fit does not suit the new rows: their %s is %.3g, where training's was %.3g; train again", name, found, kind.trained)
			return []model.Warning{{Text: text, Cause: model.StaleFit}}
		}
	}
	return nil
}

// errorOf returns the RMSE or the NLPD of some answers, and a lower confidence bound on it. One wild row cannot raise the bound.
func errorOf(p search.Problem, batches heldback.Batches) (found, atLeast float64) {
	var costs, weights []float64
	for _, b := range batches {
		said := p.Target.Predict(p.Head, b)
		for i, y := range b.Targets {
			cost, _ := score.Miss(y, &said, i)
			costs = append(costs, cost)
		}
		weights = append(weights, b.Weights...)
	}
	mean, variance := stat.PopMeanVariance(costs, weights)
	rows := math.Pow(floats.Sum(weights), 2) / floats.Dot(weights, weights) // Kish (1965)
	bound := max(mean+distuv.UnitNormal.Quantile(falseAlarms)*math.Sqrt(variance/(rows-1)), 0)
	if p.Head.Classifier != nil {
		return mean, bound
	}
	return math.Sqrt(mean), math.Sqrt(bound)
}

package engine

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/prediction"
)

// setDraws pools the draws of every member's experts as their means are, and gives them the mean and the latent sd that are reported.
// If they are to be observed, they get the distribution of each row's observation instead.
//
// The pool's own sd is not known, since it depends on how alike the experts' draws are. That is
// measured on the reference draws, each expert's scaled to the sd that it should have.
func (p *Plan) setDraws(out *prediction.Prediction, said memberAnswers, observations []finish.Observation) {
	count, made := p.request.Samples, p.members[0].rule.extras.Draws
	low, high := math.Inf(-1), math.Inf(1)
	if f := p.head.Finish; f != nil {
		low, high = f.Low, f.High
	}
	out.Samples = make([][]float64, len(out.Mean))
	values, reference := make([]float64, len(out.Mean)*count), make([]float64, referenceDraws)
	var shares []share
	answers, weights := make([]finish.Row, len(said)), make([]float64, len(said))
	for i := range out.Mean {
		draws := values[i*count:][:count:count]
		clear(reference)
		said.atNewInputs(answers, weights, i)
		for k, a := range said {
			shares = shares[:0]
			standIns := a.plan.asked.span(i)
			for row := standIns.first; row < standIns.first+standIns.count; row++ {
				shares = a.replies.shares(shares, row, a.plan.routes.logFades)
			}
			for _, expert := range shares {
				own, sd := expert.partial.Draws[made*int(expert.entry):], math.Sqrt(a.plan.rule.latent(expert.Gaussian))
				weight := weights[k] * a.plan.planner.factor * expert.omega / float64(standIns.count)
				floats.AddScaled(draws, weight, own[:count])
				floats.AddScaled(reference, weight*sd/rootMeanSquare(own[:referenceDraws]), own[:referenceDraws])
			}
		}
		floats.Scale(1/rootMeanSquare(reference), draws)
		if p.request.Observed {
			p.addNoise(draws, i, observations[i].Averaging(out.Mean[i]))
		} else {
			finish.ShapeDraws(draws, out.Mean[i], math.Sqrt(out.LatentVariance[i]), low, high)
		}
		out.Samples[i] = draws
	}
}

// rootMeanSquare is never 0, so that it can divide.
func rootMeanSquare(values []float64) float64 {
	return max(math.Sqrt(floats.Dot(values, values)/float64(len(values))), 1e-150)
}

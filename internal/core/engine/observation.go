package engine

import (
	"math"
	"math/rand/v2"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/prediction"
)

// observe gives the rows their own known errors, and returns each one's distribution, or nil if nothing needs them.
// An error of measurement says nothing of the function, so it leaves the mean and the latent variance as they are.
func (p *Plan) observe(out *Prediction) []finish.Observation {
	if p.NoiseSD == nil && len(p.request.Above) == 0 && !p.request.Observed {
		return nil
	}
	if p.head.Finish == nil {
		return p.observeGaussian(&out.Prediction, out.unfinished)
	}
	all := make([]finish.Observation, len(out.Mean))
	for i, row := range out.unfinished {
		f := p.head.Finish
		if p.hasOwnError(i) {
			f, row = f.WithKnownError(row, p.head.RowNoise, p.NoiseSD[i])
			own := f.Predict([]finish.Row{row}, p.request)
			out.Variance[i] = max(own.Variance[0], out.LatentVariance[i])
			if own.Lower != nil {
				out.Lower[i], out.Upper[i] = own.Lower[0], own.Upper[0]
			}
			if own.Quantiles != nil {
				out.Quantiles[i] = own.Quantiles[0]
			}
		}
		all[i] = f.Observation(row)
	}
	return all
}

func (p *Plan) hasOwnError(row int) bool { return p.NoiseSD != nil && !math.IsNaN(p.NoiseSD[row]) }

// observeGaussian is [Plan.observe] for a model without a finish. The variances are those of [gaussian].
func (p *Plan) observeGaussian(out *prediction.Prediction, rows []finish.Row) []finish.Observation {
	h, all := p.head, make([]finish.Observation, len(out.Mean))
	unit, transform := h.Scaling.TargetScale, h.Transform()
	for i, row := range rows {
		if p.hasOwnError(i) {
			noise := max(row.Noise-h.RowNoise, 0) + transform.NoiseAt(row.Mean, p.NoiseSD[i])
			out.Variance[i] = out.LatentVariance[i] + unit*unit*row.Scale*noise
		}
		all[i] = finish.NormalObservation(out.Mean[i], out.Variance[i], out.LatentVariance[i])
	}
	prediction.SetGaussianQuantiles(out, p.request)
	return all
}

func chancesAbove(observations []finish.Observation, values []float64) (chances [][]float64) {
	if len(values) == 0 {
		return nil
	}
	for _, o := range observations {
		row := make([]float64, len(values))
		for k, y := range values {
			row[k] = o.Above(y)
		}
		chances = append(chances, row)
	}
	return chances
}

// addNoise turns the normal scores of a row's draws of the function into observations. The row's place sets the
// noise apart from that of an equal row, and its inputs from that of another query's row in the same place.
func (p *Plan) addNoise(draws []float64, row int, o finish.Observation) {
	width := p.planner.width
	place := observe.Key([]float64{float64(p.request.Seed), float64(p.request.RowOffset + uint64(row))})
	inputs := observe.Key(p.x[row*width:][:width])
	noise := rand.New(rand.NewPCG(place^inputs, place+inputs))
	for k, function := range draws {
		draws[k] = o.Draw(function, noise.NormFloat64())
	}
}

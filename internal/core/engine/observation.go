package engine

import (
	"math/rand/v2"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/observe"
)

// observations returns each row's distribution, or nil if the request has no use for them.
func (p *Plan) observations(out *Prediction) []finish.Observation {
	if len(p.request.Above) == 0 && !p.request.Observed {
		return nil
	}
	all := make([]finish.Observation, len(out.Mean))
	for i := range all {
		if f := p.rule.head.Finish; f != nil {
			all[i] = f.Observation(out.unfinished[i])
		} else {
			all[i] = finish.NormalObservation(out.Mean[i], out.Variance[i], out.LatentVariance[i])
		}
	}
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
	inputs := observe.Key(p.asked.given[row*width:][:width])
	noise := rand.New(rand.NewPCG(place^inputs, place+inputs))
	for k, function := range draws {
		draws[k] = o.Draw(function, noise.NormFloat64())
	}
}

package engine

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/base"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

// The base is in the head, and is asked about the query's own rows: it knows levels that the map does not.

// baseAnswer is what it says of one output of one row.
type baseAnswer struct{ mean, variance, logOdds, uneven float64 }

func (a baseAnswer) addTo(r *finish.Row) {
	r.Mean, r.Doubt, r.LogOdds, r.Uneven = r.Mean+a.mean, r.Doubt+a.variance, a.logOdds, a.uneven
}

// unexplainedAt is the latent variance at which the experts know nothing of a row. Under a base
// they may have next to no signal, and that is not to be taken for being far from the data.
func unexplainedAt(h *model.Head) float64 {
	if h.Base != nil && h.Classifier == nil {
		return h.Params.Signal + h.Noise()
	}
	return h.Params.Signal
}

// unplacedLevel is one that a member's map has no feature for.
type unplacedLevel struct {
	input int
	// missed is the square of its effect, in a member whose base lacks it while another's has it. So this one gives way there.
	missed float64
}

// unplacedLevels lists a member's, given the member with the fullest base, if any has one.
func unplacedLevels(h, based *model.Head) (levels []unplacedLevel) {
	if based == nil || h.Classifier != nil {
		return nil
	}
	placed := make([]bool, h.Schema.Width())
	for _, f := range h.Map.Features {
		placed[f.Input] = placed[f.Input] || f.Kind != inputmap.Gap
	}
	own, fullest := h.Base.LevelEffects(len(placed)), based.Base.LevelEffects(len(placed))
	for input, column := range h.Schema.Origins() {
		if !placed[input] && h.Schema.Inputs[column].Width() > 1 {
			level := unplacedLevel{input: input}
			if own[input] == 0 {
				level.missed = math.Pow(h.Factor(based)*fullest[input], 2)
			}
			levels = append(levels, level)
		}
	}
	return levels
}

// uncorrected is the share of the base's posterior variance that stands at a row. The base took all that it
// leaves for noise. The experts explain a part of that, and mend its errors likewise, unless they cannot place the row's level.
func (p *memberPlanner) uncorrected(row []float64) float64 {
	if slices.ContainsFunc(p.unplaced, func(level unplacedLevel) bool { return row[level.input] > 0 }) {
		return 1
	}
	return min(p.head.Noise(), 1)
}

// askBase returns an answer for each output of some coded rows, or nil if the model has nothing to say.
func (p *memberPlanner) askBase(x []float64) []baseAnswer {
	h, outputs := p.head, p.head.Outputs()
	if h.Base == nil && h.Unevenness == nil && p.unplaced == nil {
		return nil
	}
	answers := make([]baseAnswer, len(x)/p.width*outputs)
	parallel.Spans(len(x)/p.width, 2048, func(from, to int) {
		var odds []float64
		for i := from; i < to; i++ {
			row, own := x[i*p.width:][:p.width], answers[i*outputs:][:outputs]
			own[0].uneven = h.Unevenness.Mean(row)
			switch {
			case h.Base == nil:
			case h.Classifier == nil:
				at := h.Base.At(row)
				own[0].mean, own[0].variance = at.Mean, p.uncorrected(row)*at.Variance+at.Unseen
			default:
				odds = h.Base.AppendOutputs(odds[:0], row)
				for c, v := range odds {
					own[outputs-len(odds)+c].logOdds = v
				}
			}
			for _, level := range p.unplaced {
				if row[level.input] == 1 {
					own[0].variance += level.missed
				}
			}
		}
	})
	return answers
}

// addBaseSlopes adds to a coded row's gradient what comes to it through [memberPlanner.askBase].
func (p *memberPlanner) addBaseSlopes(gradient, row []float64, by sensitivity) {
	p.head.Base.AddSlopes(gradient, row, base.Moments{Mean: by.mean, Variance: by.doubt * p.uncorrected(row), Unseen: by.doubt})
	p.head.Unevenness.AddSlopes(gradient, row, base.Moments{Mean: by.uneven})
}

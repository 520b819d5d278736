package engine

import (
	"gonum.org/v1/gonum/floats"

	"slices"

	"github.com/gpstream/gpstream/internal/core/base"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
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

// category is an input with levels that a member's map has no feature for.
type category struct {
	*schema.Column
	first  int
	placed []bool
	// missed has each level's effect in the fullest base, if this member's own lacks the column. So it gives way at such a level.
	missed []float64
}

// unplaced returns a row's level, if the map has no feature for it.
func (c *category) unplaced(row []float64) (level int, is bool) {
	level = c.Level(row[c.first:])
	return level, level != schema.NotFound && !c.placed[level]
}

// categoriesOf lists a member's, given the member with the fullest base, if any has one.
func categoriesOf(h, based *model.Head) (all []category) {
	if based == nil || h.Classifier != nil {
		return nil
	}
	first := 0
	for i := range h.Schema.Inputs {
		c := category{Column: &h.Schema.Inputs[i], first: first}
		first += c.Width()
		if c.placed = h.Map.Placed(c.Column, c.first); len(c.Levels) < 2 || !slices.Contains(c.placed, false) {
			continue
		}
		if h.Base.LevelEffects(c.first) == nil {
			c.missed = based.Base.LevelEffects(c.first)
			floats.Scale(h.Factor(based), c.missed)
		}
		all = append(all, c)
	}
	return all
}

// uncorrected is the share of the base's posterior variance that stands at a row. The base took all that it
// leaves for noise. The experts explain a part of that, and mend its errors likewise, unless they cannot place the row's level.
func (p *memberPlanner) uncorrected(row []float64) float64 {
	for i := range p.categories {
		if _, is := p.categories[i].unplaced(row); is {
			return 1
		}
	}
	return min(p.head.Noise(), 1)
}

// askBase returns an answer for each output of some coded rows, or nil if the model has nothing to say.
func (p *memberPlanner) askBase(x []float64) []baseAnswer {
	h, outputs := p.head, p.head.Outputs()
	if h.Base == nil && h.Unevenness == nil && p.categories == nil {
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
			for _, c := range p.categories {
				if level, is := c.unplaced(row); is && level < len(c.missed) {
					own[0].variance += c.missed[level] * c.missed[level]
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

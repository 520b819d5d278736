package model

import (
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Scaling describes the training targets, as the table gave them. Without a finish,
// it also takes them to what the experts see.
type Scaling struct {
	// TargetCentres holds the target's mean, or each class's share of the rows.
	TargetCentres []float64
	TargetScale   float64
}

// Limits on the target's scale. Its square, times any variance that an expert
// can give, must be a float64.
const (
	SmallestTargetScale = 1e-130
	LargestTargetScale  = 1e130
)

// Transform takes a target to what the experts see, but for any trend.
func (h *Head) Transform() finish.Transform {
	if h.Finish != nil {
		return h.Finish.Transform
	}
	return finish.Transform{Scale: finish.Identity, Unit: 1, Centre: h.Scaling.TargetCentres[0], Spread: h.Scaling.TargetScale, Slope: 1}
}

// Bounds are those that the model's answers keep within.
func (h *Head) Bounds() recipe.Bounds {
	if h.Finish == nil {
		return *recipe.NoBounds()
	}
	return recipe.Bounds{Low: h.Finish.Low, High: h.Finish.High}
}

// Classes is their number, or 0 for a regression.
func (h *Head) Classes() int { return len(h.Schema.Classes()) }

// Encoding is how the model turns rows into observations.
func (h *Head) Encoding() *observe.Encoding {
	e := &observe.Encoding{Classes: h.Classes(), Transform: h.Transform(), Extent: h.Extent, UsualNoise: h.RowNoise, Repeats: h.Repeats}
	if h.Classifier == nil {
		e.Base = h.Base
	}
	return e
}

// Survey returns some units' inputs, for choosing the model's features.
func (h *Head) Survey(units observe.Units) inputmap.Table {
	periods, _ := h.Recipe.Periods(&h.Schema) // training and reading both check them
	return units.Survey(periods)
}

// MeasureNoise sets RowNoise and Repeats from some units, under the rest of the head's encoding.
func (h *Head) MeasureNoise(units observe.Units) {
	e := h.Encoding()
	e.MeasureNoise(units)
	h.RowNoise, h.Repeats = e.UsualNoise, e.Repeats
}

// Scale is the experts' unit, in those of the observations. A number's transform has scaled it already.
func (h *Head) Scale() float64 {
	if h.Classifier == nil {
		return 1
	}
	return h.Scaling.TargetScale
}

// Split is [Head.Repeats] in the experts' units.
func (h *Head) Split() observe.Repeats {
	return observe.Repeats{Within: h.Repeats.Within / (h.Scale() * h.Scale()), Evidence: h.Repeats.Evidence}
}

// AppendScaled appends an observation's mean in the experts' units: each class's indicator is centred on its share, and scaled.
func (h *Head) AppendScaled(dst, mean []float64) []float64 {
	if h.Classifier == nil {
		return append(dst, mean...)
	}
	for c, share := range h.Scaling.TargetCentres {
		dst = append(dst, (mean[c]-share)/h.Scaling.TargetScale)
	}
	return dst
}

// Data returns observations as a GP takes them.
func (h *Head) Data(r Rows) gp.Data {
	data := gp.Data{X: r.X, Y: r.Y, Noise: r.Noise}
	if h.Classifier != nil {
		data.Y = make([]float64, 0, len(r.Y)*h.Outputs())
		for i := range r.Y {
			data.Y = h.AppendScaled(data.Y, r.At(i, h.Outputs()).Mean)
		}
	}
	if r.Tallies == nil {
		return data
	}
	data.Noise, data.Weights = make([]float64, len(r.Y)), make([]float64, len(r.Y))
	copy(data.Noise, r.Noise)
	split := h.Split()
	for i, tally := range r.Tallies {
		weight, extra := split.OfMean(tally.Weight)
		data.Weights[i], data.Noise[i] = weight, data.Noise[i]+extra
	}
	return data
}

package model

import (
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

// FarthestTarget bounds a target as the experts see it. Only a wild one can reach it.
const FarthestTarget = 1e6

// Data returns the rows as a GP takes them: a class becomes a column of 0 and 1
// for every class, centred on its share and scaled.
func (h *Head) Data(r Rows) gp.Data {
	if h.Classifier == nil {
		return gp.Data{X: r.X, Y: r.Y, Noise: r.Noise}
	}
	y := make([]float64, 0, len(r.Y)*h.Outputs())
	for _, class := range r.Y {
		for c, share := range h.Scaling.TargetCentres {
			indicator := 0.0
			if c == int(class) {
				indicator = 1
			}
			y = append(y, (indicator-share)/h.Scaling.TargetScale)
		}
	}
	return gp.Data{X: r.X, Y: y}
}

package model

import (
	"github.com/gpstream/gpstream/pkg/gp"
)

// Scaling takes coded rows and targets to about zero mean and unit variance.
type Scaling struct {
	Inputs []InputScale // those that vary; the others are ignored
	// TargetCentres holds the target's mean, or each class's share of the rows.
	TargetCentres []float64
	TargetScale   float64
}

// InputScale scales one coded input.
type InputScale struct {
	Index  int
	Centre float64
	Scale  float64
}

// Limits on the target's scale. Its square, times any variance that an expert
// can give, must be a float64.
const (
	SmallestTargetScale = 1e-130
	LargestTargetScale  = 1e130
)

// farthest bounds a scaled value. Every kernel is zero long before it, and
// squared distances stay finite.
const farthest = 1e15

// Dims is the number of columns in a scaled row. If no input varies there is
// one, which is always zero.
func (s *Scaling) Dims() int { return max(1, len(s.Inputs)) }

// Apply returns the scaled form of coded rows of the given width.
func (s *Scaling) Apply(x []float64, width int) []float64 {
	rows, dims := len(x)/width, s.Dims()
	scaled := make([]float64, rows*dims)
	for i := range rows {
		s.ApplyRow(scaled[i*dims:], x[i*width:])
	}
	return scaled
}

// ApplyRow scales one coded row into dst.
func (s *Scaling) ApplyRow(dst, row []float64) {
	for j, in := range s.Inputs {
		dst[j] = min(max((row[in.Index]-in.Centre)/in.Scale, -farthest), farthest)
	}
}

// Data returns the rows as a GP takes them: a class becomes a column of 0 and 1
// for every class, centred on its share and scaled.
func (h *Head) Data(r Rows) gp.Data {
	if h.Classifier == nil {
		return gp.Data{X: r.X, Y: r.Y}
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

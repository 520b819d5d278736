package mapfit

import (
	"math"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

// Basis is a table's rows as the fixed part of each feature sees them. Any number
// of learners may share one.
type Basis struct {
	terms  []term
	groups int
	slopes int // of all the terms
	// positions has a column for each term. For a warp it holds the segment's
	// number plus the way along it; for others, the feature's starting value.
	positions []float64
}

// term is a feature whose slopes are being learnt: one for each segment of a
// warp, or one for any other feature.
type term struct {
	inputmap.Feature
	group  int
	first  int       // the index of its first slope
	rises  []float64 // of each segment, at the start
	origin float64   // the position at which it is 0
	fixed  bool      // its slope stays, as its group's scale does the same work
}

// NewBasis prepares coded rows of the given width, in the given order.
func NewBasis(groups []inputmap.Group, x []float64, width int, order []int) *Basis {
	b := &Basis{groups: len(groups)}
	for g, features := range groups {
		for _, f := range features {
			t := term{Feature: f, group: g, first: b.slopes, rises: []float64{1}}
			t.fixed = f.Kind == inputmap.Cosine || f.Kind == inputmap.Sine
			if f.Kind == inputmap.Warp {
				t.rises = make([]float64, len(f.Knots)-1)
				for k := range t.rises {
					t.rises[k] = f.Heights[k+1] - f.Heights[k]
				}
				t.origin = t.position(f.Centre)
			}
			b.terms, b.slopes = append(b.terms, t), b.slopes+len(t.rises)
		}
	}
	b.positions = make([]float64, len(order)*len(b.terms))
	parallel.Spans(len(order), 4096, func(from, to int) {
		for i := from; i < to; i++ {
			row, positions := x[order[i]*width:], b.row(int32(i))
			for j := range b.terms {
				positions[j] = b.terms[j].position(row[b.terms[j].Input])
			}
		}
	})
	return b
}

func (b *Basis) row(i int32) []float64 { return b.positions[int(i)*len(b.terms):][:len(b.terms)] }

func (t *term) position(x float64) float64 {
	switch {
	case t.Kind != inputmap.Warp:
		return t.At(x)
	case math.IsNaN(x):
		return t.origin
	}
	const farthest = 1e6 // in segments; a row beyond would only overflow the gradients
	k, along := inputmap.Segment(t.Knots, (x-t.Centre)/t.Scale)
	return float64(k) + min(max(along, -farthest), farthest)
}

// split undoes position.
func (t *term) split(position float64) (segment int, along float64) {
	segment = min(max(int(position), 0), len(t.rises)-1)
	return segment, position - float64(segment)
}

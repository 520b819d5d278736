// Package inputmap takes coded rows to the coordinates in which the kernel
// measures distance: first a feature or a few for each input, then perhaps some
// more that a small network makes of those. Package mapfit learns them.
package inputmap

import (
	"errors"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

// Map is safe for concurrent use. A row's coordinates do not depend on the rows
// mapped with it, to the last bit.
type Map struct {
	Features []Feature // an input that never varies has none
	Network  *Network  // may be nil
}

// Dims is the number of coordinates. If no input varies there is one, which is always zero.
func (m *Map) Dims() int {
	if m.Network != nil {
		return len(m.Features) + m.Network.outputs()
	}
	return max(1, len(m.Features))
}

// Apply returns the coordinates of coded rows of the given width.
func (m *Map) Apply(x []float64, width int) []float64 {
	rows, dims := len(x)/width, m.Dims()
	z := make([]float64, rows*dims)
	parallel.Spans(rows, 16*networkBlock, func(from, to int) {
		for first := from; first < to; first += networkBlock {
			for j := range m.Features {
				m.Features[j].fill(z[first*dims+j:], dims, x[first*width:min(first+networkBlock, to)*width], width)
			}
		}
		if m.Network != nil {
			m.Network.extend(z[from*dims:to*dims], len(m.Features))
		}
	})
	return z
}

// Placed says which of a column's levels have a feature, given its first coded input.
func (m *Map) Placed(c *schema.Column, first int) []bool {
	placed := make([]bool, len(c.Levels))
	for _, f := range m.Features {
		level := f.Input - first
		if f.Kind == Level && f.Input == first {
			level = f.Number - 1
		} else if f.Kind != Linear || c.Numbered {
			continue
		}
		if level >= 0 && level < len(placed) {
			placed[level] = true
		}
	}
	return placed
}

// Validate checks a map that was decoded, for coded rows of the given width.
func (m *Map) Validate(width int) error {
	const mostFeaturesOfAnInput = 2 * mostNumberedLevels
	if len(m.Features) > mostFeaturesOfAnInput*width {
		return errors.New("the map has too many features for the schema")
	}
	for j := range m.Features {
		if err := m.Features[j].validate(width); err != nil {
			return err
		}
	}
	if m.Network == nil {
		return nil
	}
	return m.Network.validate(len(m.Features))
}

package mapfit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/linalg"
)

// The network's widths.
const (
	hiddenUnits  = 64
	learntInputs = 8
)

// weights is everything that is learnt, or a gradient in it. The fields are runs of all.
type weights struct {
	all []float64

	sds    []float64 // the logarithms of the signal's and the noise's
	scales []float64 // the logarithm of each group's
	slopes []float64 // the logarithm of each segment's or level's, over its start

	network                       []float64 // empty if there is none, and otherwise the rest
	first, second, output, direct []float64 // a row for each unit
	firstBias, secondBias         []float64
}

func newWeights(b *Basis, network bool) weights {
	var w weights
	type run struct {
		field *[]float64
		size  int
	}
	runs, features := []run{{&w.sds, 2}, {&w.scales, b.groups}, {&w.slopes, b.slopes}}, len(b.terms)
	if network {
		runs = append(runs, run{&w.first, hiddenUnits * features}, run{&w.second, hiddenUnits * hiddenUnits},
			run{&w.output, learntInputs * hiddenUnits}, run{&w.direct, learntInputs * features},
			run{&w.firstBias, hiddenUnits}, run{&w.secondBias, hiddenUnits})
	}
	size := 0
	for _, r := range runs {
		size += r.size
	}
	w.all = make([]float64, size)
	rest := w.all
	for _, r := range runs {
		*r.field, rest = rest[:r.size:r.size], rest[r.size:]
	}
	w.network = w.all[2+b.groups+b.slopes:]
	return w
}

func (w *weights) hasNetwork() bool { return len(w.network) > 0 }

// compiled is the weights in the form that a batch uses.
type compiled struct {
	signal, noise  float64
	scales         []float64 // for each term
	rises, heights []float64 // for each segment; the height is that of its start

	first, second, output, direct     linalg.Matrix
	firstT, secondT, outputT, directT linalg.Matrix
	spare                             []float64
}

func (c *compiled) update(l *Learner) {
	b, w := l.basis, &l.weights
	c.signal, c.noise = math.Exp(2*w.sds[0]), math.Exp(2*w.sds[1])
	c.scales, c.rises, c.heights = c.scales[:0], c.rises[:0], c.heights[:0]
	for j := range b.terms {
		t, height := &b.terms[j], 0.0
		c.scales = append(c.scales, math.Exp(w.scales[t.group]))
		for k, rise := range t.rises {
			rise *= math.Exp(w.slopes[t.first+k])
			c.rises, c.heights = append(c.rises, rise), append(c.heights, height)
			height += rise
		}
		floats.AddConst(-c.feature(t, t.origin), c.heights[t.first:])
	}
	if !w.hasNetwork() {
		return
	}
	c.first.Load(c.gated(w.first, l.gates), len(b.terms))
	c.direct.Load(c.gated(w.direct, l.gates), len(b.terms))
	c.second.Load(w.second, hiddenUnits)
	c.output.Load(w.output, hiddenUnits)
	c.firstT.Transpose(&c.first)
	c.directT.Transpose(&c.direct)
	c.secondT.Transpose(&c.second)
	c.outputT.Transpose(&c.output)
}

func (c *compiled) feature(t *term, position float64) float64 {
	k, along := t.split(position)
	return c.heights[t.first+k] + along*c.rises[t.first+k]
}

// gated returns a layer with each column times its gate, until the next call.
func (c *compiled) gated(layer, gates []float64) []float64 {
	c.spare = append(c.spare[:0], layer...)
	for row := range slices.Chunk(c.spare, len(gates)) {
		floats.Mul(row, gates)
	}
	return c.spare
}

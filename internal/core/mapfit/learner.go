// Package mapfit learns an [inputmap.Map] together with the kernel's
// hyperparameters, by Adam on the leave-one-out loss of small batches of rows.
// A step costs the same whatever the size of the table, and the result depends
// on the seed alone, not on the number of cores.
package mapfit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/pkg/gp"
)

// Learner is a map in the making. It is not safe for concurrent use.
type Learner struct {
	basis   *Basis
	targets gp.Data // for each row of the basis; X is not used
	outputs int
	kernel  gp.Kernel
	weights weights
	// gates scale each feature on its way into the network, so that inputs which
	// seemed irrelevant before the network was added start out quiet.
	gates    []float64
	compiled compiled
}

// NewLearner starts with equal scales and no network. The targets are those of the basis's rows, and need no X.
func NewLearner(b *Basis, targets gp.Data, kernel gp.Kernel) *Learner {
	l := &Learner{basis: b, targets: targets, outputs: len(targets.Y) * len(b.terms) / len(b.positions), kernel: kernel, weights: newWeights(b, false)}
	l.weights.sds[1] = math.Log(0.3)
	power := 0.25
	if b.groups > 30 {
		power = 0.5 // or all rows would start unrelated, with no gradient to follow
	}
	floats.AddConst(-power*math.Log(float64(b.groups))-0.4, l.weights.scales)
	return l
}

// WithKernel returns a copy that goes on with another kernel, or the same.
func (l *Learner) WithKernel(kernel gp.Kernel) *Learner {
	fork := l.fork(l.weights.hasNetwork())
	fork.kernel = kernel
	return fork
}

func (l *Learner) fork(network bool) *Learner {
	fork := &Learner{basis: l.basis, targets: l.targets, outputs: l.outputs, kernel: l.kernel, gates: l.gates, weights: newWeights(l.basis, network)}
	copy(fork.weights.all, l.weights.all)
	return fork
}

// WithNetwork returns a copy that has a network. A new one is faint, and so changes little at first.
func (l *Learner) WithNetwork(rng *rand.Rand) *Learner {
	fork := l.fork(true)
	if l.weights.hasNetwork() {
		return fork
	}
	w := &fork.weights
	draw := func(values []float64, sd float64) {
		for i := range values {
			values[i] = sd * rng.NormFloat64()
		}
	}
	draw(w.first, 1/math.Sqrt(float64(l.basis.groups)))
	draw(w.firstBias, 0.5)
	draw(w.second, 1/math.Sqrt(hiddenUnits))
	draw(w.output, 0.1/math.Sqrt(hiddenUnits))
	draw(w.direct, 0.01/math.Sqrt(float64(l.basis.groups)))
	high := slices.Sorted(slices.Values(w.scales))[len(w.scales)*9/10]
	for _, t := range l.basis.terms {
		fork.gates = append(fork.gates, math.Exp(min(0, w.scales[t.group]-high)/2))
	}
	return fork
}

// valueOr returns a row's entry of a column that may be nil.
func valueOr(column []float64, row int32, usual float64) float64 {
	if column == nil {
		return usual
	}
	return column[row]
}

func (l *Learner) dims() int {
	if l.weights.hasNetwork() {
		return len(l.basis.terms) + learntInputs
	}
	return len(l.basis.terms)
}

// Result returns the map and the hyperparameters as they stand. A group's scale
// becomes its features' length.
func (l *Learner) Result() (inputmap.Map, gp.Params) {
	c, w := &l.compiled, &l.weights
	c.update(l)
	var m inputmap.Map
	p := gp.Params{Kernel: l.kernel, Signal: c.signal, Noise: c.noise, Lengths: slices.Repeat([]float64{1}, l.dims())}
	for j, t := range l.basis.terms {
		f := t.Feature
		if f.Kind == inputmap.Warp {
			last := t.first + len(t.rises) - 1
			f.Heights = append(slices.Clone(c.heights[t.first:last+1]), c.heights[last]+c.rises[last])
		} else {
			f.Scale /= c.rises[t.first]
		}
		m.Features, p.Lengths[j] = append(m.Features, f), 1/c.scales[j]
	}
	if w.hasNetwork() {
		layer := func(weights, biases []float64) inputmap.Layer {
			return inputmap.Layer{Weights: slices.Clone(weights), Biases: slices.Clone(biases)}
		}
		none := make([]float64, learntInputs) // distances do not see a bias on the outputs
		m.Network = &inputmap.Network{Second: layer(w.second, w.secondBias), Output: layer(w.output, none)}
		m.Network.First = layer(c.gated(w.first, l.gates), w.firstBias)
		m.Network.Direct = layer(c.gated(w.direct, l.gates), none)
	}
	return m, p
}

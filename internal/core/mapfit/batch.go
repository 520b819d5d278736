package mapfit

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/linalg"
)

// batch takes some rows through the map and the loss, and the gradient back again.
type batch struct {
	leaveOneOut
	rows     []int32
	gradient weights

	features, first, second, learnt linalg.Matrix
	firstSlopes, secondSlopes       linalg.Matrix // of the activations

	dLearnt, dSecond, dFirst, dFeatures linalg.Matrix
	left, right, product                linalg.Matrix
	row, byHeight                       []float64
}

// evaluate sets the loss and the gradient, and reports whether they exist.
func (b *batch) evaluate(l *Learner) bool {
	b.forward(l)
	b.y.Zero(l.outputs, len(b.rows))
	b.ownNoise, b.rowWeights = b.ownNoise[:0], b.rowWeights[:0]
	for i, row := range b.rows {
		b.ownNoise, b.rowWeights = append(b.ownNoise, valueOr(l.targets.Noise, row, 0)), append(b.rowWeights, valueOr(l.targets.Weights, row, 1))
		for c, y := range l.targets.Y[int(row)*l.outputs:][:l.outputs] {
			b.y.Set(c, i, y)
		}
	}
	kernel, _ := linalg.KernelNamed(string(l.kernel))
	if !b.leaveOneOut.evaluate(kernel, l.compiled.signal, l.compiled.noise) {
		return false
	}
	clear(b.gradient.all)
	b.gradient.sds[0], b.gradient.sds[1] = b.signalSlope, b.noiseSlope
	if l.weights.hasNetwork() {
		b.backThroughNetwork(l)
	} else {
		b.dFeatures.Zero(len(b.rows), len(l.basis.terms))
	}
	b.backThroughFeatures(l)
	return true
}

// forward sets z.
func (b *batch) forward(l *Learner) {
	c, terms, lanes := &l.compiled, l.basis.terms, linalg.Lanes()
	b.features.Zero(len(b.rows), len(terms))
	b.row = slices.Grow(b.row[:0], l.dims())[:len(terms)]
	for i, row := range b.rows {
		for j, position := range l.basis.row(row) {
			b.row[j] = c.feature(&terms[j], position)
		}
		b.features.SetRow(i, b.row)
	}
	if l.weights.hasNetwork() {
		b.first.Product(&b.features, &c.first)
		activate(&b.first, &b.firstSlopes, l.weights.firstBias)
		b.second.Product(&b.first, &c.second)
		activate(&b.second, &b.secondSlopes, l.weights.secondBias)
		b.learnt.Product(&b.second, &c.output)
		b.learnt.AddProduct(1, &b.features, &c.direct)
	}
	b.z.Reset(len(b.rows), l.dims())
	for p := range b.z.Panels() {
		z, features := b.z.Panel(p), b.features.Panel(p)
		for j, scale := range c.scales {
			for at := j * lanes; at < (j+1)*lanes; at++ {
				z[at] = scale * features[at]
			}
		}
		if l.weights.hasNetwork() {
			copy(z[len(terms)*lanes:], b.learnt.Panel(p)[:learntInputs*lanes])
		}
	}
}

func activate(m, slopes *linalg.Matrix, biases []float64) {
	lanes := linalg.Lanes()
	slopes.Reset(m.Rows(), m.Cols())
	for p := range m.Panels() {
		values, own := m.Panel(p), slopes.Panel(p)
		for j, bias := range biases {
			for at := j * lanes; at < (j+1)*lanes; at++ {
				values[at], own[at] = inputmap.Ramp(values[at] + bias)
			}
		}
	}
}

// backThroughNetwork sets the network's gradient, and what it passes on to the features.
func (b *batch) backThroughNetwork(l *Learner) {
	c, g := &l.compiled, &b.gradient
	b.dLearnt.Zero(len(b.rows), learntInputs)
	for p := range b.dLearnt.Panels() {
		copy(b.dLearnt.Panel(p), b.dz.Panel(p)[len(l.basis.terms)*linalg.Lanes():][:learntInputs*linalg.Lanes()])
	}
	b.dSecond.Product(&b.dLearnt, &c.outputT)
	b.dSecond.MultiplyEntries(&b.secondSlopes)
	b.dFirst.Product(&b.dSecond, &c.secondT)
	b.dFirst.MultiplyEntries(&b.firstSlopes)
	b.dFeatures.Product(&b.dFirst, &c.firstT)
	b.dFeatures.AddProduct(1, &b.dLearnt, &c.directT)

	b.right.Transpose(&b.second)
	b.layerGradient(g.output, nil, &b.dLearnt)
	b.right.Transpose(&b.first)
	b.layerGradient(g.second, g.secondBias, &b.dSecond)
	b.right.Transpose(&b.features)
	b.layerGradient(g.first, g.firstBias, &b.dFirst)
	b.layerGradient(g.direct, nil, &b.dLearnt)
	for _, layer := range [][]float64{g.first, g.direct} {
		for row := range slices.Chunk(layer, len(l.gates)) {
			floats.Mul(row, l.gates)
		}
	}
}

// layerGradient stores the gradient of a layer whose inputs are in b.right, transposed.
func (b *batch) layerGradient(weights, biases []float64, dOutputs *linalg.Matrix) {
	b.left.Transpose(dOutputs)
	b.product.Product(&b.left, &b.right)
	b.product.Store(weights)
	b.left.RowSums(biases)
}

// backThroughFeatures sets the gradient of the scales and the slopes.
func (b *batch) backThroughFeatures(l *Learner) {
	c, g, terms, lanes := &l.compiled, &b.gradient, l.basis.terms, linalg.Lanes()
	// A feature is its segment's starting height, plus part of that segment's rise.
	b.byHeight = slices.Grow(b.byHeight[:0], len(g.slopes))[:len(g.slopes)]
	clear(b.byHeight)
	for i, row := range b.rows {
		p, lane := i/lanes, i%lanes
		z, dz, dFeatures := b.z.Panel(p)[lane:], b.dz.Panel(p)[lane:], b.dFeatures.Panel(p)[lane:]
		for j, position := range l.basis.row(row) {
			t := &terms[j]
			g.scales[t.group] += dz[j*lanes] * z[j*lanes]
			d := dFeatures[j*lanes] + c.scales[j]*dz[j*lanes]
			k, along := t.split(position)
			b.byHeight[t.first+k] += d
			g.slopes[t.first+k] += d * along
		}
	}
	for j := range terms {
		t := &terms[j]
		slopes, byHeight := g.slopes[t.first:][:len(t.rises)], b.byHeight[t.first:][:len(t.rises)]
		if t.fixed {
			clear(slopes)
			continue
		}
		// The height at the origin is taken from every row's.
		total := floats.Sum(byHeight)
		k, along := t.split(t.origin)
		byHeight[k] -= total
		slopes[k] -= total * along
		above := 0.0
		for k := len(slopes) - 1; k >= 0; k-- {
			slopes[k] = (slopes[k] + above) * c.rises[t.first+k]
			above += byHeight[k]
		}
	}
}

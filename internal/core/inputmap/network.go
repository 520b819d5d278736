package inputmap

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/gpstream/gpstream/internal/linalg"
)

// Network has two hidden layers, and a linear path beside them that can turn the axes:
//
//	outputs = Output(ramp(Second(ramp(First(features))))) + Direct(features)
type Network struct {
	First, Second, Output, Direct Layer

	packing            sync.Once
	packed, transposed [4]linalg.Matrix
}

// Layer is an affine function.
type Layer struct {
	Weights []float64 // a row for each output
	Biases  []float64
}

// Ramp is the activation, (a + √(a² + 1) − 1)/2, with its slope. It is a smooth
// rectifier that needs no exponential.
func Ramp(a float64) (value, slope float64) {
	root := math.Sqrt(a*a + 1)
	return (a + root - 1) / 2, (1 + a/root) / 2
}

func (n *Network) layers() [4]*Layer { return [...]*Layer{&n.First, &n.Second, &n.Output, &n.Direct} }

func (n *Network) outputs() int { return len(n.Output.Biases) }

// networkBlock is how many rows go through at once, and stay in the cache.
const networkBlock = 96

type activations struct{ features, first, second, outputs linalg.Matrix }

var spareActivations = sync.Pool{New: func() any { return new(activations) }}

func (n *Network) pack() {
	n.packing.Do(func() {
		for i, l := range n.layers() {
			n.packed[i].Load(l.Weights, len(l.Weights)/len(l.Biases))
			n.transposed[i].Transpose(&n.packed[i])
		}
	})
}

func (a *activations) load(z []float64, features, dims int) {
	a.features.Zero(len(z)/dims, features)
	for i := range a.features.Rows() {
		a.features.SetRow(i, z[i*dims:][:features])
	}
}

// extend fills in the coordinates that follow the features in each row of z.
func (n *Network) extend(z []float64, features int) {
	n.pack()
	a := spareActivations.Get().(*activations)
	defer spareActivations.Put(a)
	dims := features + n.outputs()
	for block := range slices.Chunk(z, networkBlock*dims) {
		rows := len(block) / dims
		a.load(block, features, dims)
		a.first.Product(&a.features, &n.packed[0])
		a.first.Ramp(n.First.Biases)
		a.second.Product(&a.first, &n.packed[1])
		a.second.Ramp(n.Second.Biases)
		a.outputs.Product(&a.second, &n.packed[2])
		a.outputs.AddProduct(1, &a.features, &n.packed[3])
		for i := range rows {
			outputs := block[i*dims+features:][:n.outputs()]
			a.outputs.Row(outputs, i)
			for j, v := range outputs {
				outputs[j] = clamp(v + n.Output.Biases[j] + n.Direct.Biases[j])
			}
		}
	}
}

func (n *Network) validate(features int) error {
	const mostUnits, largestWeight = 1024, 1e12
	inputs := [...]int{features, len(n.First.Biases), len(n.Second.Biases), features}
	for i, l := range n.layers() {
		if units := len(l.Biases); units < 1 || units > mostUnits || inputs[i] < 1 || len(l.Weights) != units*inputs[i] {
			return errors.New("the network's layers do not fit each other")
		}
		if !within(l.Weights, largestWeight) || !within(l.Biases, largestWeight) {
			return errors.New("the network's weights are out of range")
		}
	}
	if len(n.Direct.Biases) != n.outputs() {
		return errors.New("the network's two paths differ in width")
	}
	return nil
}

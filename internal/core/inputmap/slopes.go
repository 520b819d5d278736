package inputmap

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/linalg"
)

// PullBack takes the gradient of some function in each row's coordinates z to that in its coded inputs x.
// It overwrites the former. A missing input has no slope.
func (m *Map) PullBack(gradients, x, z []float64, width int) []float64 {
	dims, pulled := m.Dims(), make([]float64, len(x))
	if m.Network != nil {
		m.Network.pullBack(gradients, z, len(m.Features))
	}
	for i := range len(x) / width {
		for j := range m.Features {
			f := &m.Features[j]
			pulled[i*width+f.Input] += gradients[i*dims+j] * f.slope(x[i*width+f.Input])
		}
	}
	return pulled
}

// slope is the derivative of [Feature.At]. At a warp's knot it is the mean of the two sides'.
func (f *Feature) slope(x float64) float64 {
	if math.IsNaN(x) || math.Abs(f.At(x)) >= Farthest {
		return 0
	}
	switch f.Kind {
	case Linear:
		return 1 / f.Scale
	case Cosine:
		return -2 * math.Pi / f.Period * math.Sin(2*math.Pi*Phase(x, f.Period)) / f.Scale
	case Sine:
		return 2 * math.Pi / f.Period * math.Cos(2*math.Pi*Phase(x, f.Period)) / f.Scale
	case Warp:
		rise := func(k int) float64 { return (f.Heights[k+1] - f.Heights[k]) / (f.Knots[k+1] - f.Knots[k]) / f.Scale }
		k, along := Segment(f.Knots, (x-f.Centre)/f.Scale)
		if along == 1 && k+2 < len(f.Knots) { // as values that repeat in a table often are
			return (rise(k) + rise(k+1)) / 2
		}
		return rise(k)
	}
	return 0
}

// pullBack adds to each row's gradient in the features what comes to them through the network.
func (n *Network) pullBack(gradients, z []float64, features int) {
	n.pack()
	a := spareActivations.Get().(*activations)
	defer spareActivations.Put(a)
	dims, through := features+n.outputs(), make([]float64, features)
	var firstSlopes, secondSlopes linalg.Matrix
	for block := range slices.Chunk(gradients, networkBlock*dims) {
		rows := len(block) / dims
		a.load(z[:len(block)], features, dims)
		z = z[len(block):]
		a.first.Product(&a.features, &n.packed[0])
		firstSlopes.Copy(&a.first)
		a.first.Ramp(n.First.Biases)
		secondSlopes.Product(&a.first, &n.packed[1])

		a.outputs.Zero(rows, n.outputs())
		for i := range rows {
			a.outputs.SetRow(i, block[i*dims+features:][:n.outputs()])
		}
		a.second.Product(&a.outputs, &n.transposed[2])
		timesRampSlope(&a.second, &secondSlopes, n.Second.Biases)
		a.first.Product(&a.second, &n.transposed[1])
		timesRampSlope(&a.first, &firstSlopes, n.First.Biases)
		a.features.Product(&a.first, &n.transposed[0])
		a.features.AddProduct(1, &a.outputs, &n.transposed[3])
		for i := range rows {
			a.features.Row(through, i)
			for j, v := range through {
				block[i*dims+j] += v
			}
		}
	}
}

// timesRampSlope multiplies m by the slope of [Ramp] at each of a layer's sums.
func timesRampSlope(m, sums *linalg.Matrix, biases []float64) {
	lanes := linalg.Lanes()
	for p := range m.Panels() {
		panel, at := m.Panel(p), sums.Panel(p)
		for j, bias := range biases {
			for i := j * lanes; i < (j+1)*lanes; i++ {
				_, slope := Ramp(at[i] + bias)
				panel[i] *= slope
			}
		}
	}
}

// AddSlopes adds to a coded row's gradient those of [Outlook.Trend] and [Outlook.Variance], each times a factor.
func (e *Extent) AddSlopes(gradient, row []float64, ofTrend, ofVariance float64) {
	var farthest, carried float64
	for _, r := range e.Ranges {
		beyond := max(math.Abs(r.Position(row[r.Input]))-1, 0)
		farthest, carried = max(farthest, beyond), carried+math.Abs(r.Slope)*beyond
	}
	doubted, byFarthest := min(max(farthest/8, 0.25), 1), 0.0
	if doubted > 0.25 && doubted < 1 {
		byFarthest = 2 * carried * carried * doubted / 8
	}
	if farthest < 2 {
		byFarthest += e.TrendVariance * 2 * math.Pow(farthest/2, 3)
	}
	for _, r := range e.Ranges {
		position := r.Position(row[r.Input])
		if math.IsNaN(row[r.Input]) || math.Abs(position) >= farthestPosition {
			continue
		}
		slope := ofTrend * r.Slope
		if r.Slope != 0 {
			slope += ofVariance * 6 * e.TrendError * position
		}
		if beyond := math.Abs(position) - 1; beyond > 0 {
			byBeyond := 2 * carried * doubted * doubted * math.Abs(r.Slope)
			if beyond == farthest {
				byBeyond += byFarthest
			}
			slope += ofVariance * math.Copysign(byBeyond, position)
		}
		gradient[r.Input] += slope / r.Reach
	}
}

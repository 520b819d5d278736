package inputmap

import "math"

// A warp gives a number one coordinate. Cut into steps it has several, each of which rises over a part of its
// range. The squared distance between two rows then grows as their difference does, and not as its square. So one input that is far off
// does not hide how alike the others are, as with the product of Laplace kernels that a forest of random trees tends to (Balog and others, 2016).

// InSteps returns the groups with each warp cut into steps.
func InSteps(groups []Group) []Group {
	const mostInAll, mostOfAWarp = 128, 12
	bends := func(g Group) bool { return g[0].Kind == Warp && len(g[0].Knots) > 2 }
	warps := 0
	for _, g := range groups {
		if bends(g) {
			warps++
		}
	}
	cut := make([]Group, len(groups))
	for i, g := range groups {
		if cut[i] = g; bends(g) {
			cut[i] = g[0].steps(min(max(mostInAll/warps, 2), mostOfAWarp, len(g[0].Knots)-1))
		}
	}
	return cut
}

// steps are warps that are flat but for one segment. The first and the last run on beyond the data.
func (f Feature) steps(count int) (g Group) {
	knots, last := f.Knots, len(f.Knots)-1
	rise := math.Sqrt(6 / float64(count)) // which gives them about unit spread in all
	for k := range count {
		f.Knots, f.Heights = []float64{knots[k*last/count], knots[(k+1)*last/count]}, []float64{0, rise}
		if k > 0 {
			f.Knots, f.Heights = append([]float64{knots[0]}, f.Knots...), append([]float64{0}, f.Heights...)
		}
		if k < count-1 {
			f.Knots, f.Heights = append(f.Knots, knots[last]), append(f.Heights, rise)
		}
		g = append(g, f)
	}
	return g
}

// IsStep reports whether a feature is a warp with a flat part.
func (f *Feature) IsStep() bool { return f.Kind == Warp && !rising(f.Heights, LeastStep) }

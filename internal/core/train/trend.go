package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
)

// mostTrendRows is the sample that a trend is fitted to.
const mostTrendRows = 20_000

// withTrend returns the target less a linear trend in the inputs along which the
// rows show that it carries on, or nil if there is none to speak of. A stationary
// GP falls back to the mean beyond the data, and so it falls back to the trend.
func (t *trainer) withTrend(from *target) *target {
	const rowsForEach, mostInputs, leastShare = 10, 100, 0.1
	sample := t.tame(places(0, min(len(t.order), mostTrendRows)))
	if dims := t.plain.Dims(); t.head.Classifier != nil || len(t.ranges) == 0 || dims > mostInputs || len(sample) < rowsForEach*(dims+5) {
		return nil
	}
	width, rows := t.head.Schema.Width(), t.mapped(t.plain, from, sample)
	slopes, residuals := leastSquares(rows.X, rows.Y)
	extent, positions := inputmap.Extent{Ranges: slices.Clone(t.ranges)}, make([]float64, len(sample))
	for k, r := range extent.Ranges {
		j := slices.IndexFunc(t.plain.Features, func(f inputmap.Feature) bool { return f.Kind == inputmap.Linear && f.Input == r.Input })
		if j < 0 || slopes == nil {
			continue
		}
		for i, place := range sample {
			positions[i] = r.Position(t.data.X[t.order[place]*width+r.Input])
		}
		if slope := slopes[j] * r.Reach / t.plain.Features[j].Scale; carriesOn(slope, positions, residuals) {
			extent.Ranges[k].Slope = slope
		}
	}

	rest := make([]float64, len(t.order))
	for place, row := range t.order {
		rest[place] = from.y[place] - extent.At(t.data.X[row*width:]).Trend
	}
	centre, spread := inputmap.Spread((&target{y: rest}).at(sample).Y)
	if extent.Trended() == nil || spread*spread >= (1-leastShare)*stat.PopVariance(rows.Y, nil) {
		return nil
	}
	// What is left gets unit spread again, for the bounds and starting points of every fit assume that.
	spread = max(spread, 1e-6)
	transform := from.transform
	if transform.Scale == finish.Log {
		transform.Top += growthRoom(transform.Spread)
	}
	transform.Centre, transform.Spread = transform.Centre+transform.Spread*centre, transform.Spread*spread
	for _, g := range from.extent.Gaps {
		extent.Gaps = append(extent.Gaps, inputmap.GapNoise{Input: g.Input, Variance: g.Variance / (spread * spread)})
	}
	out := t.newTarget(transform, extent.Gaps)
	for k := range extent.Ranges {
		extent.Ranges[k].Slope /= spread
	}
	extent.TrendVariance = max(1/(spread*spread)-1, leastShare)
	out.extent = extent
	for place := range out.y {
		out.y[place] = (rest[place] - centre) / spread
	}
	return out
}

// growthRoom is how much higher the top of a log scale is under a trend, since growth may go on for a while.
func growthRoom(spread float64) float64 { return min(2*spread, 5) }

// leastSquares fits y to the columns of x and a constant. It returns nil if it cannot.
func leastSquares(x, y []float64) (slopes, residuals []float64) {
	n, dims := len(y), len(x)/len(y)
	var design mat.Dense
	design.Augment(mat.NewDense(n, dims, x), mat.NewDense(n, 1, slices.Repeat([]float64{1}, n)))
	var gram mat.SymDense
	gram.SymOuterK(1, design.T())
	for j := range dims {
		gram.SetSym(j, j, (1+1e-9)*gram.At(j, j)+1e-9) // a column's levels add up to the constant
	}
	var factor mat.Cholesky
	var moments, weights, fitted mat.VecDense
	moments.MulVec(design.T(), mat.NewVecDense(n, y))
	if !factor.Factorize(&gram) || factor.SolveVecTo(&weights, &moments) != nil {
		return nil, nil
	}
	fitted.MulVec(&design, &weights)
	return weights.RawVector().Data[:dims], floats.SubTo(make([]float64, n), y, fitted.RawVector().Data)
}

// carriesOn reports whether an input's overall slope also holds from end to end:
// between each fifth of the rows and the next, within 30% and beyond doubt.
func carriesOn(slope float64, positions, residuals []float64) bool {
	const parts, tolerance = 5, 0.3
	sorted, order := slices.Clone(positions), make([]int, len(positions))
	floats.ArgsortStable(sorted, order)
	var position, residual, variance [parts]float64
	for k := range parts {
		from, to := k*len(order)/parts, (k+1)*len(order)/parts
		var values []float64
		for _, i := range order[from:to] {
			values = append(values, residuals[i])
		}
		position[k] = stat.Mean(sorted[from:to], nil)
		residual[k], variance[k] = stat.MeanVariance(values, nil)
		variance[k] /= float64(to - from)
	}
	// A long thin tail is most of the range, and the fifths say nothing of it.
	if position[0] > -0.5 || position[parts-1] < 0.5 {
		return false
	}
	for k := range parts - 1 {
		allowed := tolerance * math.Abs(slope) * (position[k+1] - position[k])
		if !(math.Abs(residual[k+1]-residual[k]) < allowed && math.Sqrt(variance[k]+variance[k+1]) < allowed) {
			return false
		}
	}
	return true
}

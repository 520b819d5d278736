// Package trend takes a linear trend out of a target. A stationary GP falls back to
// the mean beyond its rows, and so it then falls back to the trend.
package trend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
)

const (
	mostRows   = 20_000 // the sample that a trend is fitted to
	leastShare = 0.1    // of the target's variance, that is worth a trend
)

// linear is least squares on every input of a head with a plain map and no trend.
type linear struct {
	head      *model.Head
	sample    observe.Units
	y         []float64
	slopes    []float64 // for each of the head's ranges
	residuals []float64
}

func fitLinear(h *model.Head, units observe.Units) linear {
	l := linear{head: h, sample: units.First(mostRows).Tame(), slopes: make([]float64, len(h.Extent.Ranges))}
	rows := h.Encoding().Observe(l.sample, h.Map)
	slopes, residuals := LeastSquares(rows.X, rows.Y)
	l.y, l.residuals = rows.Y, residuals
	for k, r := range h.Extent.Ranges {
		j := slices.IndexFunc(h.Map.Features, func(f inputmap.Feature) bool { return f.Kind == inputmap.Linear && f.Input == r.Input })
		if j >= 0 && slopes != nil {
			l.slopes[k] = slopes[j] * r.Reach / h.Map.Features[j].Scale
		}
	}
	return l
}

// along returns the ranges with the slopes of some inputs, and the mean and the sd of what those leave.
func (l linear) along(inputs []int) (extent inputmap.Extent, centre, spread float64) {
	extent.Ranges = slices.Clone(l.head.Extent.Ranges)
	for k, r := range extent.Ranges {
		if slices.Contains(inputs, r.Input) {
			extent.Ranges[k].Slope = l.slopes[k]
		}
	}
	rest := slices.Clone(l.y)
	for i := range rest {
		rest[i] -= extent.Trend(l.sample.Inputs(i))
	}
	centre, spread = inputmap.Spread(rest)
	return extent, centre, spread
}

// Inputs returns the coded inputs along which the units show that a trend carries on, or nil if
// there is none to speak of. The head has a plain map.
func Inputs(h *model.Head, units observe.Units) (inputs []int) {
	const rowsForEach, mostInputs = 10, 100
	if dims := h.Map.Dims(); h.Classifier != nil || len(h.Extent.Ranges) == 0 || dims > mostInputs || units.Len() < rowsForEach*(dims+5) {
		return nil
	}
	l := fitLinear(h, units)
	positions := make([]float64, len(l.y))
	for k, r := range h.Extent.Ranges {
		for i := range positions {
			positions[i] = r.Position(l.sample.Inputs(i)[r.Input])
		}
		if l.slopes[k] != 0 && carriesOn(l.slopes[k], positions, l.residuals) {
			inputs = append(inputs, r.Input)
		}
	}
	if _, _, spread := l.along(inputs); spread*spread >= (1-leastShare)*stat.PopVariance(l.y, nil) {
		return nil
	}
	return inputs
}

// Fit returns a copy of a head with a plain map, which has a trend along some inputs.
func Fit(from *model.Head, units observe.Units, inputs []int) *model.Head {
	h, f := *from, *from.Finish
	extent, centre, spread := fitLinear(from, units).along(inputs)
	// What is left gets unit spread again, for the bounds and starting points of every fit assume that.
	spread = max(spread, 1e-6)
	t := &f.Transform
	if t.Scale == finish.Log {
		t.Top += GrowthRoom(t.Spread)
	}
	t.Centre, t.Spread = t.Centre+t.Spread*centre, t.Spread*spread
	for k := range extent.Ranges {
		extent.Ranges[k].Slope /= spread
	}
	for _, g := range from.Extent.Gaps {
		extent.Gaps = append(extent.Gaps, inputmap.GapNoise{Input: g.Input, Variance: g.Variance / (spread * spread)})
	}
	extent.TrendVariance = max(1/(spread*spread)-1, leastShare)
	h.Finish, h.Extent = &f, extent
	h.MeasureNoise(units)
	return &h
}

// SetError enters the variance of the trend's estimate in a head that has its hyperparameters, for so many units.
func SetError(h *model.Head, units int) {
	if h.Extent.Trended() != nil {
		h.Extent.TrendError = h.Noise() / float64(min(units, mostRows))
	}
}

// CarryOver gives an extent new ranges, and keeps its trend. It returns what that moves the trend's constant by.
func CarryOver(e *inputmap.Extent, ranges []inputmap.Range) (moved float64) {
	for _, old := range e.Ranges {
		k := slices.IndexFunc(ranges, func(r inputmap.Range) bool { return r.Input == old.Input })
		switch {
		case old.Slope == 0:
		case k < 0: // the input no longer changes
			ranges = append(ranges, old)
		default:
			ranges[k].Slope = old.Slope * ranges[k].Reach / old.Reach
			moved += old.Slope * old.Position(ranges[k].Middle)
		}
	}
	e.Ranges = ranges
	return moved
}

// GrowthRoom is how much higher the top of a log scale is under a trend, since growth may go on for a while.
func GrowthRoom(spread float64) float64 { return min(2*spread, 5) }

// LeastSquares fits y to the columns of x and a constant. It returns nil if it cannot.
func LeastSquares(x, y []float64) (slopes, residuals []float64) {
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

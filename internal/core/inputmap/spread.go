package inputmap

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Spread returns the mean and the standard deviation, for values of any size
// and offset. The deviation is 0 if the values differ by rounding at most.
func Spread(values []float64) (mean, sd float64) { return WeightedSpread(values, nil) }

// WeightedSpread is [Spread] for values with weights, which may be nil.
func WeightedSpread(values, weights []float64) (mean, sd float64) {
	if len(values) == 0 {
		return 0, 0
	}
	low, high := slices.Min(values), slices.Max(values)
	middle, reach := low/2+high/2, high/2-low/2
	if reach <= 2e-16*math.Abs(middle) || reach < 1e-300 {
		return values[0], 0
	}
	unit := make([]float64, len(values))
	for i, v := range values {
		unit[i] = (v - middle) / reach
	}
	mean, sd = stat.PopMeanStdDev(unit, weights)
	return middle + reach*mean, reach * sd
}

// InputSpread is [Spread] for shuffled values, unless a few far ones make up
// nearly all of it. Then it is that of the bulk, whose length scale would
// otherwise start far too long, or lie below the bound.
func InputSpread(values []float64) (centre, scale float64) {
	const sample, tail, dominance = 4000, 100, 5
	centre, scale = Spread(values)
	bulk := slices.Sorted(slices.Values(values[:min(len(values), sample)]))
	cut := (len(bulk) + tail/2) / tail
	if bulkCentre, bulkScale := Spread(bulk[cut : len(bulk)-cut]); bulkScale > 0 && scale > dominance*bulkScale {
		return bulkCentre, bulkScale
	}
	return centre, scale
}

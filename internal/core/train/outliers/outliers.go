// Package outliers finds the targets that the other rows do not bear out.
package outliers

import (
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/target"
)

// Found has an outlier for some of a table's rows.
type Found = map[int32]observe.Outlier

// AlarmingSize is beyond doubt, as an error must be for a warning that nobody asked for.
const AlarmingSize = 8

const largestSize = 1e3

// Finder looks by rough fits.
type Finder struct {
	Plain  *model.Head // with the plain map of the units
	Target target.Kind
	Rough  target.CrossPredict
}

// Find returns the targets that a robust fit gives little weight to. The long tail of
// a skewed target is not wild, so there they must be so on the log scale too.
func (f Finder) Find(ctx context.Context, units observe.Units) (Found, error) {
	const fewestUnits = 10
	y := units.Table.Y
	if units.Outliers = nil; units.Len() < fewestUnits || slices.Min(y) == slices.Max(y) {
		return nil, nil
	}
	scales := f.Target.Scales(units)
	first, err := f.reweigh(ctx, units, scales[0], FarFromMost(units))
	if err != nil || len(first) == 0 || !slices.Contains(scales[1:], finish.Log) {
		return first, err
	}
	both, err := f.reweigh(ctx, units, finish.Log, first)
	maps.DeleteFunc(both, func(row int32, _ observe.Outlier) bool { return first[row].Size == 0 })
	for row, o := range both {
		if first[row].Size < o.Size {
			both[row] = first[row]
		}
	}
	return both, err
}

// reweigh is iterative reweighting on one scale: a rough fit without the doubted targets shows which to doubt.
func (f Finder) reweigh(ctx context.Context, units observe.Units, scale finish.Scale, start Found) (Found, error) {
	const rounds = 3
	units.Outliers = start
	for round := range rounds {
		h := *f.Plain
		if err := f.Target.Encode(ctx, &h, scale, units); err != nil {
			return nil, err
		}
		batches, err := f.Rough(ctx, &h, units)
		if err != nil {
			return nil, err
		}
		// At first the errors nearby are those of the wild targets themselves.
		units.Outliers = Among(batches, units.Table, round > 0)
		dropClusters(units, batches[0].Fit)
	}
	return units.Outliers, nil
}

// FarFromMost returns the targets that lie far outside the middle 80%, whatever the inputs.
func FarFromMost(units observe.Units) Found {
	const sdsInTheMiddle = 2.56
	found := Found{}
	low, median, high := Middle(units)
	for row, y := range units.Table.Y {
		if sd := (high - low) / sdsInTheMiddle; sd > 0 && math.Abs(y-median) > AlarmingSize*sd {
			found[int32(row)] = observe.Outlier{Expected: median, Size: min(math.Abs(y-median)/sd, largestSize)}
		}
	}
	return found
}

// Middle returns the targets' quantiles at 0.1, 0.5 and 0.9.
func Middle(units observe.Units) (low, median, high float64) {
	const sample = 10_000
	y, _ := units.First(sample).Targets()
	slices.Sort(y)
	return quantile(0.1, y), quantile(0.5, y), quantile(0.9, y)
}

func quantile(p float64, sorted []float64) float64 {
	return stat.Quantile(p, stat.Empirical, sorted, nil)
}

// Among measures each error of some answers, from their median, by the committee's sd there, and then
// by the bulk of those ratios. If local, that sd follows the errors nearby.
func Among(batches heldback.Batches, table *observe.Table, local bool) Found {
	var errors, sds []float64
	for _, b := range batches {
		encoding := b.Fit.Encoding()
		for i, r := range b.Rows {
			variance := r.Latent + max(r.Noise-b.Fit.RowNoise, 0) + encoding.KnownNoise(table, b.TableRows[i])
			if local {
				variance *= r.Scale
			}
			errors, sds = append(errors, b.Transform.Forward(b.Targets[i])-r.Mean), append(sds, math.Sqrt(variance+r.Doubt))
		}
	}
	found := Found{}
	if errors == nil {
		return found
	}
	offset, sizes := quantile(0.5, slices.Sorted(slices.Values(errors))), make([]float64, len(errors))
	for i, e := range errors {
		sizes[i] = math.Abs(e-offset) / sds[i]
	}
	sorted := slices.Sorted(slices.Values(sizes))
	sd := max(quantile(0.5, sorted)/0.674, quantile(0.75, sorted)/1.15, 1e-6) // as a normal error has them
	least, most := slices.Min(table.Y), slices.Max(table.Y)
	for _, b := range batches {
		for i, r := range b.Rows {
			if size := sizes[i] / sd; size > observe.DoubtfulSize {
				found[b.TableRows[i]] = observe.Outlier{Expected: min(max(b.Transform.Inverse(r.Mean+offset), least), most), Size: min(size, largestSize)}
			}
		}
		sizes = sizes[len(b.Rows):]
	}
	return found
}

package train

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/model"
)

func (d Data) check() error {
	if err := d.Schema.Validate(); err != nil {
		return err
	}
	width, classes := d.Schema.Width(), len(d.Schema.Classes())
	switch {
	case len(d.Y) == 0:
		return errors.New("there are no rows to train on")
	case len(d.Y) > math.MaxInt32:
		return fmt.Errorf("%d rows are past the limit of %d", len(d.Y), math.MaxInt32)
	case len(d.X) != len(d.Y)*width:
		return fmt.Errorf("%d input values do not fit %d rows of %d", len(d.X), len(d.Y), width)
	}
	notFinite := func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }
	if i := slices.IndexFunc(d.X, notFinite); i >= 0 {
		return fmt.Errorf("row %d, input %d: %g is not a finite number; mend or remove the row", i/width+1, i%width+1, d.X[i])
	}
	for i, y := range d.Y {
		if notFinite(y) || (classes > 0 && (y != math.Trunc(y) || y < 0 || y >= float64(classes))) {
			return fmt.Errorf("row %d: %g is not a usable target; mend or remove the row", i+1, y)
		}
	}
	return nil
}

// prepare scales and shuffles the rows, and holds some back.
func (t *trainer) prepare(data Data) error {
	n, width := len(data.Y), data.Schema.Width()
	order := rand.New(rand.NewPCG(t.Seed, 0)).Perm(n)
	scaling := &t.head.Scaling
	column := make([]float64, n)
	for j := range width {
		for i, row := range order {
			column[i] = data.X[row*width+j]
		}
		if centre, scale := inputSpread(column); scale > 0 {
			scaling.Inputs = append(scaling.Inputs, model.InputScale{Index: j, Centre: centre, Scale: scale})
		}
	}
	if err := t.scaleTarget(data); err != nil {
		return err
	}

	dims, held := scaling.Dims(), min(mostHeldBack, n/10)
	t.rows = model.Rows{X: make([]float64, n*dims), Y: column}
	for i, row := range order {
		scaling.ApplyRow(t.rows.X[i*dims:], data.X[row*width:])
		t.rows.Y[i] = data.Y[row]
		if t.head.Classifier == nil {
			t.rows.Y[i] = (data.Y[row] - scaling.TargetCentres[0]) / scaling.TargetScale
		}
		if i < held {
			t.held.X, t.held.Y = append(t.held.X, data.X[row*width:][:width]...), append(t.held.Y, data.Y[row])
		}
	}
	t.pool = t.rows.Slice(held, n)
	return nil
}

func (t *trainer) scaleTarget(data Data) error {
	scaling, n := &t.head.Scaling, float64(len(data.Y))
	if classes := data.Schema.Classes(); classes != nil {
		shares := make([]float64, len(classes))
		for _, class := range data.Y {
			shares[int(class)]++
		}
		if slices.Max(shares) == n {
			return fmt.Errorf("every row has the class %.40q; a classifier needs at least two", classes[int(data.Y[0])])
		}
		floats.Scale(1/n, shares)
		scaling.TargetCentres, scaling.TargetScale = shares, math.Sqrt((1-floats.Dot(shares, shares))/float64(len(shares)))
		return nil
	}
	centre, scale := spread(data.Y)
	if scale == 0 { // a constant has no unit but its size
		scale = math.Abs(centre)
		if scale < model.SmallestTargetScale {
			scale = 1
		}
	}
	if !(scale >= model.SmallestTargetScale && scale <= model.LargestTargetScale) {
		return fmt.Errorf("the target's spread is %.0e, too extreme for its variance to be a number; "+
			"change its unit to bring that between %g and %g", scale, model.SmallestTargetScale, model.LargestTargetScale)
	}
	scaling.TargetCentres, scaling.TargetScale = []float64{centre}, scale
	return nil
}

// spread returns the mean and the standard deviation, for values of any size
// and offset. The deviation is 0 if the values differ by rounding at most.
func spread(values []float64) (mean, sd float64) {
	low, high := slices.Min(values), slices.Max(values)
	middle, reach := low/2+high/2, high/2-low/2
	if reach <= 2e-16*math.Abs(middle) || reach < 1e-300 {
		return values[0], 0
	}
	unit := make([]float64, len(values))
	for i, v := range values {
		unit[i] = (v - middle) / reach
	}
	mean, sd = stat.PopMeanStdDev(unit, nil)
	return middle + reach*mean, reach * sd
}

// inputSpread is [spread] for shuffled values, unless a few far ones make up
// nearly all of it. Then it is that of the bulk, whose length scale would
// otherwise start far too long, or lie below the bound.
func inputSpread(values []float64) (centre, scale float64) {
	const sample, tail, dominance = 4000, 100, 5
	centre, scale = spread(values)
	bulk := slices.Sorted(slices.Values(values[:min(len(values), sample)]))
	cut := (len(bulk) + tail/2) / tail
	if bulkCentre, bulkScale := spread(bulk[cut : len(bulk)-cut]); bulkScale > 0 && scale > dominance*bulkScale {
		return bulkCentre, bulkScale
	}
	return centre, scale
}

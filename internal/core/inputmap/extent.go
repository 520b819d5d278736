package inputmap

import (
	"errors"
	"fmt"
	"math"
)

// Extent is where the training rows lie, and what is expected beyond them. The zero Extent expects nothing.
type Extent struct {
	Ranges []Range
	Gaps   []GapNoise
	// TrendVariance is that of the base or the trend over the training rows, in the units that the experts see.
	TrendVariance float64
	// TrendError is the variance of the trend's estimate at the middle of the ranges: the noise over the
	// number of rows. For rows spread evenly, each slope adds 3·position² times as much.
	TrendError float64
	// UsualVariance is a latent variance that few held-back rows passed, as a share
	// of the prior's or the target's. A row is novel only beyond it.
	UsualVariance float64
}

// GapNoise is how much less a row says, and how much less is known of it, if it has a gap in an input.
type GapNoise struct {
	Input    int
	Variance float64
}

// Range is the training values of a number or a time.
type Range struct {
	Input         int
	Middle, Reach float64 // they lie within Middle ± Reach
	Slope         float64 // of the trend, for each Reach; only a model from format 2 has any
}

const farthestPosition = 1e6

// Position is −1 and 1 at the ends of the range, and 0 for a missing value.
func (r Range) Position(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return min(max((x-r.Middle)/r.Reach, -farthestPosition), farthestPosition)
}

// Outlook is what an [Extent] says of one row.
type Outlook struct {
	Trend    float64 // which the experts' mean is added to
	Variance float64 // for the row's gaps and the trend's error, and beyond the ranges for the trend's going on
	Outside  float64 // 0 within the ranges, a half at an eighth of a range beyond one, and then soon 1
}

// At returns the outlook for a coded row.
func (e *Extent) At(row []float64) (o Outlook) {
	const halfway = 0.25
	var farthest, carried float64
	o.Variance = e.TrendError
	for _, r := range e.Ranges {
		if r.Slope == 0 && math.Abs(row[r.Input]-r.Middle) <= r.Reach {
			continue
		}
		position := r.Position(row[r.Input])
		beyond := max(math.Abs(position)-1, 0)
		o.Trend += r.Slope * position
		if r.Slope != 0 {
			o.Variance += 3 * e.TrendError * position * position
		}
		carried += math.Abs(r.Slope) * beyond
		farthest = max(farthest, beyond)
	}
	for _, g := range e.Gaps {
		if math.IsNaN(row[g.Input]) {
			o.Variance += g.Variance
		}
	}
	if farthest > 0 {
		// The slope is doubted by a quarter, and from four ranges away wholly. So a trend
		// that runs into a bound does not end in certainty.
		o.Variance += math.Pow(carried*min(max(farthest/8, 0.25), 1), 2)
		// A whole range away along any input, the trend is no longer to be relied on.
		o.Variance += e.TrendVariance * min(math.Pow(farthest/2, 4), 1)
		o.Outside = 1 - math.Exp2(-math.Pow(farthest/halfway, 2))
	}
	return o
}

// Trend is that of [Extent.At] alone.
func (e *Extent) Trend(row []float64) (trend float64) {
	for _, r := range e.Ranges {
		if r.Slope != 0 {
			trend += r.Slope * r.Position(row[r.Input])
		}
	}
	return trend
}

// GapVariance is the part of a row's [Outlook.Variance] that is for its gaps.
func (e *Extent) GapVariance(row []float64) (variance float64) {
	for _, g := range e.Gaps {
		if math.IsNaN(row[g.Input]) {
			variance += g.Variance
		}
	}
	return variance
}

// Trended lists the inputs that have a trend.
func (e *Extent) Trended() (inputs []int) {
	for _, r := range e.Ranges {
		if r.Slope != 0 {
			inputs = append(inputs, r.Input)
		}
	}
	return inputs
}

// Validate checks an extent that was decoded, for coded rows of the given width.
func (e *Extent) Validate(width int) error {
	isInput := func(input int) bool { return input >= 0 && input < width }
	isVariance := func(v float64) bool { return v >= 0 && v <= 1e15 }
	if len(e.Ranges) > width || !isVariance(e.TrendVariance) || !isVariance(e.TrendError) || !isVariance(e.UsualVariance) {
		return errors.New("the inputs' extent is out of range")
	}
	for _, r := range e.Ranges {
		if !(isInput(r.Input) && r.Reach > 0 && math.Abs(r.Slope) <= 1e12) {
			return fmt.Errorf("the range of input %d is not valid", r.Input)
		}
	}
	for _, g := range e.Gaps {
		if !isInput(g.Input) || !isVariance(g.Variance) {
			return fmt.Errorf("the noise of a gap in input %d is not valid", g.Input)
		}
	}
	return nil
}

package finish

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

// To balance a finish is to make its answers average to the table's targets. The rows
// that this is done on are a share of the table, and none was seen by the committee that answered it.

// largestShift is in sds. A mean further off than that is not mended by moving it.
const largestShift = 1

// straightness is 1 if the line undoes the transform for every held-back target, and otherwise 0.
func straightness(held []HeldBack) float64 {
	const rounding = 1e-9
	for _, h := range held {
		t := &h.Transform
		isOff := func(y float64) bool { return math.Abs(t.line(t.Forward(y))-y) > rounding*t.Unit }
		if t.Scale != Identity && slices.ContainsFunc(h.Targets, isOff) {
			return 0
		}
	}
	return 1
}

// Balanced returns a calibration with its [Mean] fitted.
func (f *Finish) Balanced(c Calibration, held []HeldBack, shareOfTable float64) Calibration {
	c.Offset = c.shapeMoments().mean
	shape := c.read(prediction.Request{})
	var rows []distribution
	var targets, weights, precisions []float64
	for _, h := range held {
		own := &Finish{Transform: h.Transform, Low: f.Low, High: f.High, Calibration: c}
		targets, weights = append(targets, h.Targets...), append(weights, h.Weights...)
		for i, r := range h.Rows {
			d := own.distribution(shape, r)
			rows, precisions = append(rows, d), append(precisions, h.Weights[i]/max(d.variance, own.tailVariance(c.Tail, r.Mean)))
		}
	}
	mean := Mean{Straight: fitStraight(straightness(held), rows, targets, precisions)}
	for _, d := range rows {
		mean.Widest = min(max(mean.Widest, math.Sqrt(d.variance)), math.MaxFloat64)
	}
	errorsAt := func(shift float64) []float64 {
		errors := make([]float64, len(rows))
		for i, d := range rows {
			errors[i] = targets[i] - f.bounded((&Mean{mean.Straight, shift, mean.Widest}).of(d))
		}
		return errors
	}
	kept := chanceOfMean(errorsAt(0), weights, shareOfTable)
	mean.Shift = rootOfFalling(func(shift float64) float64 { return stat.Mean(errorsAt(shift), weights) - kept })
	c.Mean = &mean
	return c
}

// fitStraight is weighted least squares in both parts of a [Mean], with a prior about the given start.
func fitStraight(start float64, rows []distribution, targets, precisions []float64) float64 {
	const prior = 4 // a precision, for a number from 0 to 1
	gapGap, gapSD, sdSD, gapError, sdError := float64(prior), 0.0, 0.0, 0.0, 0.0
	for i, d := range rows {
		gap, sd, e := d.line-d.mean, math.Sqrt(d.variance), targets[i]-(&Mean{Straight: start}).of(d)
		gapGap, gapSD, sdSD = gapGap+precisions[i]*gap*gap, gapSD+precisions[i]*gap*sd, sdSD+precisions[i]*sd*sd
		gapError, sdError = gapError+precisions[i]*gap*e, sdError+precisions[i]*sd*e
	}
	step := (gapError - gapSD/sdSD*sdError) / (gapGap - gapSD/sdSD*gapSD)
	if math.IsNaN(step) { // no row has any variance
		return start
	}
	return within(start+step, 0, 1)
}

// chanceOfMean is how much of the errors' mean is put down to the choice of rows. It is
// nearly all of it within a standard error, and none if the rows are the whole table.
func chanceOfMean(errors, weights []float64, shareOfTable float64) float64 {
	mean, variance := stat.PopMeanVariance(errors, weights)
	const standardErrors = 2
	byChance := standardErrors * standardErrors * variance / floats.Sum(weights) * max(1-shareOfTable, 0)
	if !(byChance > 0) {
		return 0
	}
	return mean / (1 + mean*mean/byChance)
}

// rootOfFalling bisects within ±[largestShift]. It is 0 if no shift there does any good.
func rootOfFalling(f func(float64) float64) float64 {
	const steps = 24
	start := f(0)
	near, far := 0.0, math.Copysign(largestShift, start)
	if !(math.Abs(f(far)) < math.Abs(start)) && !(f(far)*start < 0) {
		return 0
	}
	for range steps {
		if middle := (near + far) / 2; f(middle)*start > 0 {
			near = middle
		} else {
			far = middle
		}
	}
	return near
}

// Balanced returns the link with its Bias fitted, by iterative scaling (Darroch and Ratcliff, 1972).
func (l Link) Balanced(held []HeldBack, shareOfTable float64) Link {
	const steps = 50
	l.Bias, l.Known = nil, nil
	classes := len(held[0].Shares)
	var probability, targets, weights []float64
	for _, h := range held {
		probability = append(probability, l.Probabilities(h.Rows, h.Shares)...)
		targets, weights = append(targets, h.Targets...), append(weights, h.Weights...)
	}
	wanted, errors := make([]float64, classes), make([]float64, len(targets))
	for c := range wanted {
		for i, class := range targets {
			errors[i] = -probability[i*classes+c]
			if int(class) == c {
				errors[i]++
				wanted[c] += weights[i]
			}
		}
		wanted[c] -= floats.Sum(weights) * chanceOfMean(errors, weights, shareOfTable)
	}
	odds, sums := slices.Repeat([]float64{1}, classes), make([]float64, classes)
	for range steps {
		clear(sums)
		for i, w := range weights {
			p := probability[i*classes:][:classes]
			floats.AddScaled(sums, w/floats.Dot(p, odds), p)
		}
		// Each class has one more row, which is answered without bias, so that one with none keeps a chance.
		pseudoRow := floats.Sum(weights) / float64(len(weights))
		for c := range odds {
			odds[c] = (max(wanted[c], 0) + pseudoRow) / (sums[c] + pseudoRow)
		}
	}
	for _, factor := range odds {
		l.Bias = append(l.Bias, math.Log(factor))
	}
	return l
}

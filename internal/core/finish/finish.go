// Package finish turns a committee's Gaussians into what a user gets: a
// distribution in the target's units, or the classes' probabilities. Its few
// numbers are fitted to held-back rows, so they mend whatever the experts
// misjudge on rows that they never saw.
package finish

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

// Row is a committee's answer for one row, in the units that the experts see.
type Row struct {
	Mean          float64
	Latent, Noise float64 // the variance of the function, and of an observation about it
	Scale         float64 // how the errors nearby compare with those variances; 1 if the rule does not say
	Doubt         float64 // a further variance, for inputs that are not known and a trend that may not last
	Unexplained   float64 // Latent as a share of the prior's: near 0 amid the data, and 1 far from it
}

// Finish is the distribution of a new observation. Its quantile at the normal score z is
//
//	Transform.Inverse(Mean + √Width·Shape(z)), kept within Low and High
type Finish struct {
	Transform Transform
	Width     Width
	Shape     []float64 // at each of the [scores]
	// Offset is the part of the shape's mean that chance explains. It would move every mean, so the moments leave it out.
	Offset    float64
	Low, High float64 // infinite where there is no bound
	Tail      Tail
}

// Tail is what misses too rare to move a quantile do to the variance. Without it,
// the sd is next to nothing where the target has so far been flat, or at a bound.
type Tail struct {
	// A row may be missed by as much as the worst held-back row, with a chance of one in their number.
	Miss, Chance float64
	// Variance is the least, in the target's units, for wild targets that a transform makes look tame.
	Variance float64
}

// Width is the variance of an error: Factor·(Latent + Noise)·Scale^Power + Floor, plus the row's Doubt.
type Width struct {
	Factor, Power float64
	// Floor keeps one miss in a flat region from costing more than all the other rows gain.
	Floor float64
}

// of returns the width for a row. Far from the data it is at least the target's variance, which is 1.
func (w Width) of(r Row) float64 {
	far := r.Unexplained * r.Unexplained
	return max(w.scaled(r)+w.Floor, far*far) + r.Doubt
}

func (w Width) scaled(r Row) float64 {
	return w.Factor * (r.Latent + r.Noise) * math.Pow(r.Scale, w.Power)
}

// latentShare is the part of a row's width that is not noise.
func (r Row) latentShare(width float64) float64 {
	doubted := r.Doubt / width
	return doubted + (1-doubted)*r.Latent/(r.Latent+r.Noise)
}

// The shape is stored at normal scores from −reach to reach, which are also the
// nodes for its moments. The trapezoid rule converges very fast under a Gaussian.
const (
	reach     = 4.5
	shapeSize = 55
)

var scores, scoreWeights = func() (scores, weights []float64) {
	scores = floats.Span(make([]float64, shapeSize), -reach, reach)
	for _, z := range scores {
		weights = append(weights, math.Exp(-z*z/2))
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return scores, weights
}()

// shapeAt returns the shape's quantile at a probability. Its end segments run on.
func (f *Finish) shapeAt(probability float64) float64 {
	position := (distuv.UnitNormal.Quantile(probability) + reach) / (2 * reach) * (shapeSize - 1)
	k := min(max(int(position), 0), shapeSize-2)
	return f.Shape[k] + (position-float64(k))*(f.Shape[k+1]-f.Shape[k])
}

func (f *Finish) bounded(y float64) float64 { return min(max(y, f.Low), f.High) }

// Predict returns the moments of each row's distribution, and the quantiles that are asked for.
func (f *Finish) Predict(rows []Row, request prediction.Request) prediction.Prediction {
	p := prediction.OfRegression(len(rows), request)
	var shape []float64
	for _, probability := range request.Quantiles {
		shape = append(shape, f.shapeAt(probability))
	}
	var lower, upper float64
	if request.Level > 0 {
		ends := prediction.IntervalQuantiles(request)
		lower, upper = f.shapeAt(ends[0]), f.shapeAt(ends[1])
	}
	own := f.shapeMoments()
	parallel.Spans(len(rows), 2048, func(from, to int) {
		for i := from; i < to; i++ {
			r := rows[i]
			width := f.Width.of(r)
			p.Mean[i], p.Variance[i] = f.moments(r, width, own)
			p.LatentVariance[i] = p.Variance[i] * r.latentShare(width)
			quantile := func(shape float64) float64 { return f.bounded(f.Transform.Inverse(r.Mean + math.Sqrt(width)*shape)) }
			if request.Level > 0 {
				p.Lower[i], p.Upper[i] = quantile(lower), quantile(upper)
			}
			for k, s := range shape {
				p.Quantiles[i][k] = quantile(s)
			}
		}
	})
	return p
}

// moments returns the mean and the variance of a row's distribution.
//
// A prior can be many times wider than the target. Cut off at a bound, or
// transformed, it would put the mean far beyond every target that was seen. So
// the mean counts the function's variance only up to the target's.
func (f *Finish) moments(r Row, width float64, shape meanAndVariance) (mean, variance float64) {
	t, sd, latent := &f.Transform, math.Sqrt(width), width*r.latentShare(width)
	if f.isLinear(r.Mean, sd, latent) {
		step := t.Unit * t.Spread * sd
		mean, variance = t.Inverse(r.Mean+sd*(shape.mean-f.Offset)), step*step*shape.variance
	} else {
		mean, variance = f.integrate(r.Mean, width, latent)
	}
	miss := (f.Transform.Inverse(r.Mean+f.Tail.Miss) - f.Transform.Inverse(r.Mean-f.Tail.Miss)) / 2
	variance = max(variance, f.Tail.Chance*miss*miss, f.Tail.Variance)
	// Rounding may leave all the nodes equal, as it does where a logit saturates.
	resolution := 1e-16*math.Abs(mean) + 1e-20*f.Transform.Unit*f.Transform.Spread
	return f.bounded(mean), min(max(variance, resolution*resolution), math.MaxFloat64)
}

// isLinear reports whether a row's distribution is just the shape, moved and scaled. That is the commonest case, and needs no quadrature.
func (f *Finish) isLinear(centre, sd, latent float64) bool {
	t := &f.Transform
	return t.Scale == Identity && latent <= 1 &&
		t.Inverse(centre+sd*(f.Shape[0]-f.Offset)) > f.Low && t.Inverse(centre+sd*(f.Shape[shapeSize-1]-f.Offset)) < f.High
}

type meanAndVariance struct{ mean, variance float64 }

func (f *Finish) shapeMoments() meanAndVariance {
	shape := (*[shapeSize]float64)(f.Shape)
	mean := expectation(shape)
	return meanAndVariance{mean, meanSquareAbout(shape, mean)}
}

// integrate takes the moments over the shape's nodes.
func (f *Finish) integrate(centre, width, latent float64) (mean, variance float64) {
	var nodes [shapeSize]float64
	fill := func(width float64) {
		sd := math.Sqrt(width)
		for k, s := range f.Shape {
			nodes[k] = f.bounded(f.Transform.Inverse(centre + sd*(s-f.Offset)))
		}
	}
	fill(meanWidth(width, latent))
	mean = expectation(&nodes)
	if latent > 1 {
		fill(width)
	}
	return mean, meanSquareAbout(&nodes, mean)
}

func meanWidth(width, latent float64) float64 { return min(latent, 1) + max(width-latent, 0) }

// expectation sums differences from the median, so that a large offset costs no digits.
func expectation(values *[shapeSize]float64) float64 {
	median, sum := values[shapeSize/2], 0.0
	for k, w := range scoreWeights {
		sum += w * (values[k] - median)
	}
	return median + sum
}

func meanSquareAbout(values *[shapeSize]float64, centre float64) (sum float64) {
	for k, w := range scoreWeights {
		sum += w * (values[k] - centre) * (values[k] - centre)
	}
	return sum
}

var errOutOfRange = errors.New("the finish is out of range")

// Validate checks a finish that was decoded. No target's spread may pass largestScale.
func (f *Finish) Validate(largestScale float64) error {
	w := f.Width
	if !(w.Factor >= 1e-6 && w.Factor <= 1e6 && w.Power >= 0 && w.Power <= 2 && w.Floor >= 0 && w.Floor <= 1e6 && f.Low < f.High) ||
		!(f.Tail.Miss >= 0 && f.Tail.Miss <= 1e6 && f.Tail.Chance >= 0 && f.Tail.Chance <= 1 && f.Tail.Variance >= 0) ||
		!(math.Abs(f.Offset) <= 1e6) || len(f.Shape) != shapeSize || !slices.IsSorted(f.Shape) || !(f.Shape[0] >= -1e6 && f.Shape[shapeSize-1] <= 1e6) {
		return errOutOfRange
	}
	return f.Transform.validate(largestScale)
}

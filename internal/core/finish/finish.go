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
	Relative      float64 // Latent as a share of the prior's, or of the target's if that is less; novelty goes by it
	Uneven        float64 // the logarithm of a factor on the variance, for noise that follows the inputs
	LogOdds       float64 // of the class, by a classifier's base
	Known         bool    // the model has rows with these very inputs, and the answer shares their noise
}

// Finish is the distribution of a new observation. Its quantile at the normal score z is
//
//	Transform.Inverse(Mean + √Width·Shape(z)), kept within Low and High
type Finish struct {
	Transform Transform
	Low, High float64 // infinite where there is no bound
	// Calibration is for new inputs. The errors at those that the model has are of another kind, so they may have their own.
	Calibration
	Known *Calibration
}

// Calibration is the part of a [Finish] that is fitted to held-back rows.
type Calibration struct {
	Width Width
	Shape []float64 // at each of the [scores]
	// Offset is the part of the shape's mean that the moments leave out.
	Offset float64
	Tail   Tail
	// Mean is nil in a finish of model format 2. That reports its distribution's own mean,
	// and counts a part of its floors as the function's variance.
	Mean *Mean
}

// Mean makes the reported mean unbiased. One shape for all rows is too crude for that: where a
// bound cuts it off, or a transform bends it, its mean m is off. So, with s its sd:
//
//	mean = m + Straight·(line(μ) − m) + Shift·min(s, Widest), kept within the bounds
//
// The line undoes the transform exactly if there is none, or if the target has two values.
// Widest is the largest s among the held-back rows, so that doubt about a far row does not move its mean.
type Mean struct{ Straight, Shift, Widest float64 }

// Narrowed returns the finish with its errors at new inputs taken to be smaller by a factor. What it doubts of a far row stays.
func (f *Finish) Narrowed(factor float64) *Finish {
	narrowed := *f
	narrowed.Known = f.calibration(Row{Known: true})
	narrowed.Width.Factor, narrowed.Width.Floor, narrowed.Tail.Miss = f.Width.Factor*factor*factor, f.Width.Floor*factor*factor, f.Tail.Miss*factor
	return &narrowed
}

func (f *Finish) calibration(r Row) *Calibration {
	if r.Known && f.Known != nil {
		return f.Known
	}
	return &f.Calibration
}

// Tail is what misses too rare to move a quantile do to the variance. Without it,
// the sd is next to nothing where the target has so far been flat, or at a bound.
type Tail struct {
	// A row may be missed by as much as the worst held-back row, with a chance of one in their number.
	Miss, Chance float64
	// Variance is the least, in the target's units, in a finish of model format 2.
	Variance float64
}

// Width is the variance of an error: Factor·(Latent + Noise)·Scale^Power·e^Uneven + Floor, plus the row's Doubt.
type Width struct {
	Factor, Power float64
	// Floor keeps one miss in a flat region from costing more than all the other rows gain.
	Floor float64
}

// of returns the width for a row. Far from the data it is at least the target's variance, which is 1.
func (w Width) of(r Row) float64 { return w.around(w.scaled(r), r) }

func (w Width) around(scaled float64, r Row) float64 {
	far := r.Unexplained * r.Unexplained
	return max(scaled+w.Floor, far*far) + r.Doubt
}

func (w Width) scaled(r Row) float64 {
	return w.Factor * (r.Latent + r.Noise) * math.Pow(r.Scale, w.Power) * r.unevenness()
}

func (r Row) unevenness() float64 {
	const farthest = 6
	if r.Uneven == 0 {
		return 1
	}
	return math.Exp(within(r.Uneven, -farthest, farthest))
}

// latent is the part of a row's width that is the function's. The floor is not: at a noiseless row that the model has, it is next to 0.
func (w Width) latent(r Row) float64 {
	scaled := w.scaled(r)
	return scaled*r.Latent/(r.Latent+r.Noise) + max(math.Pow(r.Unexplained, 4)-scaled-w.Floor, 0) + r.Doubt
}

// latentShare is the part of a row's width that is not noise, with the floor shared out between the two.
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
func (c *Calibration) shapeAt(probability float64) float64 {
	return shapeAtScore(c.Shape, distuv.UnitNormal.Quantile(probability))
}

func shapeAtScore(shape []float64, z float64) float64 {
	position := (z + reach) / (2 * reach) * (shapeSize - 1)
	k := min(max(int(position), 0), shapeSize-2)
	return shape[k] + (position-float64(k))*(shape[k+1]-shape[k])
}

func (f *Finish) bounded(y float64) float64 { return min(max(y, f.Low), f.High) }

// reading is what a request needs of a calibration's shape.
type reading struct {
	*Calibration
	moments      meanAndVariance
	quantiles    []float64
	lower, upper float64
}

func (c *Calibration) read(request prediction.Request) *reading {
	r := &reading{Calibration: c, moments: c.shapeMoments()}
	for _, probability := range request.Quantiles {
		r.quantiles = append(r.quantiles, c.shapeAt(probability))
	}
	if request.Level > 0 {
		ends := prediction.IntervalQuantiles(request)
		r.lower, r.upper = c.shapeAt(ends[0]), c.shapeAt(ends[1])
	}
	return r
}

// Predict returns the moments of each row's distribution, and the quantiles that are asked for.
func (f *Finish) Predict(rows []Row, request prediction.Request) prediction.Prediction {
	p := prediction.OfRegression(len(rows), request)
	atNew, atKnown := f.read(request), f.calibration(Row{Known: true}).read(request)
	parallel.Spans(len(rows), 2048, func(from, to int) {
		for i := from; i < to; i++ {
			r, shape := rows[i], atNew
			if r.Known {
				shape = atKnown
			}
			d := f.distribution(shape, r)
			p.Mean[i], p.Variance[i], p.LatentVariance[i] = f.report(shape.Calibration, r, d)
			quantile := func(shape float64) float64 { return f.bounded(f.Transform.Inverse(r.Mean + math.Sqrt(d.width)*shape)) }
			if request.Level > 0 {
				p.Lower[i], p.Upper[i] = quantile(shape.lower), quantile(shape.upper)
			}
			for k, s := range shape.quantiles {
				p.Quantiles[i][k] = quantile(s)
			}
		}
	})
	return p
}

// distribution is a row's, in the target's units.
type distribution struct {
	meanAndVariance
	width    float64
	line     float64 // as [Mean] has it
	isLinear bool    // it is just the shape, moved and scaled: the commonest case, which needs no quadrature
}

// A prior can be many times wider than the target. Cut off at a bound, or
// transformed, it would put the mean far beyond every target that was seen. So
// the mean counts the function's variance only up to the target's.
func (f *Finish) distribution(c *reading, r Row) distribution {
	d := distribution{width: c.Width.of(r)}
	t, sd, latent := &f.Transform, math.Sqrt(d.width), d.width*r.latentShare(d.width)
	centre := r.Mean + sd*(c.moments.mean-c.Offset)
	d.line = t.line(centre)
	d.isLinear = t.Scale == Identity && latent <= 1 &&
		t.Inverse(r.Mean+sd*(c.Shape[0]-c.Offset)) > f.Low && t.Inverse(r.Mean+sd*(c.Shape[shapeSize-1]-c.Offset)) < f.High
	if d.isLinear {
		step := t.Unit * t.Spread * sd
		d.mean, d.variance = t.Inverse(centre), step*step*c.moments.variance
	} else {
		d.mean, d.variance = f.integrate(c.Calibration, r.Mean, d.width, latent)
	}
	return d
}

func (m *Mean) of(d distribution) float64 {
	return d.mean + m.Straight*(d.line-d.mean) + m.Shift*min(math.Sqrt(d.variance), m.Widest)
}

// report returns what a user gets of a row's distribution.
func (f *Finish) report(c *Calibration, r Row, d distribution) (mean, variance, latentVariance float64) {
	// Rounding may leave all the nodes equal, as it does where a logit saturates.
	resolution := 1e-16*math.Abs(d.mean) + 1e-20*f.Transform.Unit*f.Transform.Spread
	usable := func(v float64) float64 { return min(max(v, resolution*resolution), math.MaxFloat64) }
	variance = usable(max(d.variance, f.tailVariance(c.Tail, r.Mean), c.Tail.Variance))
	if c.Mean == nil {
		return f.bounded(d.mean), variance, variance * r.latentShare(d.width)
	}
	d.variance = min(d.variance, math.MaxFloat64)
	return f.bounded(c.Mean.of(d)), variance, usable(d.variance * min(c.Width.latent(r)/d.width, 1))
}

func (f *Finish) tailVariance(tail Tail, centre float64) float64 {
	miss := (f.Transform.Inverse(centre+tail.Miss) - f.Transform.Inverse(centre-tail.Miss)) / 2
	return tail.Chance * miss * miss
}

type meanAndVariance struct{ mean, variance float64 }

func (c *Calibration) shapeMoments() meanAndVariance {
	shape := (*[shapeSize]float64)(c.Shape)
	mean := expectation(shape)
	return meanAndVariance{mean, meanSquareAbout(shape, mean)}
}

// integrate takes the moments over the shape's nodes.
func (f *Finish) integrate(c *Calibration, centre, width, latent float64) (mean, variance float64) {
	var nodes [shapeSize]float64
	fill := func(width float64) {
		sd := math.Sqrt(width)
		for k, s := range c.Shape {
			nodes[k] = f.bounded(f.Transform.Inverse(centre + sd*(s-c.Offset)))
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
	if !(f.Low < f.High) || !f.isValid() || f.Known != nil && !f.Known.isValid() {
		return errOutOfRange
	}
	return f.Transform.validate(largestScale)
}

func (c *Calibration) isValid() bool {
	w, tail := c.Width, c.Tail
	return w.Factor >= 1e-6 && w.Factor <= 1e6 && w.Power >= 0 && w.Power <= 2 && w.Floor >= 0 && w.Floor <= 1e6 &&
		tail.Miss >= 0 && tail.Miss <= 1e6 && tail.Chance >= 0 && tail.Chance <= 1 && tail.Variance >= 0 &&
		math.Abs(c.Offset) <= 1e6 && len(c.Shape) == shapeSize && slices.IsSorted(c.Shape) && c.Shape[0] >= -1e6 && c.Shape[shapeSize-1] <= 1e6 &&
		(c.Mean == nil || c.Mean.Straight >= 0 && c.Mean.Straight <= 1 && math.Abs(c.Mean.Shift) <= largestShift && c.Mean.Widest >= 0)
}

package mapfit

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/support/parallel"
)

// ErrDiverged reports a descent that met numbers which are not finite. The learner is of no more use.
var ErrDiverged = errors.New("the map's training diverged")

// Descent is one run of the optimiser.
type Descent struct {
	Rows  []int32 // of the basis, to learn from
	Steps int
	Pace  float64 // a factor on the learning rates
	// Explores adds random sets to the batches of neighbours. They see the long range, and so
	// which inputs matter, but what they teach of the short range is not what an expert needs.
	Explores bool
	Rand     *rand.Rand
	Progress func() // is called at each step; may be nil
}

// Bounds on what is learnt, in scaled units. They are those of the plain fit.
var (
	scaleBounds  = [2]float64{math.Log(0.001), math.Log(1000)}
	signalBounds = [2]float64{math.Log(0.01), math.Log(30)}
	noiseBounds  = [2]float64{math.Log(0.003), math.Log(2)}
	slopeBounds  = [2]float64{-8, 8}
)

// Descend takes steps of Adam (Kingma and Ba, 2015), at a rate that warms up and
// then falls as half a cosine. Each step sums the gradients of a few batches.
func (l *Learner) Descend(ctx context.Context, d Descent) error {
	sampler := newSampler(l, d.Rows, d.Rand, d.Explores)
	batches := make([]batch, sampler.batchesAStep())
	for i := range batches {
		batches[i].gradient = newWeights(l.basis, l.weights.hasNetwork())
	}
	optimiser := adam{mean: make([]float64, len(l.weights.all)), square: make([]float64, len(l.weights.all))}
	for step := range d.Steps {
		if d.Progress != nil {
			d.Progress()
		}
		l.compiled.update(l)
		sampler.deal(step, batches)
		err := parallel.Each(ctx, len(batches), func(i int) error {
			if !batches[i].evaluate(l) {
				return ErrDiverged
			}
			return nil
		})
		if err != nil {
			return err
		}
		gradient, seen := &batches[0].gradient, len(batches[0].rows)
		for i := 1; i < len(batches); i++ {
			floats.Add(gradient.all, batches[i].gradient.all)
			seen += len(batches[i].rows)
		}
		l.addPrior(gradient, float64(seen*l.outputs)/float64(len(d.Rows)))
		if !(math.Abs(floats.Sum(gradient.all)) <= math.MaxFloat64) {
			return ErrDiverged
		}
		const warmUp = 20
		pace := d.Pace * min(1, float64(step+1)/warmUp) * (1 + math.Cos(math.Pi*float64(step)/float64(d.Steps))) / 2
		optimiser.direct(gradient.all)
		l.move(gradient, pace)
	}
	return nil
}

// addPrior adds a step's share of two Gaussian priors. That on the logarithms of
// the slopes ties a column's segments, or its levels, together, which is what stops
// hundreds of levels from fitting the noise. The other ties the columns' scales, loosely.
func (l *Learner) addPrior(gradient *weights, share float64) {
	const slopePrior, scalePrior = 2, 1 // precisions
	floats.AddScaled(gradient.slopes, slopePrior*share, l.weights.slopes)
	mean := stat.Mean(l.weights.scales, nil)
	for g, scale := range l.weights.scales {
		gradient.scales[g] += scalePrior * share * (scale - mean)
	}
}

func (l *Learner) move(direction *weights, pace float64) {
	const scaleRate, slopeRate, networkRate = 0.06, 0.03, 0.004
	w := &l.weights
	floats.AddScaled(w.sds, -pace*scaleRate, direction.sds)
	floats.AddScaled(w.scales, -pace*scaleRate, direction.scales)
	floats.AddScaled(w.slopes, -pace*slopeRate, direction.slopes)
	floats.AddScaled(w.network, -pace*networkRate, direction.network)
	clip(w.sds[:1], signalBounds)
	clip(w.sds[1:], noiseBounds)
	clip(w.scales, scaleBounds)
	clip(w.slopes, slopeBounds)
}

func clip(values []float64, bounds [2]float64) {
	for i, v := range values {
		values[i] = min(max(v, bounds[0]), bounds[1])
	}
}

// adam keeps running means of the gradient and of its square.
type adam struct {
	mean, square []float64
	steps        float64
}

// direct replaces a gradient by the direction of the step, in which each entry is about 1 at most.
func (a *adam) direct(gradient []float64) {
	const meanMemory, squareMemory = 0.9, 0.99
	a.steps++
	correction := math.Sqrt(1-math.Pow(squareMemory, a.steps)) / (1 - math.Pow(meanMemory, a.steps))
	for i, g := range gradient {
		a.mean[i] = meanMemory*a.mean[i] + (1-meanMemory)*g
		a.square[i] = squareMemory*a.square[i] + (1-squareMemory)*g*g
		gradient[i] = correction * a.mean[i] / (math.Sqrt(a.square[i]) + 1e-8)
	}
}

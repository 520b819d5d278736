package train

import (
	"context"
	"math"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/gp"
)

// fit is hyperparameters with their negative log likelihood for each target value.
type fit struct {
	gp.Params
	loss   float64
	jitter float64 // the most that any step needed
}

// likelihood is the summed marginal likelihood of some sets of rows: equation 5
// of Deisenroth and Ng (2015).
type likelihood struct {
	Session
	trainer *trainer
	values  int
}

func (t *trainer) load(ctx context.Context, sets []model.Rows) (*likelihood, error) {
	l, data := &likelihood{trainer: t}, make([]gp.Data, len(sets))
	for i, rows := range sets {
		data[i] = t.head.Data(rows)
		l.values += len(data[i].Y)
	}
	var err error
	l.Session, err = t.Workers.Load(ctx, data)
	return l, err
}

func (t *trainer) space(kernel gp.Kernel) space {
	dims := t.plain.Dims()
	// With under two rows for each length scale, separate ones would fit the noise.
	return space{kernel: kernel, dims: dims, isotropic: t.Isotropic || len(t.order) < 2*dims, noise: noiseBounds}
}

// lowerNoise goes on from a fit whose noise is at its usual floor, as a simulator's
// is. The floor is there to guide the search, and float64 allows far less.
func (l *likelihood) lowerNoise(ctx context.Context, found fit) (fit, error) {
	const clearGain = 0.2
	if !l.trainer.finished || l.trainer.head.Classifier != nil || math.Sqrt(found.Noise) > 1.2*noiseBounds.low {
		return found, nil
	}
	// In steps, since a search soon stalls where rounding is large.
	for math.Sqrt(found.Noise) > 2*noiselessBounds.low {
		start := found.Params
		start.Noise /= 100
		lower, err := l.optimise(ctx, "lowering the noise", start, cellFit)
		if err != nil {
			return fit{}, err
		}
		if !(lower.loss < found.loss-clearGain) {
			break
		}
		found = lower
	}
	return found, nil
}

// maximise improves the hyperparameters from a start, and shows its progress as the stage.
func (l *likelihood) maximise(ctx context.Context, stage string, start gp.Params, e stopping) (fit, error) {
	const faint, revived = 0.02 * 0.02, 0.1 * 0.1
	found, err := l.optimise(ctx, stage, start, e)
	if err != nil || found.Noise > faint {
		return found, err
	}
	// Noise that has faded has next to no slope in its logarithm, so it stays
	// there even once it is wanted again. The slope's sign still tells.
	parts, err := l.Likelihoods(ctx, found.Params)
	slope := 0.0
	for _, part := range parts {
		slope += part.Gradient[len(part.Gradient)-1]
	}
	// Go on only if, to first order, reviving it would gain anything.
	if err != nil || -slope/(2*found.Noise)*(revived-found.Noise)/float64(l.values) < 0.01 {
		return found, err
	}
	start = found.Params
	start.Noise = revived
	again, err := l.optimise(ctx, stage, start, e)
	return better(found, again), err
}

// optimise is one run of the optimiser.
func (l *likelihood) optimise(ctx context.Context, stage string, start gp.Params, e stopping) (fit, error) {
	s, found := l.trainer.space(start.Kernel), fit{}
	if math.Sqrt(start.Noise) < noiseBounds.low/2 {
		s.noise = noiselessBounds
	}
	e.step = func(i int) { l.trainer.Progress(stage+", "+string(start.Kernel), i, e.iterations) }
	u, loss, err := minimise(func(u, gradient []float64) (float64, error) {
		parts, err := l.Likelihoods(ctx, s.params(u))
		if err != nil {
			return 0, err
		}
		total := s.sum(parts, float64(l.values), u, gradient)
		found.jitter = max(found.jitter, total.Jitter)
		if l.trainer.finished && l.trainer.plainOverfits() {
			total.Value += s.addPrior(u, gradient, 1/float64(l.values))
		}
		return total.Value, nil
	}, s.coordinates(start), e)
	found.Params, found.loss = s.params(u), loss
	return found, err
}

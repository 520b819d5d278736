package plainfit

import (
	"context"
	"math"

	"github.com/gpstream/gpstream/pkg/gp"
)

// Fit is hyperparameters with their negative log likelihood for each target value.
type Fit struct {
	gp.Params
	Jitter float64 // the most that any step needed
	loss   float64
}

// likelihood is the summed marginal likelihood of some sets of rows: equation 5
// of Deisenroth and Ng (2015).
type likelihood struct {
	Session
	search *search
	values int
}

func (s *search) load(ctx context.Context, sets []gp.Data) (*likelihood, error) {
	l := &likelihood{search: s}
	for _, set := range sets {
		l.values += len(set.Y)
	}
	var err error
	l.Session, err = s.Workers.Load(ctx, sets)
	return l, err
}

func (f Fitter) space(kernel gp.Kernel, dims int) space {
	return space{kernel: kernel, dims: dims, isotropic: f.Options.Isotropic, noise: noiseBounds}
}

// lowerNoise goes on from a fit whose noise is at its usual floor, as a simulator's
// is. The floor is there to guide the search, and float64 allows far less.
func (l *likelihood) lowerNoise(ctx context.Context, found Fit) (Fit, error) {
	const clearGain = 0.2
	if l.search.AsPublished || math.Sqrt(found.Noise) > 1.2*noiseBounds.low {
		return found, nil
	}
	// In steps, since a search soon stalls where rounding is large.
	for math.Sqrt(found.Noise) > 2*noiselessBounds.low {
		start := found.Params
		start.Noise /= 100
		lower, err := l.maximise(ctx, "lowering the noise", start, cellFit)
		if err != nil {
			return Fit{}, err
		}
		if !(lower.loss < found.loss-clearGain) {
			break
		}
		found = lower
	}
	return found, nil
}

// maximise improves the hyperparameters from a start, and shows its progress as the stage.
func (l *likelihood) maximise(ctx context.Context, stage string, start gp.Params, e stopping) (Fit, error) {
	s, found := l.search.space(start.Kernel, l.search.dims), Fit{}
	if math.Sqrt(start.Noise) < noiseBounds.low/2 {
		s.noise = noiselessBounds
	}
	e.step = func(i int) { l.search.Progress(stage+", "+string(start.Kernel), i, e.iterations) }
	u, loss, err := minimise(func(u, gradient []float64) (float64, error) {
		parts, err := l.Likelihoods(ctx, s.params(u))
		if err != nil {
			return 0, err
		}
		total := s.sum(parts, float64(l.values), u, gradient)
		found.Jitter = max(found.Jitter, total.Jitter)
		if !l.search.AsPublished {
			total.Value += s.addPrior(u, gradient, 1/float64(l.values))
		}
		return total.Value, nil
	}, s.coordinates(start), e)
	found.Params, found.loss = s.params(u), loss
	return found, err
}

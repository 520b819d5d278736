package train

import (
	"context"

	"github.com/gpstream/gpstream/internal/model"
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
	dims := t.head.Scaling.Dims()
	// With under two rows for each length scale, separate ones would fit the noise.
	return space{kernel: kernel, dims: dims, isotropic: t.Isotropic || len(t.rows.Y) < 2*dims}
}

// maximise improves the hyperparameters from a start, and shows its progress as the stage.
func (l *likelihood) maximise(ctx context.Context, stage string, start gp.Params, e effort) (fit, error) {
	s, found := l.trainer.space(start.Kernel), fit{}
	e.step = func(i int) { l.trainer.Progress(stage+", "+string(start.Kernel), i, e.iterations) }
	u, loss, err := minimise(func(u, gradient []float64) (float64, error) {
		parts, err := l.Likelihoods(ctx, s.params(u))
		if err != nil {
			return 0, err
		}
		total := s.sum(parts, float64(l.values), u, gradient)
		found.jitter = max(found.jitter, total.Jitter)
		return total.Value, nil
	}, s.coordinates(start), e)
	found.Params, found.loss = s.params(u), loss
	return found, err
}

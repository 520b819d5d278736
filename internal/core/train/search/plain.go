package search

import (
	"context"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/folds"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/plainfit"
	"github.com/gpstream/gpstream/internal/core/train/target"
	"github.com/gpstream/gpstream/pkg/gp"
)

// plainMethod is one of a [plainfit.Fitter]'s.
type plainMethod func(ctx context.Context, data gp.Data, dims int, kernel gp.Kernel) (plainfit.Fit, error)

func plainFit(encoded *model.Head, found plainfit.Fit) fit {
	f := fit{Head: new(*encoded), jitter: found.Jitter}
	f.Params = found.Params
	return f
}

// dataToFit returns some units for a plain fit.
func dataToFit(h *model.Head, units observe.Units) gp.Data {
	kept, rows := h.Encoding().Observe(units, h.Map).Resampled()
	if len(kept) < len(rows.Y) {
		rows = rows.Gather(kept)
	}
	return h.Data(rows)
}

func (s *search) plainData(h *model.Head, k int) gp.Data {
	return dataToFit(h, s.view(k).known.First(s.mostSeen))
}

// fitPlain fits a candidate that has a kernel to view k.
func (s *search) fitPlain(ctx context.Context, c candidate, k int, method plainMethod) (fit, error) {
	h, err := s.encode(ctx, c, k)
	if err != nil {
		return fit{}, err
	}
	found, err := method(ctx, s.plainData(h, k), h.Map.Dims(), c.kernel)
	return plainFit(h, found), err
}

// probe tries a brief plain fit.
func (s *search) probe(ctx context.Context, c candidate, cellSize int) (_ trial, err error) {
	fits := make([]fit, s.Folds.Judges)
	for k := range fits {
		if fits[k], err = s.fitPlain(ctx, c, k, s.Fitter.Probe); err != nil {
			return trial{}, err
		}
	}
	return s.try(ctx, c, fits, cellSize)
}

// searchPlain makes a whole plain fit of a candidate. The first fold picks its kernel, the likeliest unless another beats that.
func (s *search) searchPlain(ctx context.Context, c candidate) (trial, error) {
	h, err := s.encode(ctx, c, 0)
	if err != nil {
		return trial{}, err
	}
	found, err := s.Fitter.Kernels(ctx, s.plainData(h, 0), h.Map.Dims())
	if err != nil {
		return trial{}, err
	}
	trials := make([]trial, len(found))
	for i, f := range found {
		c.kernel = f.Kernel
		if trials[i], err = s.try(ctx, c, []fit{plainFit(h, f)}, s.trialCellSize(assemble.DefaultCellSize/2)); err != nil {
			return trial{}, err
		}
	}
	if trials, err = s.onFolds(ctx, s.Folds.Judges, winner(trials...)); err != nil {
		return trial{}, err
	}
	return trials[0], nil
}

// choosePlain makes the plain fit on each of some scales.
func (s *search) choosePlain(ctx context.Context, scales []finish.Scale) (_ trial, err error) {
	trials := make([]trial, len(scales))
	for i, scale := range scales {
		if trials[i], err = s.searchPlain(ctx, candidate{scale: scale, based: s.mustHaveBase()}); err != nil {
			return trial{}, err
		}
	}
	return s.chooseCellSize(ctx, s.bestTransform(trials))
}

// Rough returns a way to answer each of some units from the others, by one brief plain fit to them all.
func Rough(fitter plainfit.Fitter) target.CrossPredict {
	return func(ctx context.Context, encoded *model.Head, units observe.Units) (heldback.Batches, error) {
		found, err := fitter.Probe(ctx, dataToFit(encoded, units.First(MostTrialUnits)), encoded.Map.Dims(), gp.Matern52)
		if err != nil {
			return nil, err
		}
		return CrossPredict(ctx, plainFit(encoded, found).Head, units, fitter.Progress)
	}
}

// CrossPredict answers every row of some units by a committee of other units, at new inputs.
func CrossPredict(ctx context.Context, h *model.Head, units observe.Units, progress func(stage string, done, total int)) (all heldback.Batches, _ error) {
	parts := 5
	if units.Len() > MostTrialUnits {
		parts = 2
	}
	f := folds.Every(units.Len(), parts)
	asker := heldback.Asker{Layout: assemble.Layout{Seed: h.Recipe.Seed}, CellSize: assemble.DefaultCellSize / 4, Rough: true, EveryRow: true}
	for k := range f.Count {
		progress("checking the rows against each other", k, f.Count)
		next, err := asker.Ask(ctx, h, units.Pick(f.Known(k)), units.Pick(f.Held(k)))
		if err != nil {
			return nil, err
		}
		all = append(all, next.New...)
	}
	return all, nil
}

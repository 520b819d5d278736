package search

import (
	"context"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/base"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/pkg/gp"
)

// mayHaveBase is false where the options rule one out, or the units are too few to choose by.
func (s *search) mayHaveBase() bool {
	o := s.Head.Recipe
	return o.Base == recipe.AdditiveBase || o.AllowsBase() && s.Units.Len() >= fewestToChoose
}

// mustHaveBase is true if one was asked for. A classifier's is pooled with the experts by a fitted weight, so that needs no trial either.
// Nor does a forecast's: one held-back stretch cannot show where the next will start from.
func (s *search) mustHaveBase() bool {
	return s.Head.Recipe.Base == recipe.AdditiveBase || s.mayHaveBase() && (s.Head.Classifier != nil || s.Folds.Forecast)
}

// chooseAlone tries a regression's base with next to nothing on top, on each of some scales. The result has no fits if there is to be none.
func (s *search) chooseAlone(ctx context.Context, scales []finish.Scale) (trial, error) {
	if !s.mayHaveBase() || s.Head.Classifier != nil {
		return trial{}, nil
	}
	s.mostSeen = MostTrialUnits
	defer func() { s.mostSeen = s.Units.Len() }()
	var trials []trial
	for i, scale := range scales {
		s.Fitter.Progress("fitting the base", i, len(scales))
		c := candidate{scale: scale, based: true, alone: true}
		if h, err := s.encode(ctx, c, 0); err != nil || h.Base == nil {
			return trial{}, err
		}
		next, err := s.tryCandidates(ctx, s.Folds.Judges, s.trialCellSize(assemble.DefaultCellSize/8), c)
		if err != nil {
			return trial{}, err
		}
		trials = append(trials, next...)
	}
	return s.bestTransform(trials), nil
}

// fitAlone gives the experts a faint signal, so that they can still take up new rows that all differ from the base.
func (s *search) fitAlone(ctx context.Context, c candidate, k int) (fit, error) {
	const faint, leastNoise = 0.003, 1e-6
	encoded, err := s.encode(ctx, c, k)
	if err != nil {
		return fit{}, err
	}
	h := *encoded
	if h.Map.Dims() > mostPlainInputs {
		origins := h.Schema.Origins()
		isLevel := func(f inputmap.Feature) bool { return h.Schema.Inputs[origins[f.Input]].Levels != nil }
		h.Map.Features = slices.DeleteFunc(slices.Clone(h.Map.Features), isLevel)
	}
	lengths := slices.Repeat([]float64{math.Sqrt(float64(h.Map.Dims()))}, h.Map.Dims())
	h.Params = gp.Params{Kernel: s.kernel(gp.Matern32), Lengths: lengths, Signal: faint, Noise: max(h.Params.Noise, leastNoise)}
	return fit{Head: &h}, nil
}

// isExact reports whether a base leaves the experts nothing but rounding, on rows that it has not seen too.
func isExact(alone trial) bool {
	const rounding = 1e-4 // of the target's sd
	for _, b := range alone.held.New {
		for i, y := range b.Targets {
			if math.Abs(y-b.Transform.Inverse(b.Rows[i].Mean)) > rounding*b.Fit.Scaling.TargetScale {
				return false
			}
		}
	}
	return alone.held.New != nil
}

// tryBase makes a trial's first stage again under a base, and under just its trend. The held-back units cannot show what
// a trend does for rows beyond them all, or a base for levels too rare to count. So those are kept unless they are beaten.
func (s *search) tryBase(ctx context.Context, level, alone trial) (trial, error) {
	if level.based || alone.fits == nil {
		return level, nil
	}
	whole := candidate{scale: winner(alone, level).scale, based: true} // the better model is the better judge of the scale
	found, err := s.encode(ctx, whole, 0)
	if err != nil {
		return trial{}, err
	}
	trend, err := s.offBase(ctx, whole.scale)
	if err != nil {
		return trial{}, err
	}
	rivals := []candidate{whole.then(s.firstStage())}
	if trend.based {
		rivals = append(rivals, trend.then(s.firstStage()))
	}
	trials, err := s.tryMaps(ctx, rivals...)
	if len(trials) < len(rivals) {
		return level, err
	}
	if len(trials) > 1 && (level.scale == whole.scale || !level.Beats(trials[1].Score, judge.LeastGain)) {
		level = trials[1]
	}
	if slices.ContainsFunc(found.Base.Terms, func(t base.Term) bool { return t.Kind == base.Levels }) && found.Extent.TrendVariance >= 1 {
		return winner(trials[0], level), nil
	}
	return winner(level, trials[0]), nil
}

// doubtBase makes a trial again off its base, now that it has a network. The base took the interactions for noise, and
// its curves keep kinks from them that smooth experts cannot undo.
func (s *search) doubtBase(ctx context.Context, based trial) (trial, error) {
	if !based.based || based.lines != nil || s.mustHaveBase() {
		return based, nil
	}
	off, err := s.offBase(ctx, based.scale)
	if err != nil {
		return trial{}, err
	}
	off.stages = based.stages
	trials, err := s.tryMaps(ctx, off)
	return winner(append([]trial{based}, trials...)...), err
}

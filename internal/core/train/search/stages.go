package search

import (
	"cmp"
	"context"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/pkg/gp"
)

const transformSteps, kernelSteps = 150, 200

// Each of networkSteps is tried only if the one before gained. Left to run, the network
// memorises a small or noisy table, and only rows that it never saw can tell.
var networkSteps = []int{300, 900, 2200}

// learnsMap is false where the options or the table's size rule one out, the target never varies, or no input has a feature.
func (s *search) learnsMap() bool {
	const fewestUnits = 5
	o, y := s.Head.Recipe, s.Units.Table.Y
	return o.Map != recipe.NoMap && (s.isFree() || o.ForcesMap()) && s.Units.Len() >= fewestUnits && slices.Min(y) < slices.Max(y) && s.basis(0, false) != nil
}

// kernel is the one that is wanted, unless another was given.
func (s *search) kernel(wanted gp.Kernel) gp.Kernel { return cmp.Or(s.Head.Recipe.Kernel, wanted) }

// firstStage has the roughest kernel. The smoother one is, the more boldly it extrapolates, so the others must beat it.
func (s *search) firstStage() stage {
	return stage{kernel: s.kernel(gp.Matern12), steps: transformSteps, pace: 1}
}

// warped returns a candidate with both of the stages that have no network.
func (s *search) warped(c candidate, kernel gp.Kernel) candidate {
	c.stages = nil
	return c.then(s.firstStage()).then(stage{kernel: s.kernel(kernel), steps: kernelSteps, pace: 1})
}

// learnWarps runs those stages. The result has no fits if not even the first gave a usable map.
func (s *search) learnWarps(ctx context.Context, scales []finish.Scale, alone trial) (trial, error) {
	var rivals []candidate
	for _, scale := range scales {
		rivals = append(rivals, candidate{scale: scale, based: s.mustHaveBase()}.then(s.firstStage()))
	}
	trials, err := s.tryMaps(ctx, rivals...)
	if len(trials) == 0 {
		return trial{}, err
	}
	best, err := s.tryBase(ctx, s.bestTransform(trials), alone)
	if err != nil {
		return trial{}, err
	}
	rivals = nil
	for _, kernel := range []gp.Kernel{gp.Matern12, gp.Matern32, gp.SquaredExponential} {
		rivals = append(rivals, s.warped(best.candidate, kernel))
	}
	trials, err = s.tryMaps(ctx, slices.CompactFunc(rivals, candidate.equals)...)
	return winner(append([]trial{best}, trials...)...), err
}

// learnNetwork goes on for as long as the held-back units gain by it.
func (s *search) learnNetwork(ctx context.Context, best trial) (trial, error) {
	kind := s.Head.Recipe.Map
	if kind == recipe.WarpMap {
		return best, nil
	}
	for i, steps := range networkSteps {
		trials, err := s.tryMaps(ctx, best.then(stage{kernel: best.fits[0].Params.Kernel, steps: steps, network: true, pace: 1}))
		required := kind == recipe.NetworkMap && i == 0
		if len(trials) == 0 || !required && !trials[0].Beats(best.Score, judge.LeastGain) {
			return best, err
		}
		if best = trials[0]; i == 0 {
			if best, err = s.doubtBase(ctx, best); err != nil {
				return trial{}, err
			}
		}
	}
	return best, nil
}

// extend goes on with a map that was learnt on a sample, now that the rows are as close as they will be.
func (s *search) extend(ctx context.Context, sampled trial) (trial, error) {
	last := sampled.stages[len(sampled.stages)-1]
	last.steps, last.pace = max(last.steps, 1000), 0.5
	again, err := s.try(ctx, sampled.candidate, sampled.fits, sampled.cellSize)
	if err != nil {
		return trial{}, err
	}
	extended, err := s.tryMaps(ctx, sampled.then(last))
	return winner(append([]trial{again}, extended...)...), err
}

// tryMaps tries some candidates on the judging folds, in small cells.
func (s *search) tryMaps(ctx context.Context, candidates ...candidate) ([]trial, error) {
	return s.tryCandidates(ctx, s.Folds.Judges, s.trialCellSize(assemble.DefaultCellSize/4), candidates...)
}

// tryCandidates fits each to so many folds, and scores the results. It leaves out those that diverge, so that the last good stage stands.
func (s *search) tryCandidates(ctx context.Context, folds, cellSize int, candidates ...candidate) (trials []trial, _ error) {
	var jobs []job
	for _, c := range candidates {
		for k := range folds {
			jobs = append(jobs, job{c, k})
		}
	}
	fits, err := s.fitEach(ctx, jobs)
	if err != nil {
		return nil, err
	}
	for i, c := range candidates {
		own := fits[i*folds:][:folds]
		if slices.ContainsFunc(own, fit.diverged) {
			continue
		}
		scored, err := s.try(ctx, c, own, cellSize)
		if err != nil {
			return nil, err
		}
		trials = append(trials, scored)
	}
	return trials, nil
}

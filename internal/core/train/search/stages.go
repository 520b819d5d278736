package search

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/mapfit"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/gp"
)

// A stage is some steps of learning the map, from where the stage before ended.
type stage struct {
	kernel  gp.Kernel
	steps   int
	network bool
	pace    float64
}

const transformSteps, kernelSteps = 150, 200

// Each of networkSteps is tried only if the one before gained. Left to run, the network
// memorises a small or noisy table, and only rows that it never saw can tell.
var networkSteps = []int{300, 900, 2200}

// A move is a stage, with the trial that it goes on from. That has no fits if the stage is the first.
type move struct {
	from trial
	stage
}

// canLearnMap is false where the target never varies, or no input has a feature.
func (s *search) canLearnMap() bool {
	const fewestUnits = 5
	y := s.Units.Table.Y
	return s.Units.Len() >= fewestUnits && slices.Min(y) < slices.Max(y) && s.basis(0) != nil
}

// basis is nil if view k has no features.
func (s *search) basis(k int) *mapfit.Basis {
	v := s.view(k)
	if v.basis == nil {
		inputs := s.Head.Survey(v.known)
		if groups := inputs.Groups(); len(groups) > 0 {
			v.basis = mapfit.NewBasis(groups, inputs.X, inputs.Schema.Width(), inputs.Order)
		}
	}
	return v.basis
}

// learnWarps runs the stages that have no network. The result has no fits if not even the first gave a usable map.
func (s *search) learnWarps(ctx context.Context, scales []finish.Scale, alone trial) (trial, error) {
	// The smoother a kernel, the more boldly it extrapolates. So the roughest comes first, and the others must beat it.
	kernels := []gp.Kernel{gp.Matern12, gp.Matern32, gp.SquaredExponential}
	if given := s.Head.Recipe.Kernel; given != "" {
		kernels = []gp.Kernel{given}
	}
	var moves []move
	for _, scale := range scales {
		moves = append(moves, move{trial{candidate: candidate{scale: scale, based: s.mustHaveBase()}}, stage{kernel: kernels[0], steps: transformSteps, pace: 1}})
	}
	trials, err := s.tryMoves(ctx, moves...)
	if len(trials) == 0 {
		return trial{}, err
	}
	best, err := s.tryBase(ctx, s.bestTransform(trials), alone)
	if err != nil {
		return trial{}, err
	}
	moves = nil
	for _, kernel := range kernels {
		moves = append(moves, move{best, stage{kernel: kernel, steps: kernelSteps, pace: 1}})
	}
	trials, err = s.tryMoves(ctx, moves...)
	return winner(append([]trial{best}, trials...)...), err
}

// learnNetwork goes on for as long as the held-back units gain by it.
func (s *search) learnNetwork(ctx context.Context, best trial) (trial, error) {
	kind := s.Head.Recipe.Map
	if kind == recipe.WarpMap {
		return best, nil
	}
	for i, steps := range networkSteps {
		trials, err := s.tryMoves(ctx, move{best, stage{kernel: best.fits[0].Params.Kernel, steps: steps, network: true, pace: 1}})
		required := kind == recipe.NetworkMap && i == 0
		if len(trials) == 0 || !required && !trials[0].Beats(best.Score, judge.LeastGain) {
			return best, err
		}
		best = trials[0]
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
	extended, err := s.tryMoves(ctx, move{sampled, last})
	return winner(append([]trial{again}, extended...)...), err
}

// tryMoves makes every move on each of the judging folds, side by side, and scores the results.
// It leaves out those that diverge, so that the last good stage stands.
func (s *search) tryMoves(ctx context.Context, moves ...move) (trials []trial, err error) {
	count := s.Folds.Judges
	fits := make([]fit, len(moves)*count)
	for i := range fits {
		if m, k := moves[i/count], i%count; m.from.fits != nil {
			fits[i] = m.from.fits[k]
		} else if fits[i], err = s.startMap(ctx, m.from.candidate, k); err != nil {
			return nil, err
		}
	}
	progress := s.countSteps(moves[0].stage, len(fits))
	err = parallel.Each(ctx, len(fits), func(i int) (err error) {
		m := moves[i/count]
		fits[i], err = s.descend(ctx, fits[i], m.stage, i%count, len(m.from.stages), progress)
		return err
	})
	if err != nil {
		return nil, err
	}
	for i, m := range moves {
		next, own := m.from.candidate, fits[i*count:][:count]
		next.stages = append(slices.Clip(next.stages), m.stage)
		if slices.ContainsFunc(own, func(f fit) bool { return f.Head == nil }) {
			continue
		}
		scored, err := s.try(ctx, next, own, s.trialCellSize(assemble.DefaultCellSize/4))
		if err != nil {
			return nil, err
		}
		trials = append(trials, scored)
	}
	return trials, nil
}

// countSteps returns a function for so many descents to call at each of their steps.
func (s *search) countSteps(of stage, descents int) func() {
	name := "learning warps"
	if of.network {
		name = "learning the network"
	}
	var mu sync.Mutex
	done := 0
	return func() {
		mu.Lock()
		defer mu.Unlock()
		s.Fitter.Progress(name, done, descents*of.steps)
		done++
	}
}

// startMap returns a candidate's fit to view k before its first stage. It has no head if the view has no features.
func (s *search) startMap(ctx context.Context, c candidate, k int) (fit, error) {
	h, err := s.encode(ctx, c, k)
	if err != nil || s.basis(k) == nil {
		return fit{}, err
	}
	sample, targets := h.Encoding().Targets(s.view(k).known).Resampled()
	return fit{Head: h, learner: mapfit.NewLearner(s.basis(k), h.Data(targets), gp.Matern12), sample: sample}, nil
}

// descend takes a fit to view k through a stage, after so many others. The result has no head if the descent diverged.
func (s *search) descend(ctx context.Context, from fit, next stage, k, before int, progress func()) (fit, error) {
	if from.Head == nil {
		return fit{}, nil
	}
	// Rivals at one stage draw the same random numbers, so that chance does less to tell them apart.
	rng := rand.New(rand.NewPCG(s.Head.Recipe.Seed, uint64(1000*(k+1)+before)))
	learner := from.learner.WithKernel(next.kernel)
	if next.network {
		learner = learner.WithNetwork(rng)
	}
	rows := from.sample[:min(len(from.sample), s.mostSeen)]
	err := learner.Descend(ctx, mapfit.Descent{Rows: rows, Steps: next.steps, Pace: next.pace, Explores: before == 0, Rand: rng, Progress: progress})
	if errors.Is(err, mapfit.ErrDiverged) {
		return fit{}, nil
	}
	f := fit{Head: new(*from.Head), learner: learner, sample: from.sample}
	f.Map, f.Params = learner.Result()
	return f, err
}

// learnAgain repeats a candidate's stages on view k.
func (s *search) learnAgain(ctx context.Context, c candidate, k int) (fit, error) {
	f, err := s.startMap(ctx, c, k)
	for i := 0; i < len(c.stages) && err == nil; i++ {
		f, err = s.descend(ctx, f, c.stages[i], k, i, s.countSteps(c.stages[i], 1))
	}
	return f, err
}

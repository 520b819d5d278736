package train

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/gpstream/gpstream/internal/core/mapfit"
	"github.com/gpstream/gpstream/internal/core/model"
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

// A move is a stage, with the candidate that it goes on from.
type move struct {
	from candidate
	stage
}

// learnWarps runs the stages that have no network. It returns false if not even the first gave a usable map.
func (t *trainer) learnWarps(ctx context.Context) (best trial, found bool, err error) {
	// The smoother a kernel, the more boldly it extrapolates. So the roughest comes first, and the others must beat it.
	kernels := []gp.Kernel{gp.Matern12, gp.Matern32, gp.SquaredExponential}
	if t.Kernel != "" {
		kernels = []gp.Kernel{t.Kernel}
	}
	var moves []move
	for _, g := range t.targets {
		moves = append(moves, move{candidate{target: g}, stage{kernel: kernels[0], steps: transformSteps, pace: 1}})
	}
	trials, err := t.tryMoves(ctx, moves...)
	if len(trials) == 0 {
		return trial{}, false, err
	}
	best = bestTransform(trials)
	// The held-back rows cannot show what a trend does for rows beyond them all. So one
	// that is most of the target is kept, and a lesser one if it does no harm.
	if trended := t.withTrend(best.target); trended != nil {
		if trials, err = t.tryMoves(ctx, move{candidate{target: trended}, best.stages[0]}); err != nil {
			return trial{}, false, err
		}
		if trials == nil || trended.extent.TrendVariance < 1 || t.folds.forecast {
			trials = append(trials, best)
		}
		best = winner(trials)
	}

	moves = nil
	for _, kernel := range kernels {
		moves = append(moves, move{best.candidate, stage{kernel: kernel, steps: kernelSteps, pace: 1}})
	}
	trials, err = t.tryMoves(ctx, moves...)
	return winner(append([]trial{best}, trials...)), true, err
}

// learnNetwork goes on for as long as the held-back rows gain by it.
func (t *trainer) learnNetwork(ctx context.Context, best trial) (trial, error) {
	for i, steps := range networkSteps {
		trials, err := t.tryMoves(ctx, move{best.candidate, stage{kernel: best.fits[0].Kernel, steps: steps, network: true, pace: 1}})
		required := t.Map == NetworkMap && i == 0
		if len(trials) == 0 || !required && !trials[0].beats(best) {
			return best, err
		}
		best = trials[0]
	}
	return best, nil
}

// tryMoves makes every move on each of the judging folds, side by side, and scores the results.
// It leaves out those that diverge, so that the last good stage stands.
func (t *trainer) tryMoves(ctx context.Context, moves ...move) (trials []trial, err error) {
	folds := t.folds.judges
	learners := make([]*mapfit.Learner, len(moves)*folds)
	progress := t.countSteps(moves[0].stage, len(learners))
	err = parallel.Each(ctx, len(learners), func(i int) (err error) {
		m, k := moves[i/folds], i%folds
		var from *mapfit.Learner
		if m.from.learners != nil {
			from = m.from.learners[k]
		}
		learners[i], err = t.descend(ctx, from, m, t.pool(k), k, progress)
		return err
	})
	if err != nil {
		return nil, err
	}
	for i, m := range moves {
		next := candidate{target: m.from.target, stages: append(slices.Clip(m.from.stages), m.stage), learners: learners[i*folds:][:folds]}
		if slices.Contains(next.learners, nil) {
			continue
		}
		for _, l := range next.learners {
			next.fits = append(next.fits, fitOf(l))
		}
		scored, err := t.try(ctx, next, t.trialCellSize())
		if err != nil {
			return nil, err
		}
		trials = append(trials, scored)
	}
	return trials, nil
}

// countSteps returns a function for so many descents to call at each of their steps.
func (t *trainer) countSteps(s stage, descents int) func() {
	name := "learning warps"
	if s.network {
		name = "learning the network"
	}
	var mu sync.Mutex
	done := 0
	return func() {
		mu.Lock()
		defer mu.Unlock()
		t.Progress(name, done, descents*s.steps)
		done++
	}
}

func fitOf(l *mapfit.Learner) (f mappedFit) {
	f.inputs, f.Params = l.Result()
	return f
}

// descend makes a move with a copy of a learner, or with a new one if that is nil.
// It returns nil if the descent diverged.
func (t *trainer) descend(ctx context.Context, from *mapfit.Learner, m move, rows []int32, stream int, progress func()) (*mapfit.Learner, error) {
	// Rivals at one stage draw the same random numbers, so that chance does less to tell them apart.
	rng := rand.New(rand.NewPCG(t.Seed, uint64(1000*(stream+1)+len(m.from.stages))))
	first := from == nil
	if first {
		data := t.head.Data(model.Rows{Y: m.from.target.y, Noise: m.from.target.noise})
		from = mapfit.NewLearner(t.basis, data.Y, data.Noise, m.kernel)
	}
	learner := from.WithKernel(m.kernel)
	if m.network {
		learner = learner.WithNetwork(rng)
	}
	err := learner.Descend(ctx, mapfit.Descent{Rows: rows, Steps: m.steps, Pace: m.pace, Explores: first, Rand: rng, Progress: progress})
	if errors.Is(err, mapfit.ErrDiverged) {
		return nil, nil
	}
	return learner, err
}

// relearn repeats a candidate's stages on other rows. If that diverges, its first fit stands in.
func (t *trainer) relearn(ctx context.Context, c candidate, rows []int32, stream int) (_ mappedFit, err error) {
	var learner *mapfit.Learner
	for i, s := range c.stages {
		m := move{candidate{target: c.target, stages: c.stages[:i]}, s}
		learner, err = t.descend(ctx, learner, m, rows, stream, t.countSteps(s, 1))
		if err != nil || learner == nil {
			return c.fits[0], err
		}
	}
	return fitOf(learner), nil
}

package search

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/mapfit"
	"github.com/gpstream/gpstream/internal/support/parallel"
	"github.com/gpstream/gpstream/pkg/gp"
)

// A job is a candidate to be fitted to a view.
type job struct {
	candidate
	view int
}

// fitEach returns a fit for each job, which has no head if a map diverged. Maps are learnt
// side by side, each from the furthest stage that its view already has.
func (s *search) fitEach(ctx context.Context, jobs []job) (_ []fit, err error) {
	fits, done := make([]fit, len(jobs)), make([]int, len(jobs))
	var left []stage
	for i, j := range jobs {
		switch {
		case j.alone:
			fits[i], err = s.fitAlone(ctx, j.candidate, j.view)
		case j.stages == nil:
			fits[i], err = s.fitPlain(ctx, j.candidate, j.view, s.Fitter.Kernel)
		default:
			fits[i], done[i], err = s.resumeMap(ctx, j)
			left = append(left, j.stages[done[i]:]...)
		}
		if err != nil {
			return nil, err
		}
	}
	progress := s.countSteps(left)
	err = parallel.Each(ctx, len(jobs), func(i int) (err error) {
		for next := done[i]; next < len(jobs[i].stages) && err == nil; next++ {
			fits[i], err = s.descend(ctx, fits[i], jobs[i], next, progress)
		}
		return err
	})
	for i, j := range jobs {
		if v := s.view(j.view); done[i] < len(j.stages) {
			v.learnt = append(v.learnt, learntMap{j.candidate, fits[i]})
		}
	}
	return fits, err
}

// resumeMap returns a job's fit after as many of its stages as are done. It has no head if the view has no features.
func (s *search) resumeMap(ctx context.Context, j job) (f fit, done int, _ error) {
	v := s.view(j.view)
	for _, earlier := range v.learnt {
		if len(earlier.stages) > done && earlier.leadsTo(j.candidate) {
			f, done = earlier.fit, len(earlier.stages)
		}
	}
	if done > 0 {
		return f, done, nil
	}
	h, err := s.encode(ctx, j.candidate, j.view)
	basis := s.basis(j.view, j.stepped)
	if err != nil || basis == nil {
		return fit{}, 0, err
	}
	sample, targets := h.Encoding().Targets(v.known).Resampled()
	return fit{Head: h, learner: mapfit.NewLearner(basis, h.Data(targets), gp.Matern12), sample: sample}, 0, nil
}

// basis is nil if view k has no features.
func (s *search) basis(k int, stepped bool) *mapfit.Basis {
	v := s.view(k)
	if v.bases[stepped] == nil {
		inputs := s.Head.Survey(v.known)
		groups := inputs.Groups()
		if stepped {
			groups = inputmap.InSteps(groups)
		}
		if len(groups) > 0 {
			v.bases[stepped] = mapfit.NewBasis(groups, inputs.X, inputs.Schema.Width(), inputs.Order)
		}
	}
	return v.bases[stepped]
}

// descend takes a job's fit through one of its stages. The result has no head if the descent diverged.
func (s *search) descend(ctx context.Context, from fit, j job, number int, progress func()) (fit, error) {
	if from.Head == nil {
		return fit{}, nil
	}
	// Rivals at one stage draw the same random numbers, so that chance does less to tell them apart.
	next, rng := j.stages[number], rand.New(rand.NewPCG(s.Head.Recipe.Seed+j.seed, uint64(1000*(j.view+1)+number)))
	learner := from.learner.WithKernel(next.kernel)
	if next.network {
		learner = learner.WithNetwork(rng)
	}
	rows := from.sample[:min(len(from.sample), s.mostSeen)]
	err := learner.Descend(ctx, mapfit.Descent{Rows: rows, Steps: next.steps, Pace: next.pace, Explores: number == 0, Rand: rng, Progress: progress})
	if errors.Is(err, mapfit.ErrDiverged) {
		return fit{}, nil
	}
	f := fit{Head: new(*from.Head), learner: learner, sample: from.sample}
	f.Map, f.Params = learner.Result()
	return f, err
}

// countSteps returns a function for the descents through some stages to call at each of their steps.
func (s *search) countSteps(stages []stage) func() {
	name, done, total := "learning warps", 0, 0
	for _, next := range stages {
		if total += next.steps; next.network {
			name = "learning the network"
		}
	}
	var mu sync.Mutex
	return func() {
		mu.Lock()
		defer mu.Unlock()
		s.Fitter.Progress(name, done, total)
		done++
	}
}

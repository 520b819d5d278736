// Package search chooses among candidates, by trials on held-back units.
//
// A candidate says how to model a table, and holds nothing that was fitted. Whatever is fitted for a fold is
// made from a view of the units that the fold may see. So no held-back target can reach it.
package search

import (
	"context"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/folds"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/internal/core/train/plainfit"
	"github.com/gpstream/gpstream/internal/core/train/target"
	"github.com/gpstream/gpstream/pkg/gp"
)

// MostTrialUnits is the sample of a large table on which the candidates are compared.
const MostTrialUnits = 60_000

// Problem is what a search is given. It changes none of it.
type Problem struct {
	Head   *model.Head // the schema, the target's scaling, the rule and the options
	Units  observe.Units
	Folds  folds.Folds
	Target target.Kind
	Fitter plainfit.Fitter
}

// Result is the winner.
type Result struct {
	Fit      *model.Head // to all the units, but for the calibration and the cells
	Jitter   float64     // as [plainfit.Fit] has it
	CellSize int
	FoldFits []*model.Head
	Held     heldback.Answers // what those said
}

// candidate is one way to model the table.
type candidate struct {
	scale  finish.Scale
	based  bool      // it has a base
	lines  []int     // if not nil, of just the lines in these inputs
	alone  bool      // there is next to nothing on top of it
	stages []stage   // of learning a map; none for the plain fit
	kernel gp.Kernel // of the plain fit
}

// trial is a candidate's showing on some folds, under the model's default rule.
type trial struct {
	candidate
	fits       []fit // for the first so many folds
	cellSize   int
	held       heldback.Answers
	calibrated *model.Head // the first fit, by those answers
	judge.Score
}

type search struct {
	Problem
	views    []*view // for each fold, and then for all the units
	mostSeen int     // units that a trial's fits and committees know, for now
}

// Run returns the candidate and the cell size that do best on the held-back units.
func Run(ctx context.Context, p Problem) (Result, error) {
	s := newSearch(p)
	best, err := s.choose(ctx)
	if err == nil {
		best, err = s.onFolds(ctx, best, p.Folds.Count)
	}
	if err != nil {
		return Result{}, err
	}
	final, err := s.fitAll(ctx, best)
	return Result{Fit: final.Head, Jitter: final.jitter, CellSize: best.cellSize, FoldFits: headsOf(best.fits), Held: best.held}, err
}

func newSearch(p Problem) *search {
	return &search{Problem: p, views: make([]*view, p.Folds.Count+1), mostSeen: p.Units.Len()}
}

// fitAll fits the winner to every unit. Where a fold leaves out little, its fit only takes them in.
func (s *search) fitAll(ctx context.Context, best trial) (f fit, err error) {
	if s.Folds.Costly || best.alone || !s.Head.Recipe.Calibrated() {
		f, err = s.fitTo(ctx, best, s.Folds.Count)
	} else {
		f = fit{Head: new(*best.fits[0].Head), jitter: best.fits[0].jitter}
		s.Target.Resume(f.Head, s.Units)
	}
	if err != nil || best.stages != nil || best.alone {
		return f, err
	}
	found, err := s.Fitter.EveryCell(ctx, dataToFit(f.Head, s.Units), plainfit.Fit{Params: f.Params, Jitter: f.jitter})
	return plainFit(f.Head, found), err
}

// fitTo fits a trial's candidate to view k. If a map diverges there, the trial's first stands in.
func (s *search) fitTo(ctx context.Context, t trial, k int) (fit, error) {
	if t.alone {
		return s.fitAlone(ctx, t.candidate, k)
	}
	if t.stages == nil {
		return s.fitPlain(ctx, t.candidate, k, s.Fitter.Kernel)
	}
	f, err := s.learnAgain(ctx, t.candidate, k)
	if err == nil && f.Head == nil {
		f = fit{Head: new(*t.fits[0].Head)}
	}
	return f, err
}

// onFolds fits a trial's candidate for more folds, up to a count, and tries it on them all.
func (s *search) onFolds(ctx context.Context, t trial, count int) (trial, error) {
	if len(t.fits) >= count {
		return t, nil
	}
	more, err := eachFold(len(t.fits), count, func(k int) (fit, error) { return s.fitTo(ctx, t, k) })
	if err != nil {
		return trial{}, err
	}
	return s.try(ctx, t.candidate, slices.Concat(t.fits, more), t.cellSize)
}

// eachFold makes a fit for each of the folds from..to.
func eachFold(from, to int, fitOne func(k int) (fit, error)) (fits []fit, _ error) {
	for k := from; k < to; k++ {
		f, err := fitOne(k)
		if err != nil {
			return nil, err
		}
		fits = append(fits, f)
	}
	return fits, nil
}

// try builds a committee for each fold that there is a fit for, calibrates their answers to the held-back units, and scores the result.
func (s *search) try(ctx context.Context, c candidate, fits []fit, cellSize int) (t trial, err error) {
	s.Fitter.Progress(fmt.Sprintf("trying %s with cells of %d", fits[0].Params.Kernel, cellSize), 0, 1)
	t = trial{candidate: c, fits: fits, cellSize: cellSize}
	if s.Head.Recipe.SVGP { // whose experts are not those that a trial would build
		return t, nil
	}
	asker := heldback.Asker{Layout: s.layout(), CellSize: cellSize, MostSeen: s.mostSeen, Rough: s.Head.Recipe.Calibrated()}
	if t.held, err = asker.Folds(ctx, headsOf(fits), s.Units, s.Folds); err != nil {
		return trial{}, err
	}
	t.calibrated = new(*fits[0].Head)
	s.Target.Calibrate(t.calibrated, t.held)
	t.Score = target.Score(s.Target, t.calibrated, t.held)
	return t, nil
}

func (s *search) layout() assemble.Layout { return assemble.Layout(s.Head.Recipe) }

// winner goes through trials from the simplest on, and changes its mind only for one that beats its choice.
func winner(trials ...trial) trial {
	best := trials[0]
	for _, next := range trials[1:] {
		if next.Beats(best.Score, judge.LeastGain) {
			best = next
		}
	}
	return best
}

// bestTransform is [winner] for trials that differ in their transforms. The loss hardly sees
// the rows with small targets, so among those that it cannot tell from the leader, the density decides.
func (s *search) bestTransform(trials []trial) trial {
	leader := winner(trials...)
	best := leader
	for _, next := range trials {
		if next.scale != best.scale && !leader.Beats(next.Score, judge.LeastGain) &&
			target.Density(next.calibrated, next.held).Beats(target.Density(best.calibrated, best.held), judge.LeastGain) {
			best = next
		}
	}
	return best
}

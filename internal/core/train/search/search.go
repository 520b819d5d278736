// Package search chooses among candidates, by trials on held-back units.
//
// A candidate says how to model a table, and holds nothing that was fitted. Whatever is fitted for a fold is
// made from a view of the units that the fold may see. So no held-back target can reach it.
package search

import (
	"context"
	"fmt"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/folds"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/internal/core/train/plainfit"
	"github.com/gpstream/gpstream/internal/core/train/target"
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

// Result is the winner and its followers.
type Result struct {
	Fit      *model.Head // to all the units, but for the calibration and the cells
	Jitter   float64     // as [plainfit.Fit] has it
	CellSize int
	// FoldFit is that of the first fold. Held is what those of all the folds said, and ByLeader what their leaders did.
	FoldFit        *model.Head
	Held, ByLeader heldback.Answers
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

// Run returns the members and the cell size that do best on the held-back units.
func Run(ctx context.Context, p Problem) (Result, error) {
	s := newSearch(p)
	leader, err := s.choose(ctx)
	if err != nil {
		return Result{}, err
	}
	chosen, err := s.chooseMembers(ctx, leader)
	if err != nil {
		return Result{}, err
	}
	members, err := s.onFolds(ctx, p.Folds.Count, chosen.members...)
	if err != nil {
		return Result{}, err
	}
	final, err := s.fitAll(ctx, members)
	if err != nil {
		return Result{}, err
	}
	chosen = s.pooled(members...)
	return Result{
		Fit: chosen.head(final), Jitter: final[0].jitter, CellSize: leader.cellSize,
		FoldFit: chosen.head(firstFits(members)), Held: chosen.held, ByLeader: members[0].held,
	}, nil
}

func newSearch(p Problem) *search {
	return &search{Problem: p, views: make([]*view, p.Folds.Count+1), mostSeen: p.Units.Len()}
}

// fitAll fits the members to every unit. Where a fold leaves out little, its fits only take them in. So they
// do if a map diverges, since the members must all have their transform from one view.
func (s *search) fitAll(ctx context.Context, members []trial) (fits []fit, err error) {
	if s.Folds.Costly || !s.Head.Recipe.Calibrated() {
		var jobs []job
		for _, m := range members {
			jobs = append(jobs, job{m.candidate, s.Folds.Count})
		}
		if fits, err = s.fitEach(ctx, jobs); err != nil {
			return nil, err
		}
	}
	if fits == nil || slices.ContainsFunc(fits, fit.diverged) {
		fits = firstFits(members)
		for _, f := range fits {
			s.Target.Resume(f.Head, s.Units)
		}
	}
	for i, f := range fits {
		if members[i].stages == nil && !members[i].alone {
			found, err := s.Fitter.EveryCell(ctx, dataToFit(f.Head, s.Units), plainfit.Fit{Params: f.Params, Jitter: f.jitter})
			if err != nil {
				return nil, err
			}
			fits[i] = plainFit(f.Head, found)
		}
	}
	return fits, nil
}

// firstFits returns a copy of each trial's for the first fold.
func firstFits(trials []trial) (fits []fit) {
	for _, t := range trials {
		fits = append(fits, fit{Head: new(*t.fits[0].Head), jitter: t.fits[0].jitter})
	}
	return fits
}

// onFolds fits the candidates of some trials, which have the same folds, for more up to a count,
// and tries each on them all. If a map diverges, its trial's first stands in.
func (s *search) onFolds(ctx context.Context, count int, trials ...trial) ([]trial, error) {
	from := len(trials[0].fits)
	if from >= count {
		return trials, nil
	}
	var jobs []job
	for _, t := range trials {
		for k := from; k < count; k++ {
			jobs = append(jobs, job{t.candidate, k})
		}
	}
	more, err := s.fitEach(ctx, jobs)
	extended := make([]trial, len(trials))
	for i := 0; i < len(trials) && err == nil; i++ {
		t := trials[i]
		fits := slices.Concat(t.fits, more[i*(count-from):][:count-from])
		for k := from; k < count && err == nil; k++ {
			if fits[k].diverged() {
				fits[k], err = s.borrow(ctx, t, k)
			}
		}
		if err == nil {
			extended[i], err = s.try(ctx, t.candidate, fits, t.cellSize)
		}
	}
	return extended, err
}

// borrow returns a fit for view k with the map and the hyperparameters of a trial's first.
func (s *search) borrow(ctx context.Context, t trial, k int) (fit, error) {
	encoded, err := s.encode(ctx, t.candidate, k)
	if err != nil {
		return fit{}, err
	}
	f := fit{Head: new(*encoded)}
	f.Map, f.Params = t.fits[0].Map, t.fits[0].Params
	return f, nil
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

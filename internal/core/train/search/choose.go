package search

import (
	"context"
	"math"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/internal/core/train/plainfit"
	"github.com/gpstream/gpstream/pkg/gp"
)

// fewestToChoose is the fewest units on which a choice between models says more than chance.
const fewestToChoose = 50

// isFree reports whether training may choose what the options leave open.
func (s *search) isFree() bool {
	return !s.Head.Recipe.AsPublished() && s.Units.Len() >= fewestToChoose
}

// choose returns the best single committee, which leads any others.
func (s *search) choose(ctx context.Context) (trial, error) {
	o, scales := s.Head.Recipe, s.Target.Scales(s.Units)
	if !s.isFree() {
		scales = scales[:1]
	}
	alone, err := s.chooseAlone(ctx, scales)
	if err != nil || isExact(alone) && !o.ForcesMap() {
		return alone, err
	}
	best, err := s.chooseExperts(ctx, scales, alone)
	if err != nil || alone.fits == nil || o.Map != recipe.AutoMap {
		return best, err
	}
	return winner(alone, best), nil
}

func (s *search) chooseExperts(ctx context.Context, scales []finish.Scale, alone trial) (trial, error) {
	if !s.learnsMap() {
		return s.choosePlain(ctx, scales)
	}
	s.mostSeen = MostTrialUnits
	learnt, err := s.learnWarps(ctx, scales, alone)
	if err != nil {
		return trial{}, err
	}
	if learnt.fits == nil { // not even the first stage gave a usable map
		s.mostSeen = s.Units.Len()
		return s.choosePlain(ctx, scales)
	}
	if s.Head.Recipe.ForcesMap() || s.view(0).plain.Map.Dims() > mostPlainInputs {
		return s.completeMap(ctx, learnt)
	}
	return s.challenge(ctx, learnt, scales)
}

// mostPlainInputs is the most that are worth a length scale each, beside a map whose levels share theirs.
const mostPlainInputs = 128

// challenge sets the plain fit against a map that has its warps. The plain fit is the
// costlier, so it is made in full only if a probe of it is already ahead.
func (s *search) challenge(ctx context.Context, learnt trial, scales []finish.Scale) (_ trial, err error) {
	rivals := []candidate{{scale: learnt.scale, based: learnt.based, lines: learnt.lines, kernel: learnt.fits[0].Params.Kernel}}
	if learnt.based && learnt.lines == nil && !s.mustHaveBase() { // what helped the map may hinder the plain fit
		off, err := s.offBase(ctx, learnt.scale)
		if err != nil {
			return trial{}, err
		}
		off.kernel = rivals[0].kernel
		rivals = append(rivals, off)
	}
	// A map's noise has a floor. If that holds it up, the target may be exact, and then the map's kernel
	// and transform only suit the floor. The plain fit can go below it.
	const nearly = 3
	if h := learnt.fits[0]; math.Sqrt(h.Params.Noise/(1+h.Extent.TrendVariance)) < nearly*plainfit.UsualLeastNoise {
		rivals = nil
		for _, scale := range scales {
			rivals = append(rivals, candidate{scale: scale, based: s.mustHaveBase(), kernel: gp.SquaredExponential})
		}
	}
	probes := make([]trial, len(rivals))
	for i, c := range rivals {
		if probes[i], err = s.probe(ctx, c, learnt.cellSize); err != nil {
			return trial{}, err
		}
	}
	probed := s.bestTransform(probes)

	const byFar = 1.5 // as on a smooth simulator, where a network would go on gaining for long and not catch up
	if !probed.Beats(learnt.Score, byFar) {
		if learnt, err = s.learnNetwork(ctx, learnt); err != nil {
			return trial{}, err
		}
	}
	isAhead := probed.Beats(learnt.Score, judge.LeastGain)
	if learnt, err = s.settleMap(ctx, learnt); err != nil || !isAhead {
		return learnt, err
	}
	plain, err := s.searchPlain(ctx, probed.candidate)
	if err == nil {
		plain, err = s.chooseCellSize(ctx, plain)
	}
	if err != nil {
		return trial{}, err
	}
	return winner(plain, learnt), nil
}

func (s *search) completeMap(ctx context.Context, learnt trial) (_ trial, err error) {
	if learnt, err = s.learnNetwork(ctx, learnt); err != nil {
		return trial{}, err
	}
	return s.settleMap(ctx, learnt)
}

// settleMap takes a map that was learnt on a sample to the whole table, and chooses its cells.
func (s *search) settleMap(ctx context.Context, learnt trial) (_ trial, err error) {
	if s.mostSeen = s.Units.Len(); s.view(0).known.Len() > MostTrialUnits {
		if learnt, err = s.extend(ctx, learnt); err != nil {
			return trial{}, err
		}
	}
	return s.chooseCellSize(ctx, learnt)
}

// freeCellSize is false where the size is given or makes one cell, and under rules that ask every cell.
func (s *search) freeCellSize() bool {
	o := s.Head.Recipe
	return o.Experts == 0 && o.CellSize == 0 && s.Units.Len() > 2*assemble.DefaultCellSize && engine.Calibrated(s.Head.Rule.Rule) && !o.SVGP
}

// trialCellSize is the one that is wanted, if the size is free.
func (s *search) trialCellSize(wanted int) int {
	if s.freeCellSize() {
		return wanted
	}
	return s.layout().CellSizeFor(s.Units.Len())
}

// chooseCellSize doubles the cells while that pays, for it makes a query four times dearer. Failing that, it tries half the size.
func (s *search) chooseCellSize(ctx context.Context, start trial) (trial, error) {
	if !s.freeCellSize() {
		return start, nil
	}
	best, price := start, judge.LeastGain
	// A table of this size is likely to be asked about many rows. Without any map, though, large cells are all that there is.
	if s.Head.Recipe.Map != recipe.NoMap && !s.Head.Recipe.AsPublished() && s.Units.Len() >= 10_000 {
		price = 0.2 // about an eighth of the errors
	}
	for best.cellSize < assemble.DefaultCellSize {
		larger, err := s.try(ctx, best.candidate, best.fits, 2*best.cellSize)
		if err != nil {
			return trial{}, err
		}
		if !larger.Beats(best.Score, price) {
			break
		}
		best = larger
	}
	if best.cellSize > start.cellSize {
		return best, nil
	}
	smaller, err := s.try(ctx, best.candidate, best.fits, best.cellSize/2)
	if lead, _ := best.Lead(smaller.Score); err != nil || lead < judge.LeastGain {
		return smaller, err
	}
	return best, nil
}

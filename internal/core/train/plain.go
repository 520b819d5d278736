package train

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/gp"
)

const (
	defaultFitExperts = 16
	// fewestRows is the least that says anything of the hyperparameters.
	fewestRows = 4
	// screeningMargin is how much worse a kernel's loss may be than the best's,
	// and still be tried on the held-back rows.
	screeningMargin = 0.1
	mostCandidates  = 2
)

// When the optimiser stops, at each stage.
var (
	firstFit     = stopping{iterations: 50, gain: 1e-4}
	screeningFit = stopping{iterations: 20, gain: 2e-3}
	cellFit      = stopping{iterations: 25, gain: 1e-4}
	finalFit     = stopping{iterations: 60, gain: 1e-5}
)

// sampleSizes say how much of the table a plain search looks at.
type sampleSizes struct{ randomSets, randomSetRows, screeningCells, screeningRows int }

var (
	fullSearch = sampleSizes{randomSets: 4, randomSetRows: 500, screeningCells: 4, screeningRows: MaxCellSize}
	// A probe takes about a sixth of the time to come within a few percent.
	probe = sampleSizes{randomSets: 3, randomSetRows: 250, screeningCells: 4, screeningRows: 250}
)

// plainSearch is the plain fit: a length scale for each standardised input, by
// the marginal likelihood.
//
// Random sets of rows see the long range, and show which inputs matter. Cells
// cut in that metric see the short range, and show how rough the function is.
// Either alone misleads, so the last fit has both.
type plainSearch struct {
	*trainer
	sampleSizes
	rows   model.Rows
	random []model.Rows

	// begin sets these.
	first, base fit // to the random sets, and then to a few cells as well
	cells       [][]int32
}

func (t *trainer) newPlainSearch(g *target, at []int32, sizes sampleSizes) *plainSearch {
	s := &plainSearch{trainer: t, sampleSizes: sizes, rows: t.mapped(t.plain, g, at)}
	for from := 0; from < min(len(s.rows.Y), s.randomSets*s.randomSetRows); from += s.randomSetRows {
		s.random = append(s.random, s.rows.Slice(from, min(len(s.rows.Y), from+s.randomSetRows)))
	}
	return s
}

// sets returns so many cells and random sets, or the one cell that holds every row.
func (s *plainSearch) sets(cells, random int) (sets []model.Rows) {
	for _, cell := range s.cells[:min(cells, len(s.cells))] {
		sets = append(sets, s.rows.Gather(cell))
	}
	if len(s.cells) == 1 {
		return sets
	}
	return append(sets, s.random[:min(random, len(s.random))]...)
}

// begin makes the first half of the search, and returns a rough fit of the likely kernel.
func (s *plainSearch) begin(ctx context.Context, likely gp.Kernel) (rough fit, err error) {
	if s.first, err = s.fitRandomSets(ctx, cmp.Or(s.Kernel, gp.Matern52)); err != nil || len(s.rows.Y) < fewestRows {
		return s.first, err
	}
	s.cells = s.cut(s.rows, s.first.Lengths, min(s.cellSize(len(s.order)), s.screeningRows), s.sampleSizes == probe)
	rand.New(rand.NewPCG(s.Seed, 1)).Shuffle(len(s.cells), func(i, j int) { s.cells[i], s.cells[j] = s.cells[j], s.cells[i] })
	l, err := s.load(ctx, s.sets(s.screeningCells, 1))
	if err != nil {
		return fit{}, err
	}
	defer l.Close()
	if s.base, err = l.maximise(ctx, "comparing kernels", s.first.Params, screeningFit); err != nil {
		return fit{}, err
	}
	if s.base, err = s.tryShorter(ctx, l, s.base); err != nil || s.Kernel != "" || likely == s.base.Kernel {
		return s.base, err
	}
	start := s.base.Params
	start.Kernel = likely
	return l.maximise(ctx, "comparing kernels", start, screeningFit)
}

// complete returns hyperparameters for the kernels that are worth a trial, the likeliest first.
func (s *plainSearch) complete(ctx context.Context) ([]fit, error) {
	if len(s.rows.Y) < fewestRows {
		return []fit{s.first}, nil
	}
	candidates, err := s.screen(ctx)
	if err != nil {
		return nil, err
	}
	fitExperts := defaultFitExperts
	if s.FitExperts > 0 {
		fitExperts = s.FitExperts
	}
	l, err := s.load(ctx, s.sets(fitExperts, 2))
	if err != nil {
		return nil, err
	}
	defer l.Close()
	for i, c := range candidates {
		// A few cells can switch off an input that matters in others, and it would not come back.
		for j, length := range s.first.Lengths {
			c.Lengths[j] = min(c.Lengths[j], 10*length)
		}
		if candidates[i], err = l.maximise(ctx, "fitting cells", c.Params, cellFit); err != nil {
			return nil, err
		}
		if candidates[i], err = l.lowerNoise(ctx, candidates[i]); err != nil {
			return nil, err
		}
	}
	return candidates, nil
}

// refit is a shorter search, for a kernel that is already chosen and few rows.
func (s *plainSearch) refit(ctx context.Context, kernel gp.Kernel) (fit, error) {
	found, err := s.fitRandomSets(ctx, kernel)
	if err != nil || len(s.rows.Y) < fewestRows {
		return found, err
	}
	l, err := s.load(ctx, s.random)
	if err != nil {
		return fit{}, err
	}
	defer l.Close()
	return l.lowerNoise(ctx, found)
}

// start is where every search begins.
func (t *trainer) start(kernel gp.Kernel) gp.Params {
	dims, power := t.plain.Dims(), 0.25
	if dims > 30 {
		power = 0.5 // or all rows would start unrelated, with no gradient to follow
	}
	return gp.Params{Kernel: kernel, Lengths: slices.Repeat([]float64{math.Pow(float64(dims), power)}, dims), Signal: 1, Noise: 0.3 * 0.3}
}

// restart is the start with each length replaced by what adjust makes of the one found.
func (t *trainer) restart(found fit, adjust func(found, start float64) float64) gp.Params {
	p := t.start(found.Kernel)
	for j := range p.Lengths {
		p.Lengths[j] = adjust(found.Lengths[j], p.Lengths[j])
	}
	return p
}

func better(a, b fit) fit {
	if b.loss < a.loss {
		return b
	}
	return a
}

func (s *plainSearch) fitRandomSets(ctx context.Context, kernel gp.Kernel) (fit, error) {
	start := s.start(kernel)
	if len(s.rows.Y) < fewestRows {
		return fit{Params: start}, nil
	}
	l, err := s.load(ctx, s.random)
	if err != nil {
		return fit{}, err
	}
	defer l.Close()
	first, err := l.maximise(ctx, "fitting random sets", start, firstFit)
	if err != nil {
		return fit{}, err
	}
	// A length that ran off has no gradient to bring it back: give each a second chance.
	longest := math.Sqrt(float64(len(start.Lengths)))
	second, err := l.maximise(ctx, "fitting them again", s.restart(first, func(found, _ float64) float64 { return min(found, longest) }), firstFit)
	if err != nil {
		return fit{}, err
	}
	return s.tryShorter(ctx, l, better(first, second))
}

// tryShorter starts again from short lengths. Quick wiggles pass for noise at
// long ones, which is an optimum of its own. In more than a few dimensions rows
// are too far apart to show wiggles, so there it is tried only when most of the
// target looks like noise.
func (t *trainer) tryShorter(ctx context.Context, l *likelihood, best fit) (fit, error) {
	if len(best.Lengths) > 3 && best.Noise < 0.5 {
		return best, nil
	}
	for _, factor := range []float64{1.0 / 6, 1.0 / 60} {
		found, err := l.maximise(ctx, "trying shorter scales", t.restart(best, func(_, start float64) float64 { return factor * start }), screeningFit)
		if err != nil {
			return fit{}, err
		}
		// Lengths below the rows' spacing only call the noise a signal, for no gain.
		if found.loss < best.loss-0.01 {
			best = found
		}
	}
	return best, nil
}

// screen fits the kernels briefly on a few sets, and drops the clear losers.
func (s *plainSearch) screen(ctx context.Context) ([]fit, error) {
	base := s.base
	if s.Kernel != "" {
		return []fit{base}, nil
	}
	l, err := s.load(ctx, s.sets(s.screeningCells, 1))
	if err != nil {
		return nil, err
	}
	defer l.Close()
	// Walk from Matérn 5/2 to smoother and to rougher kernels, each starting
	// where its neighbour ended, until they get clearly worse.
	found := []fit{base}
	for _, direction := range [][]gp.Kernel{{gp.SquaredExponential}, {gp.Matern32, gp.Matern12}} {
		last := base
		for _, kernel := range direction {
			if last.loss > base.loss+screeningMargin/2 {
				break
			}
			last.Kernel = kernel
			if last, err = l.maximise(ctx, "comparing kernels", last.Params, screeningFit); err != nil {
				return nil, err
			}
			found = append(found, last)
		}
	}
	slices.SortStableFunc(found, func(a, b fit) int { return cmp.Compare(a.loss, b.loss) })
	limit := found[0].loss + screeningMargin
	return slices.DeleteFunc(found[:mostCandidates], func(f fit) bool { return f.loss > limit }), nil
}

// fitAllRows fits once more on every cell of all the rows, where that was asked
// for or there is only one.
func (t *trainer) fitAllRows(ctx context.Context, g *target, best fit) (fit, error) {
	n := len(t.order)
	if n < fewestRows || (t.FitExperts != AllExperts && t.cellCount(n, t.cellSize(n)) > 1) {
		return best, nil
	}
	var sets []model.Rows
	rows := t.mapped(t.plain, g, t.allPlaces())
	for _, cell := range t.cut(rows, best.Lengths, t.cellSize(n), false) {
		sets = append(sets, rows.Gather(cell))
	}
	l, err := t.load(ctx, sets)
	if err != nil {
		return fit{}, err
	}
	defer l.Close()
	return l.maximise(ctx, "fitting every cell", best.Params, finalFit)
}

// Package plainfit finds a length scale for each input, the signal and the noise, by the marginal likelihood.
//
// Random sets of rows see the long range, and show which inputs matter. Cells
// cut in that metric see the short range, and show how rough the function is.
// Either alone misleads, so the last fit has both.
package plainfit

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train/assemble"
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

// sampleSizes say how much of the table a search looks at.
type sampleSizes struct{ randomSets, randomSetRows, screeningRows int }

const screeningCells = 4

var (
	thorough = sampleSizes{randomSets: 4, randomSetRows: 500, screeningRows: recipe.MaxCellSize}
	// A brief search takes about a sixth of the time to come within a few percent.
	brief = sampleSizes{randomSets: 3, randomSetRows: 250, screeningRows: 250}
)

// Fitter fits rows that are in random order, and have so many coordinates.
type Fitter struct {
	Options recipe.Options
	// AsPublished leaves out the priors, and keeps the noise above its usual floor.
	AsPublished bool
	Workers     Workers
	Progress    func(stage string, done, total int)
}

// Rough returns a brief Fit of a kernel to random sets alone.
func (f Fitter) Rough(ctx context.Context, data gp.Data, dims int, kernel gp.Kernel) (Fit, error) {
	return f.newSearch(data, dims, brief).fitRandomSets(ctx, kernel)
}

// Probe returns a brief Fit of a kernel to random sets and a few cells.
func (f Fitter) Probe(ctx context.Context, data gp.Data, dims int, kernel gp.Kernel) (Fit, error) {
	s := f.newSearch(data, dims, brief)
	if err := s.begin(ctx, kernel); err != nil {
		return Fit{}, err
	}
	if s.rows < fewestRows {
		return s.base, nil
	}
	l, err := s.load(ctx, s.sets(screeningCells, 1))
	if err != nil {
		return Fit{}, err
	}
	defer l.Close()
	return l.lowerNoise(ctx, s.base)
}

// Kernels returns a whole fit of each kernel that is worth a trial, the likeliest first.
func (f Fitter) Kernels(ctx context.Context, data gp.Data, dims int) ([]Fit, error) {
	s := f.newSearch(data, dims, thorough)
	if err := s.begin(ctx, cmp.Or(f.Options.Kernel, gp.Matern52)); err != nil || s.rows < fewestRows {
		return []Fit{s.base}, err
	}
	candidates, err := s.screen(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.complete(ctx, candidates); err != nil {
		return nil, err
	}
	slices.SortStableFunc(candidates, byLoss)
	return candidates, nil
}

// Kernel returns a whole fit of one that is already chosen.
func (f Fitter) Kernel(ctx context.Context, data gp.Data, dims int, kernel gp.Kernel) (Fit, error) {
	s := f.newSearch(data, dims, brief)
	if err := s.begin(ctx, kernel); err != nil || s.rows < fewestRows {
		return s.base, err
	}
	fits := []Fit{s.base}
	err := s.complete(ctx, fits)
	return fits[0], err
}

// EveryCell goes on from a fit, on every cell of the rows, where that was asked for or there is only one.
func (f Fitter) EveryCell(ctx context.Context, data gp.Data, from Fit) (Fit, error) {
	s, layout := f.newSearch(data, len(from.Lengths), thorough), assemble.Layout(f.Options)
	size := layout.CellSizeFor(s.rows)
	if s.rows < fewestRows || f.Options.FitExperts != recipe.AllExperts && layout.CellCount(s.rows, size) > 1 {
		return from, nil
	}
	s.cells = layout.Cut(data.X, from.Lengths, size, false)
	l, err := s.load(ctx, s.sets(len(s.cells), 0))
	if err != nil {
		return Fit{}, err
	}
	defer l.Close()
	return l.maximise(ctx, "fitting every cell", from.Params, finalFit)
}

// search is one of those.
type search struct {
	Fitter
	sampleSizes
	data       gp.Data
	rows, dims int
	random     []gp.Data

	// begin sets these.
	first, base Fit // to the random sets, and then to a few cells as well
	cells       [][]int32
}

func (f Fitter) newSearch(data gp.Data, dims int, sizes sampleSizes) *search {
	s := &search{Fitter: f, sampleSizes: sizes, data: data, rows: len(data.X) / dims, dims: dims}
	sample := partition.Even(min(s.rows, s.randomSets*s.randomSetRows), 1)[0]
	for set := range slices.Chunk(sample, s.randomSetRows) {
		s.random = append(s.random, s.gather(set))
	}
	return s
}

func (s *search) gather(places []int32) gp.Data {
	column := func(values []float64) []float64 {
		if values == nil {
			return nil
		}
		return partition.Points{Values: values, Dims: len(values) / s.rows}.Gather(places).Values
	}
	return gp.Data{X: column(s.data.X), Y: column(s.data.Y), Noise: column(s.data.Noise), Weights: column(s.data.Weights)}
}

// sets returns so many cells and random sets, or the one cell that holds every row.
func (s *search) sets(cells, random int) (sets []gp.Data) {
	for _, cell := range s.cells[:min(cells, len(s.cells))] {
		sets = append(sets, s.gather(cell))
	}
	if len(s.cells) == 1 {
		return sets
	}
	return append(sets, s.random[:min(random, len(s.random))]...)
}

// begin makes the first half of a search.
func (s *search) begin(ctx context.Context, kernel gp.Kernel) (err error) {
	s.first, err = s.fitRandomSets(ctx, kernel)
	if s.base = s.first; err != nil || s.rows < fewestRows {
		return err
	}
	layout := assemble.Layout(s.Options)
	s.cells = layout.Cut(s.data.X, s.first.Lengths, min(layout.CellSizeFor(s.rows), s.screeningRows), s.sampleSizes == brief)
	rand.New(rand.NewPCG(s.Options.Seed, 1)).Shuffle(len(s.cells), func(i, j int) { s.cells[i], s.cells[j] = s.cells[j], s.cells[i] })
	if len(s.cells) == 1 && len(s.random) == 1 { // which are the same rows
		return nil
	}
	l, err := s.load(ctx, s.sets(screeningCells, 1))
	if err != nil {
		return err
	}
	defer l.Close()
	if s.base, err = l.maximise(ctx, "comparing kernels", s.first.Params, screeningFit); err != nil {
		return err
	}
	s.base, err = s.tryShorter(ctx, l, s.base)
	return err
}

// complete makes the second half, for each of some fits in its place.
func (s *search) complete(ctx context.Context, fits []Fit) error {
	cells := defaultFitExperts
	if s.Options.FitExperts > 0 {
		cells = s.Options.FitExperts
	}
	l, err := s.load(ctx, s.sets(cells, 2))
	if err != nil {
		return err
	}
	defer l.Close()
	for i, f := range fits {
		// A few cells can switch off an input that matters in others, and it would not come back.
		start := f.Params
		start.Lengths = slices.Clone(start.Lengths)
		for j, length := range s.first.Lengths {
			start.Lengths[j] = min(start.Lengths[j], 10*length)
		}
		if fits[i], err = l.maximise(ctx, "fitting cells", start, cellFit); err != nil {
			return err
		}
		if fits[i], err = l.lowerNoise(ctx, fits[i]); err != nil {
			return err
		}
	}
	return nil
}

func byLoss(a, b Fit) int { return cmp.Compare(a.loss, b.loss) }

// start is where every search begins.
func (s *search) start(kernel gp.Kernel) gp.Params {
	dims, power := s.dims, 0.25
	if dims > 30 {
		power = 0.5 // or all rows would start unrelated, with no gradient to follow
	}
	return gp.Params{Kernel: kernel, Lengths: slices.Repeat([]float64{math.Pow(float64(dims), power)}, dims), Signal: 1, Noise: 0.3 * 0.3}
}

// restart is the start with each length replaced by what adjust makes of the one found.
func (s *search) restart(found Fit, adjust func(found, start float64) float64) gp.Params {
	p := s.start(found.Kernel)
	for j := range p.Lengths {
		p.Lengths[j] = adjust(found.Lengths[j], p.Lengths[j])
	}
	return p
}

func better(a, b Fit) Fit {
	if b.loss < a.loss {
		return b
	}
	return a
}

func (s *search) fitRandomSets(ctx context.Context, kernel gp.Kernel) (Fit, error) {
	start := s.start(kernel)
	if s.rows < fewestRows {
		return Fit{Params: start}, nil
	}
	l, err := s.load(ctx, s.random)
	if err != nil {
		return Fit{}, err
	}
	defer l.Close()
	first, err := l.maximise(ctx, "fitting random sets", start, firstFit)
	if err != nil {
		return Fit{}, err
	}
	// A length that ran off has no gradient to bring it back: give each a second chance.
	longest := math.Sqrt(float64(len(start.Lengths)))
	second, err := l.maximise(ctx, "fitting them again", s.restart(first, func(found, _ float64) float64 { return min(found, longest) }), firstFit)
	if err != nil {
		return Fit{}, err
	}
	return s.tryShorter(ctx, l, better(first, second))
}

// tryShorter starts again from short lengths. Quick wiggles pass for noise at
// long ones, which is an optimum of its own. In more than a few dimensions rows
// are too far apart to show wiggles, so there it is tried only when most of the
// target looks like noise.
func (s *search) tryShorter(ctx context.Context, l *likelihood, best Fit) (Fit, error) {
	if len(best.Lengths) > 3 && best.Noise < 0.5 {
		return best, nil
	}
	for _, factor := range []float64{1.0 / 6, 1.0 / 60} {
		found, err := l.maximise(ctx, "trying shorter scales", s.restart(best, func(_, start float64) float64 { return factor * start }), screeningFit)
		if err != nil {
			return Fit{}, err
		}
		// Lengths below the rows' spacing only call the noise a signal, for no gain.
		if found.loss < best.loss-0.01 {
			best = found
		}
	}
	return best, nil
}

// screen fits the kernels briefly on a few sets, and drops the clear losers.
func (s *search) screen(ctx context.Context) ([]Fit, error) {
	base := s.base
	if s.Options.Kernel != "" {
		return []Fit{base}, nil
	}
	l, err := s.load(ctx, s.sets(screeningCells, 1))
	if err != nil {
		return nil, err
	}
	defer l.Close()
	// Walk from Matérn 5/2 to smoother and to rougher kernels, each starting
	// where its neighbour ended, until they get clearly worse.
	found := []Fit{base}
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
	slices.SortStableFunc(found, byLoss)
	limit := found[0].loss + screeningMargin
	return slices.DeleteFunc(found[:mostCandidates], func(f Fit) bool { return f.loss > limit }), nil
}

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
	randomSets, randomSetRows = 4, 500
	defaultFitExperts         = 16
	screeningCells            = 4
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

// fitKernels returns hyperparameters for the kernels that are worth a trial.
//
// Random sets of rows see the long range, and show which inputs matter. Cells
// cut in that metric see the short range, and show how rough the function is.
// Either alone misleads, so the last fit has both.
func (t *trainer) fitKernels(ctx context.Context) ([]fit, error) {
	start := t.start(cmp.Or(t.Kernel, gp.Matern52))
	if len(t.pool.Y) < fewestRows {
		return []fit{{Params: start}}, nil
	}
	var random []model.Rows
	for from := 0; from < min(len(t.pool.Y), randomSets*randomSetRows); from += randomSetRows {
		random = append(random, t.pool.Slice(from, min(len(t.pool.Y), from+randomSetRows)))
	}
	first, err := t.fitRandomSets(ctx, random, start)
	if err != nil {
		return nil, err
	}

	cells := t.cut(t.pool, first.Lengths, t.cellSize(len(t.rows.Y)))
	rand.New(rand.NewPCG(t.Seed, 1)).Shuffle(len(cells), func(i, j int) { cells[i], cells[j] = cells[j], cells[i] })
	sets := func(cellCount, randomCount int) (sets []model.Rows) {
		for _, cell := range cells[:min(cellCount, len(cells))] {
			sets = append(sets, t.pool.Gather(cell))
		}
		if len(cells) == 1 {
			return sets
		}
		return append(sets, random[:min(randomCount, len(random))]...)
	}
	candidates, err := t.screen(ctx, sets(screeningCells, 1), first)
	if err != nil {
		return nil, err
	}

	fitExperts := defaultFitExperts
	if t.FitExperts > 0 {
		fitExperts = t.FitExperts
	}
	l, err := t.load(ctx, sets(fitExperts, 2))
	if err != nil {
		return nil, err
	}
	defer l.Close()
	for i, c := range candidates {
		// A few cells can switch off an input that matters in others, and it would not come back.
		for j, length := range first.Lengths {
			c.Lengths[j] = min(c.Lengths[j], 10*length)
		}
		if candidates[i], err = l.maximise(ctx, "fitting cells", c.Params, cellFit); err != nil {
			return nil, err
		}
	}
	return candidates, nil
}

// start is where every search begins.
func (t *trainer) start(kernel gp.Kernel) gp.Params {
	dims, power := t.head.Scaling.Dims(), 0.25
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

func (t *trainer) fitRandomSets(ctx context.Context, sets []model.Rows, start gp.Params) (fit, error) {
	l, err := t.load(ctx, sets)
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
	second, err := l.maximise(ctx, "fitting them again", t.restart(first, func(found, _ float64) float64 { return min(found, longest) }), firstFit)
	if err != nil {
		return fit{}, err
	}
	return t.tryShorter(ctx, l, better(first, second))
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
func (t *trainer) screen(ctx context.Context, sets []model.Rows, first fit) ([]fit, error) {
	l, err := t.load(ctx, sets)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	base, err := l.maximise(ctx, "comparing kernels", first.Params, screeningFit)
	if err == nil {
		base, err = t.tryShorter(ctx, l, base)
	}
	if err != nil || t.Kernel != "" {
		return []fit{base}, err
	}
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
func (t *trainer) fitAllRows(ctx context.Context, best fit) (fit, error) {
	n := len(t.rows.Y)
	if n < fewestRows || (t.FitExperts != AllExperts && t.cellCount(n, t.cellSize(n)) > 1) {
		return best, nil
	}
	var sets []model.Rows
	for _, cell := range t.cut(t.rows, best.Lengths, t.cellSize(n)) {
		sets = append(sets, t.rows.Gather(cell))
	}
	l, err := t.load(ctx, sets)
	if err != nil {
		return fit{}, err
	}
	defer l.Close()
	return l.maximise(ctx, "fitting every cell", best.Params, finalFit)
}

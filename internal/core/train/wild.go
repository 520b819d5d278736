package train

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/pkg/gp"
)

// A miss is how far a target is from what the other rows predict.
type miss struct {
	place    int32
	expected float64 // in the table's units
	size     float64 // in robust sds of such misses
	distrust float64 // the row's further noise, as a multiple of the squared miss
}

const (
	// A target is doubted from doubtfulSize on, and is wild from wildSize on. A normal error passes that once in 150,000.
	doubtfulSize, wildSize = 3, 4.5
	// alarmingSize is for a warning that nobody asked for.
	alarmingSize = 8
)

func newMiss(place int32, expected, size float64) miss {
	size = min(size, 1e3)
	return miss{place: place, expected: expected, size: size, distrust: max(size*size/(doubtfulSize*doubtfulSize)-1, 0)}
}

// tame drops the places of wild targets, in place.
func (t *trainer) tame(at []int32) []int32 {
	wild := map[int32]bool{}
	for _, m := range t.doubted {
		wild[m.place] = m.size > wildSize
	}
	return slices.DeleteFunc(at, func(place int32) bool { return wild[place] })
}

// doubtWildTargets finds the targets that a robust fit gives little weight to.
// The long tail of a skewed target is not wild, so there they must be so on the log scale too.
func (t *trainer) doubtWildTargets(ctx context.Context) error {
	if err := t.reweigh(ctx, t.firstScale(), t.farFromMostTargets()); err != nil {
		return err
	}
	if first := t.doubted; first != nil && t.Transform == "" && t.isSkewed(t.data.Y) {
		_, unusable := t.newTransform(finish.Log)
		if unusable == nil {
			if err := t.reweigh(ctx, finish.Log, first); err != nil {
				return err
			}
			t.doubted = milderOfBoth(first, t.doubted)
		}
	}
	for k, held := range t.folds.held {
		t.folds.held[k] = t.tame(held)
	}
	return nil
}

// reweigh is iterative reweighting on one scale: a rough fit without the doubted targets shows which to doubt.
func (t *trainer) reweigh(ctx context.Context, scale finish.Scale, doubted []miss) error {
	const rounds = 3
	t.doubted = doubted
	for round := range rounds {
		transform, err := t.newTransform(scale)
		if err != nil {
			return err
		}
		g := t.newTarget(transform, nil)
		rough, err := t.newPlainSearch(g, t.allPlaces(), probe).begin(ctx, gp.Matern52)
		if err != nil {
			return err
		}
		rows, err := t.crossPredict(ctx, mappedFit{t.plain, rough}, g, t.allPlaces())
		if err != nil {
			return err
		}
		// At first the errors nearby are those of the wild targets themselves.
		t.doubted = t.withoutClusters(t.doubtfulMisses(g, rows, t.allPlaces(), round > 0), g, rough.Lengths)
	}
	return nil
}

// milderOfBoth keeps the places that are in both lists, each with its smaller miss.
func milderOfBoth(a, b []miss) (both []miss) {
	inA := map[int32]miss{}
	for _, m := range a {
		inA[m.place] = m
	}
	for _, m := range b {
		if other, found := inA[m.place]; found {
			both = append(both, slices.MinFunc([]miss{m, other}, func(x, y miss) int { return cmp.Compare(x.size, y.size) }))
		}
	}
	return both
}

// farFromMostTargets returns those that lie far outside the middle 80%, whatever the inputs.
func (t *trainer) farFromMostTargets() (found []miss) {
	y := t.rawTargets(t.allPlaces())
	low, median, high := middleOf(y)
	for place, v := range y {
		if sd := (high - low) / 2.56; sd > 0 && math.Abs(v-median) > alarmingSize*sd {
			found = append(found, newMiss(int32(place), median, math.Abs(v-median)/sd))
		}
	}
	return found
}

// middleOf returns the quantiles at 0.1, 0.5 and 0.9 of shuffled values.
func middleOf(values []float64) (low, median, high float64) {
	sorted := slices.Sorted(slices.Values(values[:min(len(values), 10_000)]))
	at := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, sorted, nil) }
	return at(0.1), at(0.5), at(0.9)
}

// crossPredict predicts each part of some places from the others.
func (t *trainer) crossPredict(ctx context.Context, f mappedFit, g *target, at []int32) (rows []finish.Row, err error) {
	parts := 5
	if len(at) > mostTrialRows {
		parts = 2
	}
	for k := range parts {
		t.Progress("checking the rows against each other", k, parts)
		from, to := k*len(at)/parts, (k+1)*len(at)/parts
		found, err := t.answer(ctx, f, g, t.trialCellSize(), slices.Concat(at[:from], at[to:]), at[from:to])
		if err != nil {
			return nil, err
		}
		rows = append(rows, found...)
	}
	return rows, nil
}

// doubtfulMisses measures each error, from their median, by the committee's sd
// there, and then by the bulk of those ratios. If local, that sd follows the errors nearby.
func (t *trainer) doubtfulMisses(g *target, rows []finish.Row, at []int32, local bool) (found []miss) {
	if len(rows) == 0 {
		return nil
	}
	y, sizes := t.rawTargets(at), make([]float64, len(rows))
	for i, r := range rows {
		sizes[i] = g.transform.Forward(y[i]) - r.Mean
	}
	_, offset, _ := middleOf(sizes)
	for i, r := range rows {
		variance := r.Latent + max(r.Noise-g.knownShare(t), 0) + t.knownNoise(&g.transform, t.order[at[i]])
		if local {
			variance *= r.Scale
		}
		sizes[i] = math.Abs(sizes[i]-offset) / math.Sqrt(variance+r.Doubt)
	}
	sorted := slices.Sorted(slices.Values(sizes))
	sd := max(stat.Quantile(0.5, stat.Empirical, sorted, nil)/0.674, stat.Quantile(0.75, stat.Empirical, sorted, nil)/1.15, 1e-6)
	least, most := slices.Min(y), slices.Max(y)
	for i, size := range sizes {
		if size > doubtfulSize*sd {
			found = append(found, newMiss(at[i], min(max(g.transform.Inverse(rows[i].Mean+offset), least), most), size/sd))
		}
	}
	return found
}

// knownShare is the part of a new row's noise that stands for the known errors.
func (g *target) knownShare(t *trainer) float64 {
	if t.data.NoiseSD == nil {
		return 0
	}
	return g.rowNoise
}

// alarming keeps the misses that are wild beyond doubt, and large beside the spread of the targets too.
func (t *trainer) alarming(misses []miss) []miss {
	low, _, high := middleOf(t.rawTargets(places(0, min(len(t.order), 10_000))))
	return slices.DeleteFunc(slices.Clone(misses), func(m miss) bool {
		return m.size < alarmingSize || math.Abs(t.data.Y[t.order[m.place]]-m.expected) < high-low
	})
}

// findWildTargets returns the rows to name in a warning. Without a robust fit it
// looks at them all only if the held-back rows, or the targets alone, give cause.
func (t *trainer) findWildTargets(ctx context.Context, best trial, f mappedFit) ([]miss, error) {
	switch {
	case t.head.Classifier != nil || t.constant || len(t.order) < fewestToChoose:
		return nil, nil
	case t.Robust:
		return slices.DeleteFunc(slices.Clone(t.doubted), func(m miss) bool { return m.size <= wildSize }), nil
	}
	squares := 0.0
	for _, m := range t.alarming(best.misses) {
		squares += math.Pow((t.data.Y[t.order[m.place]]-m.expected)/t.head.Scaling.TargetScale, 2)
	}
	q := best.quality.Regression
	spoilt := q != nil && squares > 0.5*float64(q.Rows)*q.RMSEStd*q.RMSEStd
	if !spoilt && !slices.ContainsFunc(t.farFromMostTargets(), func(m miss) bool { return m.size > 100 }) {
		return nil, nil
	}
	if err := t.doubtWildTargets(ctx); err != nil {
		return nil, err
	}
	return t.missedBy(ctx, best, f, t.alarming(t.doubted))
}

// missedBy keeps the rough fit's misses that the model's own fit makes too. A map or a transform may explain the rest.
func (t *trainer) missedBy(ctx context.Context, best trial, f mappedFit, misses []miss) (kept []miss, err error) {
	const parts = 2 // so that a row's like are among those that it is predicted from
	for part := range min(parts, len(misses)) {
		var asked []int32
		for i := part; i < len(misses); i += parts {
			asked = append(asked, misses[i].place)
		}
		sorted := slices.Sorted(slices.Values(asked))
		known := slices.DeleteFunc(t.allPlaces(), func(place int32) bool { _, found := slices.BinarySearch(sorted, place); return found })
		rows, err := t.answer(ctx, f, best.target, best.cellSize, known, asked)
		if err != nil {
			return nil, err
		}
		for i, y := range t.rawTargets(asked) {
			if m := misses[part+parts*i]; math.Abs(y-best.target.transform.Inverse(rows[i].Mean)) > math.Abs(y-m.expected)/2 {
				kept = append(kept, m)
			}
		}
	}
	return kept, nil
}

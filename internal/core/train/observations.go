package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/model"
)

// target is one way to show the table's targets to the experts.
type target struct {
	transform finish.Transform
	extent    inputmap.Extent // with any trend, which has been taken from y
	y         []float64       // for each place; a class stays its index
	noise     []float64       // for each place, a variance besides the kernel's; nil if all are 0
	rowNoise  float64         // the like for a new row
}

// mostNoise leaves a row no weight at all.
const mostNoise = 1e12

// newTarget transforms the targets, and averages those of each unit.
//
// A row is the function, plus noise that its unit shares, plus noise of its own.
// The kernel's noise stands for the first. The second is any known error, and what
// is seen to vary within units; a mean over several rows has less of it.
func (t *trainer) newTarget(transform finish.Transform, gaps []inputmap.GapNoise) *target {
	out := &target{transform: transform, extent: inputmap.Extent{Ranges: t.ranges, Gaps: gaps}, y: make([]float64, len(t.order))}
	if t.head.Classifier != nil {
		out.y = t.rawTargets(t.allPlaces())
		return out
	}
	value := func(row int) float64 {
		return min(max(transform.Forward(t.data.Y[row]), -model.FarthestTarget), model.FarthestTarget)
	}
	known := func(row int) float64 { return t.knownNoise(&transform, row) }
	own := t.noiseWithinUnits(value, known)
	out.noise = make([]float64, len(t.order))
	for place, row := range t.order {
		out.y[place], out.noise[place] = value(row), own+known(row)
		out.rowNoise += out.noise[place] / float64(len(t.order))
		if others := t.repeats.others[row]; others != nil {
			var precision, weighted float64
			scatter := t.scatter(row, value, known)
			if scatter < oddScatter*own {
				scatter = own
			}
			for _, row := range append([]int{row}, others...) {
				weight := 1 / (scatter + known(row) + 1e-30)
				precision, weighted = precision+weight, weighted+weight*value(row)
			}
			out.y[place], out.noise[place] = weighted/precision, 1/precision
		}
	}
	if gaps != nil {
		for place, row := range t.order {
			out.noise[place] += (&inputmap.Extent{Gaps: gaps}).At(t.data.X[row*t.head.Schema.Width():]).Variance
		}
	}
	for _, w := range t.doubted {
		miss := out.y[w.place] - transform.Forward(w.expected)
		out.noise[w.place] = min(out.noise[w.place]+w.distrust*miss*miss, mostNoise)
	}
	if slices.Max(out.noise) < 1e-14 {
		out.noise, out.rowNoise = nil, 0
	}
	return out
}

// knownNoise is the variance of a row's known error, on the transform's scale.
func (t *trainer) knownNoise(transform *finish.Transform, row int) float64 {
	if t.data.NoiseSD == nil {
		return 0
	}
	// The secant over a tenth of the target's spread is finite even at the edge of the transform's domain.
	const step = 0.05
	v := transform.Forward(t.data.Y[row])
	sd := t.data.NoiseSD[row] * 2 * step / (transform.Inverse(v+step) - transform.Inverse(v-step))
	return math.Min(sd*sd, mostNoise)
}

// oddScatter is how many times the usual variance within a unit is more than chance.
const oddScatter = 10

// scatter is the variance within the unit of a first row, less the known part.
func (t *trainer) scatter(first int, value, known func(row int) float64) float64 {
	others := t.repeats.others[first]
	values, excess := []float64{value(first)}, 0.0
	for _, other := range others {
		values, excess = append(values, value(other)), excess-known(other)/float64(len(others))
	}
	return excess + stat.Variance(values, nil)
}

// noiseWithinUnits is the pooled variance within units. Every row is given it, so
// a few odd units must not set it, and a few repeats count for less.
func (t *trainer) noiseWithinUnits(value, known func(row int) float64) float64 {
	if t.repeats.rows == 0 {
		return 0
	}
	var scatters, degrees []float64
	for _, row := range t.order {
		if others := t.repeats.others[row]; others != nil {
			scatters, degrees = append(scatters, t.scatter(row, value, known)), append(degrees, float64(len(others)))
		}
	}
	stat.SortWeighted(scatters, degrees)
	// For Gaussian noise the median is at least 0.45 of the mean.
	pooled := min(stat.Mean(scatters, degrees), 4*stat.Quantile(0.5, stat.Empirical, scatters, degrees))
	return max(pooled, 0) * min(1, 20*float64(t.repeats.rows)/float64(len(t.data.Y)))
}

// ruledByOneRow reports whether one target holds half of the variance. A network would learn that row and nothing else.
func (g *target) ruledByOneRow() bool {
	return g.noise == nil && g.transform.Scale != "" && 2*math.Pow(floats.Norm(g.y, math.Inf(1)), 2) > floats.Dot(g.y, g.y)
}

// at returns the targets at some places, as rows without inputs.
func (g *target) at(places []int32) (rows model.Rows) {
	rows.Y = make([]float64, len(places))
	for i, place := range places {
		rows.Y[i] = g.y[place]
		if g.noise != nil {
			rows.Noise = append(rows.Noise, g.noise[place])
		}
	}
	return rows
}

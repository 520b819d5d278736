package observe

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/base"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
)

// FarthestTarget bounds a target as the experts see it. Only a wild one can reach it.
const FarthestTarget = 1e6

// mostNoise leaves a row no weight at all.
const mostNoise = 1e12

// Encoding is how a model shows targets to its experts.
type Encoding struct {
	Classes   int              // 0 for a number
	Transform finish.Transform // of a number
	Extent    inputmap.Extent  // its trend is taken from a number, and its gaps add noise
	Base      *base.Model      // is taken from a number too; may be nil
	// UsualNoise stands in for the variance of a row's known error, where the row has none.
	UsualNoise float64
	Repeats    Repeats
}

// Row returns one of the units' rows as an observation, without its key. Its mean takes the place of dst.
func (e *Encoding) Row(dst []float64, u Units, row int32) Observation {
	t, weight := u.Table, u.Weight(row)
	o := Observation{Tally: Tally{Rows: 1, Weight: weight}, Mean: slices.Grow(dst[:0], max(e.Classes, 1))[:max(e.Classes, 1)]}
	if e.Classes > 0 {
		clear(o.Mean)
		o.Mean[int(t.Y[row])] = 1
		return o
	}
	x, value := t.Inputs(row), e.Transform.Forward(t.Y[row])
	o.Mean[0] = min(max(value-e.PriorMean(x), -FarthestTarget), FarthestTarget)
	o.Noise = e.KnownNoise(t, row) + e.Extent.GapVariance(x)
	if u.Misplaced != nil {
		o.Noise += u.Misplaced[row]
	}
	if outlier, found := u.Outliers[row]; found {
		miss := min(math.Abs(value-e.Transform.Forward(outlier.Expected)), FarthestTarget)
		o.Noise += max(math.Pow(outlier.Size/DoubtfulSize, 2)-1, 0) * miss * miss
	}
	o.Noise = min(o.Noise/weight, mostNoise)
	return o
}

// PriorMean is what the experts' answer for a coded row is added to.
func (e *Encoding) PriorMean(x []float64) float64 { return e.Extent.Trend(x) + e.Base.Mean(x) }

// KnownNoise is the variance of a row's known error, on the transform's scale.
func (e *Encoding) KnownNoise(t *Table, row int32) float64 {
	if t.NoiseSD == nil || math.IsNaN(t.NoiseSD[row]) {
		return e.UsualNoise
	}
	// The secant over a tenth of the target's spread is finite even at the edge of the transform's domain.
	const step = 0.05
	v := e.Transform.Forward(t.Y[row])
	sd := t.NoiseSD[row] * 2 * step / (e.Transform.Inverse(v+step) - e.Transform.Inverse(v-step))
	return math.Min(sd*sd, mostNoise)
}

// each calls visit with every unit in turn. The observation's memory is used again.
func (e *Encoding) each(u Units, visit func(i int, o Observation)) {
	var unit, next Observation
	for i := range u.Len() {
		unit.Rows = 0
		for _, row := range u.Rows(i) {
			next = e.Row(next.Mean, u, row)
			e.Repeats.Add(&unit, next)
		}
		visit(i, unit)
	}
}

// Targets returns the units as observations without coordinates. They have tallies if the rows repeat or have weights.
func (e *Encoding) Targets(u Units) Rows {
	rows := e.targets(u, u.Table.Weights != nil || e.Repeats.Evidence > 0 || u.RowCount() > u.Len())
	const negligible = 1e-14
	if u.Len() == 0 || slices.Max(rows.Noise) < negligible {
		rows.Noise = nil
	}
	return rows
}

func (e *Encoding) targets(u Units, tallied bool) Rows {
	rows := Rows{Y: make([]float64, 0, u.Len()), Noise: make([]float64, 0, u.Len())}
	e.each(u, func(i int, o Observation) {
		if tallied {
			o.Key = u.key(i)
		}
		rows.put(o, e.Classes, tallied)
	})
	return rows
}

// Observe returns the units as the experts see them, behind a map.
func (e *Encoding) Observe(u Units, m inputmap.Map) Rows {
	rows := e.Targets(u)
	rows.X = u.mapped(m)
	return rows
}

// ObserveInFull is [Encoding.Observe] with every column, so that the results of several calls can be joined.
func (e *Encoding) ObserveInFull(u Units, m inputmap.Map) Rows {
	rows := e.targets(u, true)
	rows.X = u.mapped(m)
	return rows
}

// mapped goes run by run, since coded rows can be far wider than mapped ones.
func (u Units) mapped(m inputmap.Map) []float64 {
	z := make([]float64, 0, u.Len()*m.Dims())
	for u.spans = range slices.Chunk(u.spans, 1<<15) {
		z = append(z, m.Apply(u.Coded(), u.Table.Schema.Width())...)
	}
	return z
}

// MeasureNoise sets the usual known error, and the split of the noise, from some units.
//
// The variance within them is the fixed point of Paule and Mandel (1982): that at which the squared
// deviations, each over its own variance, add up to their degrees of freedom. Without known errors
// it is the pooled variance, and the first step finds it.
func (e *Encoding) MeasureNoise(u Units) {
	var repeated []int32
	usual, known := 0.0, 0.0
	for i := range u.Len() {
		if len(u.Rows(i)) > 1 {
			repeated = append(repeated, int32(i))
		}
		for _, row := range u.Rows(i) {
			if u.Table.NoiseSD != nil && !math.IsNaN(u.Table.NoiseSD[row]) {
				usual, known = usual+e.KnownNoise(u.Table, row), known+1
			}
		}
	}
	e.UsualNoise, e.Repeats = usual/max(known, 1), Repeats{}
	degrees := u.RowCount() - u.Len()
	if degrees == 0 {
		return
	}
	const mostSteps, tolerance = 20, 0.01
	e.Repeats, u = Repeats{Within: 1, Evidence: evidence(degrees, u.Len())}, u.Pick(repeated)
	for range mostSteps {
		spread, before := 0.0, e.Repeats.Within
		e.each(u, func(_ int, o Observation) { spread += o.Spread })
		e.Repeats.Within = min(spread/float64(degrees), mostNoise)
		if math.Abs(e.Repeats.Within-before) <= tolerance*before {
			return
		}
	}
}

package base

import (
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// Model is a constant plus its terms. Its weights are the constant's, and then each term's. It is safe for concurrent use.
type Model struct {
	Terms   []Term
	Weights [][]float64 // for each output
	// Joint is how many of the first weights are fitted together.
	Joint int
	// Covariance has the rows of those weights' lower triangle, and then the variance of each of
	// the others. It is nil unless the model is of a number's mean.
	Covariance []float64
}

func (m *Model) size() int { return 1 + sizeOf(m.Terms) }

// each visits the terms, with the index of each one's first weight.
func (m *Model) each(visit func(t *Term, first int)) {
	first := 1
	for i := range m.Terms {
		visit(&m.Terms[i], first)
		first += m.Terms[i].Size
	}
}

// appendEntries adds a coded row's in the order of the weights. It also returns the means of the terms that the row has no value for.
func (m *Model) appendEntries(dst []entry, row []float64) (_ []entry, lost float64) {
	dst = append(dst, entry{value: 1})
	m.each(func(t *Term, first int) {
		if t.isLost(row) {
			lost += t.Mean
		} else {
			dst = t.appendEntries(dst, int32(first), row)
		}
	})
	return dst, lost
}

var spareEntries = sync.Pool{New: func() any { return new([]entry) }}

func (m *Model) with(row []float64, use func(entries []entry, lost float64)) {
	spare := spareEntries.Get().(*[]entry)
	defer spareEntries.Put(spare)
	var lost float64
	*spare, lost = m.appendEntries((*spare)[:0], row)
	use(*spare, lost)
}

func dot(entries []entry, weights []float64) (sum float64) {
	for _, e := range entries {
		sum += e.value * weights[e.index]
	}
	return sum
}

// Mean returns the first output at a coded row. That of a nil model is 0.
func (m *Model) Mean(row []float64) (mean float64) {
	if m != nil {
		m.with(row, func(entries []entry, lost float64) { mean = lost + dot(entries, m.Weights[0]) })
	}
	return mean
}

// AppendOutputs appends every output at a coded row. Any gap in a number is taken for its centre.
func (m *Model) AppendOutputs(dst, row []float64) []float64 {
	entries := append(make([]entry, 0, 2*len(m.Terms)+1), entry{value: 1})
	m.each(func(t *Term, first int) { entries = t.appendEntries(entries, int32(first), row) })
	for _, weights := range m.Weights {
		dst = append(dst, dot(entries, weights))
	}
	return dst
}

func (m *Model) covariance(i, j int32) float64 {
	switch high, low := int(max(i, j)), int(min(i, j)); {
	case high < m.Joint:
		return m.Covariance[high*(high+1)/2+low]
	case i == j:
		return m.Covariance[m.Joint*(m.Joint+1)/2+high-m.Joint]
	}
	return 0
}

// varianceOf a weight is 0 in a model that keeps none.
func (m *Model) varianceOf(weight int) float64 {
	if m.Covariance == nil {
		return 0
	}
	return m.covariance(int32(weight), int32(weight))
}

// quadratic returns xᵀΣx.
func (m *Model) quadratic(entries []entry) (variance float64) {
	for k, e := range entries {
		sum := e.value * m.covariance(e.index, e.index) / 2
		if i := int(e.index); i < m.Joint {
			sum += dot(entries[:k], m.Covariance[i*(i+1)/2:])
		}
		variance += 2 * e.value * sum
	}
	return max(variance, 0)
}

// Moments are a model's at a row, or an output's derivatives by them.
type Moments struct {
	Mean float64
	// Variance is that of the weights' posterior. Unseen is for what the training rows say nothing of: a new level, or the way beyond them.
	Variance, Unseen float64
}

// At returns the moments at a coded row.
func (m *Model) At(row []float64) (at Moments) {
	m.with(row, func(entries []entry, lost float64) {
		at.Mean, at.Variance = lost+dot(entries, m.Weights[0]), m.quadratic(entries)
	})
	m.each(func(t *Term, first int) {
		unseen, _ := t.unseen(row, m.Weights[0][first], m.varianceOf(first))
		at.Unseen += unseen
	})
	return at
}

// AddSlopes adds to a coded row's gradient those of the moments, each times a factor.
func (m *Model) AddSlopes(gradient, row []float64, by Moments) {
	if m == nil {
		return
	}
	m.with(row, func(all []entry, _ float64) {
		rest := all[1:]
		m.each(func(t *Term, first int) {
			for ; len(rest) > 0 && int(rest[0].index) < first+t.Size; rest = rest[1:] {
				e := rest[0]
				gradient[t.Input] += by.Mean * e.slope * m.Weights[0][e.index]
				for k := 0; k < len(all) && by.Variance != 0 && e.slope != 0; k++ {
					gradient[t.Input] += by.Variance * 2 * e.slope * m.covariance(e.index, all[k].index) * all[k].value
				}
			}
			_, slope := t.unseen(row, m.Weights[0][first], m.varianceOf(first))
			gradient[t.Input] += by.Unseen * slope
		})
	})
}

// Contrast returns how much higher the first output is at one coded row than at another, and the variance of that if the model has any.
func (m *Model) Contrast(row, reference []float64) (difference, variance float64) {
	dense := make([]float64, m.size())
	for sign, at := range map[float64][]float64{1: row, -1: reference} {
		m.with(at, func(entries []entry, _ float64) {
			for _, e := range entries {
				dense[e.index] += sign * e.value
			}
		})
	}
	var entries []entry
	for i, v := range dense {
		if v != 0 {
			entries = append(entries, entry{index: int32(i), value: v})
		}
	}
	if m.Covariance != nil {
		variance = m.quadratic(entries)
	}
	return dot(entries, m.Weights[0]), variance
}

// LevelEffects returns how far each level of the category at a coded input moves the first output from the usual.
// It is nil if the model, which may be nil, has no such term.
func (m *Model) LevelEffects(input int) (effects []float64) {
	if m != nil {
		m.each(func(t *Term, first int) {
			if t.Kind == Levels && t.Input == input {
				effects = slices.Clone(m.Weights[0][first:][:t.Size])
				floats.AddConst(-t.Mean, effects)
			}
		})
	}
	return effects
}

// Moved returns the model, which may be nil, for coded rows whose columns start elsewhere.
func (m *Model) Moved(place func(input int) int) *Model {
	if m == nil {
		return nil
	}
	moved := *m
	moved.Terms = slices.Clone(m.Terms)
	moved.each(func(t *Term, _ int) { t.Input = place(t.Input) })
	return &moved
}

// Rescale makes a model of a mean one of (mean − centre)/spread, in place.
func (m *Model) Rescale(centre, spread float64) {
	m.Weights[0][0] -= centre
	floats.Scale(1/spread, m.Weights[0])
	floats.Scale(1/(spread*spread), m.Covariance)
	m.each(func(t *Term, _ int) {
		t.Variance, t.Mean, t.Spread = t.Variance/(spread*spread), t.Mean/spread, t.Spread/spread
	})
}

// Validate checks a model that was decoded, which may be nil, for coded rows of a width.
func (m *Model) Validate(width, outputs int, hasCovariance bool) error {
	if m == nil {
		return nil
	}
	const largest = 1e40
	isFar := func(v float64) bool { return !(math.Abs(v) <= largest) }
	sound := !slices.ContainsFunc(m.Terms, func(t Term) bool {
		return !t.isValid(width) || slices.ContainsFunc([]float64{t.Variance, t.Mean, t.Spread}, isFar)
	})
	if !sound || m.Joint < 1 || m.Joint > min(m.size(), MostJoint) || len(m.Weights) != outputs ||
		slices.ContainsFunc(m.Weights, func(w []float64) bool { return len(w) != m.size() || slices.ContainsFunc(w, isFar) }) ||
		(hasCovariance || m.Covariance != nil) && len(m.Covariance) != m.Joint*(m.Joint-1)/2+m.size() || slices.ContainsFunc(m.Covariance, isFar) {
		return errors.New("the base is out of range")
	}
	return nil
}

func (t *Term) isValid(width int) bool {
	if t.Input < 0 || t.Input >= width || t.Variance < 0 {
		return false
	}
	isPlaced := t.Scale > 0 && t.Margin >= 0 && len(t.Knots) >= 2 && t.Knots[0] >= -farthest && t.Knots[len(t.Knots)-1] <= farthest
	switch t.Kind {
	case Line:
		return isPlaced && t.Size == 1 && len(t.Knots) == 2 && t.Knots[0] <= t.Knots[1]
	case Curve:
		for k := 1; k < len(t.Knots); k++ {
			isPlaced = isPlaced && t.Knots[k]-t.Knots[k-1] >= leastStep
		}
		return isPlaced && t.Size == len(t.Knots)-1
	case Levels:
		return t.Size >= 1 && (t.Numbered || t.Size <= width-t.Input)
	case Gap:
		return t.Size == 1
	case Weekdays:
		return t.Size == 7
	}
	return t.Kind == Harmonic && t.Size == 2 && t.Period > 0
}

package observe

import (
	"errors"
	"math"
)

// Repeats splits a model's noise into σᵤ², which a unit's rows share, and σₑ², which is each row's own.
// With θ the kernel's noise:
//
//	σᵤ² = Evidence·θ,  σₑ² = Evidence·Within + (1 − Evidence)·θ
//
// With many repeats σₑ² is what they show, and the kernel's noise is σᵤ². With none, the
// kernel's noise is all σₑ², so that a weight divides the whole of it. The zero value is that case.
type Repeats struct {
	Within   float64 // the variance within units, beyond any known errors
	Evidence float64 // from 0 to 1
}

// evidence rises smoothly with the degrees of freedom within units. It takes a few to measure a
// variance at all, and more in a large table, whose noise a handful of doubled rows say nothing of.
func evidence(degrees, units int) float64 {
	const fewest, unitsForEach = 5, 10
	return -math.Expm1(-math.Pow(float64(degrees)/(fewest+float64(units)/unitsForEach), 2))
}

// Shared is σᵤ².
func (r Repeats) Shared(kernelNoise float64) float64 { return r.Evidence * kernelNoise }

// Own is σₑ².
func (r Repeats) Own(kernelNoise float64) float64 {
	return r.Evidence*r.Within + (1-r.Evidence)*kernelNoise
}

// OfMean returns the noise of a mean of weight c, σᵤ² + σₑ²/c, as a GP takes it: θ/weight + extra.
func (r Repeats) OfMean(c float64) (weight, extra float64) {
	return 1 / (r.Evidence + (1-r.Evidence)/c), r.Evidence * r.Within / c
}

// Validate checks a split that was decoded.
func (r Repeats) Validate() error {
	if !(r.Within >= 0 && r.Within <= mostNoise && r.Evidence >= 0 && r.Evidence <= 1) {
		return errors.New("the noise of repeated rows is out of range")
	}
	return nil
}

// Tally is what a unit holds besides its mean.
type Tally struct {
	Key    uint64  // of its inputs
	Rows   float64 // how many it has
	Weight float64 // c, the sum of theirs
	Spread float64 // the weighted sum of their squared deviations from the mean
}

// Observation is a unit as the experts see it. The zero value has no rows.
type Observation struct {
	Tally
	Mean  []float64 // of the transformed target, or of each class's indicator
	Noise float64   // the mean's variance from errors that are known row by row
}

// Add takes in more rows of the same unit. Each side counts by its precision, so the order makes no difference.
func (r Repeats) Add(o *Observation, more Observation) {
	if more.Rows == 0 {
		return
	}
	if o.Rows == 0 {
		o.Tally, o.Mean, o.Noise = more.Tally, append(o.Mean[:0], more.Mean...), more.Noise
		return
	}
	within := max(r.Within, 1e-30) // copies still count by their weights
	mine, theirs := within/o.Weight+o.Noise, within/more.Weight+more.Noise
	share, squares := mine/(mine+theirs), 0.0 // of more, in the mean
	rest := theirs / (mine + theirs)
	for k, v := range more.Mean {
		squares += (v - o.Mean[k]) * (v - o.Mean[k])
		o.Mean[k] += share * (v - o.Mean[k])
	}
	o.Rows += more.Rows
	o.Spread += more.Spread + squares/float64(len(o.Mean))*within/(mine+theirs)
	o.Weight = 1 / (rest*rest/o.Weight + share*share/more.Weight)
	o.Noise = rest*rest*o.Noise + share*share*more.Noise
}

// Belief is a Gaussian for the function at a unit's inputs, or for the function plus the unit's u.
type Belief struct{ Mean, Variance float64 }

// AtUnit takes a belief about f that has already seen a unit, to one about f + u there. Given f, the unit's
// mean ȳ has the error u + ē, of which u is the share k = σᵤ²/(σᵤ² + d), where d is the variance of ē.
func AtUnit(f Belief, mean, shared, d float64) (b Belief, k float64) {
	if shared > 0 {
		k = shared / (shared + d)
	}
	return Belief{f.Mean + k*(mean-f.Mean), (1-k)*(1-k)*f.Variance + k*d}, k
}

// Seeing shows a unit's mean to a belief about f that has not seen it.
func Seeing(f Belief, mean, noise float64) Belief {
	gain := f.Variance / (f.Variance + noise)
	return Belief{f.Mean + gain*(mean-f.Mean), f.Variance * noise / (f.Variance + noise)}
}

// OwnAt is σₑ² at a unit: its own spread, drawn towards the table's as if by so many more rows.
func (r Repeats) OwnAt(t Tally, kernelNoise float64) float64 {
	const pseudoRows = 8 // a variance from fewer is off by half
	degrees := r.Evidence * (t.Rows - 1)
	return (r.Evidence*t.Spread*t.Rows/t.Weight + pseudoRows*r.Own(kernelNoise)) / (degrees + pseudoRows)
}

// Package combine pools the Gaussian predictions of experts into one.
//
// All rules but NPAE are one formula. With weights βᵢ and a base (μ₀, v₀):
//
//	1/v = Σ βᵢ/vᵢ + (1 − Σβᵢ)/v₀
//	μ   = v·(Σ βᵢμᵢ/vᵢ + (1 − Σβᵢ)·μ₀/v₀)
//
// A rule picks the weights and the base, or drops the base. The barycenter
// averages variances where the others average precisions. The sums are
// associative, so experts may be pooled in any tree.
package combine

import (
	"fmt"
	"math"
)

// Gaussian is a normal distribution.
type Gaussian struct {
	Mean, Variance float64
}

// Validate reports a mean that is not finite, or a variance that is not finite and positive.
func (g Gaussian) Validate() error {
	if math.IsNaN(g.Mean) || math.IsInf(g.Mean, 0) || !(g.Variance > 0) || math.IsInf(g.Variance, 0) {
		return fmt.Errorf("mean %g and variance %g are not a Gaussian", g.Mean, g.Variance)
	}
	return nil
}

// Opinion is one expert's prediction at one query.
type Opinion struct {
	Gaussian
	Entropy float64 // the drop from the base's, ½ log(v₀/v)
}

// NewOpinion measures a prediction against the base: the prior, or the expert
// that all others extend.
func NewOpinion(expert, base Gaussian) Opinion {
	return Opinion{Gaussian: expert, Entropy: max(0, math.Log(base.Variance/expert.Variance)/2)}
}

// Pool is a partial sum: some experts, held as the one expert that stands for
// them all. The zero Pool has no experts.
type Pool struct {
	Gaussian
	LogWeight float64 // log Σβᵢ before any normalising; as a logarithm, softmax weights never underflow
}

// Formula is the arithmetic of a rule. Its methods expect valid Gaussians.
type Formula struct {
	pooling     pooling
	weights     Weights
	temperature float64
	leads       bool
	err         error
}

// Formula returns the arithmetic of the options, which it resolves first. For
// [DGEA] it is that within a group. [NPAE] has none: see [BestLinear].
//
// If the options have no formula, [Formula.Err] says why, and whatever the
// formula finishes fails [Gaussian.Validate].
func (o Options) Formula() Formula {
	o, err := o.Resolve(Options{})
	if err != nil {
		return Formula{err: err}
	}
	p, _ := o.Rule.preset()
	if p.pooling == bestLinear {
		return Formula{err: fmt.Errorf("rule %s has no formula; use BestLinear", o.Rule)}
	}
	return Formula{pooling: p.pooling, weights: o.Weights, temperature: o.Temperature, leads: p.leads && o.Weights == Entropy}
}

// AcrossFormula is [Options.Formula] for the arithmetic between DGEA's groups.
func (o Options) AcrossFormula() Formula {
	o, err := o.Resolve(Options{})
	if err == nil && o.Across == "" {
		err = fmt.Errorf("rule %s has no groups to pool across", o.Rule)
	}
	if err != nil {
		return Formula{err: err}
	}
	return Options{Rule: o.Across}.Formula()
}

// Err reports why the options that f came from have no formula, or nil if they have one.
func (f Formula) Err() error { return f.err }

// Weigh makes a pool of one expert, which may be the first of its query.
func (f Formula) Weigh(o Opinion, base Gaussian, first bool) Pool {
	p := Pool{Gaussian: o.Gaussian}
	switch {
	case first && f.leads:
	case f.weights == Entropy:
		// With the floor, weights that are all zero normalise to uniform ones.
		p.LogWeight = math.Log(max(o.Entropy, 1e-200))
	case f.weights == SoftmaxVariance:
		p.LogWeight = -f.temperature * o.Variance
	case f.weights == SoftmaxEntropy:
		// Cohen et al. print this and the next with the sign that would favour
		// the least certain expert.
		p.LogWeight = f.temperature * o.Entropy
	case f.weights == SoftmaxWasserstein:
		p.LogWeight = f.temperature * math.Hypot(o.Mean-base.Mean, math.Sqrt(o.Variance)-math.Sqrt(base.Variance))
	}
	return p
}

// Merge returns the pool of the experts in a and in b.
func (f Formula) Merge(a, b Pool) Pool {
	if a.Variance == 0 {
		return b
	}
	if b.Variance == 0 {
		return a
	}
	if a.LogWeight < b.LogWeight {
		a, b = b, a
	}
	ratio := math.Exp(b.LogWeight - a.LogWeight)
	shareA, shareB := 1/(1+ratio), ratio/(1+ratio)
	p := Pool{LogWeight: a.LogWeight + math.Log1p(ratio)}
	if f.pooling == average {
		p.Mean, p.Variance = shareA*a.Mean+shareB*b.Mean, shareA*a.Variance+shareB*b.Variance
		return p
	}
	precisionA, precisionB := shareA/a.Variance, shareB/b.Variance
	p.Variance = 1 / (precisionA + precisionB)
	p.Mean = p.Variance * (precisionA*a.Mean + precisionB*b.Mean)
	return p
}

// Finish turns the pool of all experts into the prediction. With no experts
// that is the base.
func (f Formula) Finish(p Pool, base Gaussian) Gaussian {
	if f.err != nil {
		return Gaussian{Mean: math.NaN(), Variance: math.NaN()}
	}
	if p.Variance == 0 {
		return base
	}
	if f.pooling == normalisedProduct || f.pooling == average || f.weights == Uniform || f.weights.softmax() {
		return p.Gaussian // the weights sum to 1, so a base has no share
	}
	weight := math.Exp(p.LogWeight)
	if f.pooling == product {
		return Gaussian{Mean: p.Mean, Variance: p.Variance / weight}
	}
	// Written as what the experts add to the base, the precision cannot turn negative.
	pooled := min(p.Variance, base.Variance)
	variance := 1 / (1/base.Variance + weight*(1/pooled-1/base.Variance))
	return Gaussian{Mean: base.Mean + variance*weight*(p.Mean-base.Mean)/pooled, Variance: variance}
}

// Combine weighs, merges and finishes in one step.
func (f Formula) Combine(experts []Opinion, base Gaussian) Gaussian {
	var p Pool
	for i, o := range experts {
		p = f.Merge(p, f.Weigh(o, base, i == 0))
	}
	return f.Finish(p, base)
}

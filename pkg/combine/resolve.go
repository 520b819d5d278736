package combine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Limits on the numeric options.
const (
	maxTemperature = 1e12
	minPenalty     = 0.001 // below it the graphical lasso converges too slowly
)

// pooling is how weighted experts become one Gaussian.
type pooling int

const (
	product           pooling = iota // 1/v = Σ βᵢ/vᵢ
	normalisedProduct                // the same, with the weights made to sum to 1
	correctedProduct                 // 1/v = Σ βᵢ/vᵢ + (1 − Σβᵢ)/v₀
	average                          // v = Σ βᵢvᵢ, with the weights made to sum to 1
)

// preset is what a rule means where the options are silent.
type preset struct {
	pooling pooling
	top     int
	space   Space
	weights Weights
}

var presets = map[Rule]preset{
	// Cohen et al.'s gPoE over the two nearest experts.
	Local: {normalisedProduct, 2, Latent, SoftmaxVariance},
	// Deisenroth and Ng, "Distributed Gaussian Processes" (2015), equations 8–9.
	PoE: {product, 0, Latent, One},
	// The same, equations 11–12, with their βᵢ = 1/M.
	GPoE: {normalisedProduct, 0, Latent, Uniform},
	// The same, equations 18–19. The base is the prior.
	BCM: {correctedProduct, 0, Latent, One},
	// The same, equations 21–22. The base is the prior.
	RBCM: {correctedProduct, 0, Latent, Entropy},
	// Cohen et al., "Healing Products of Gaussian Process Experts" (2020),
	// equations 11–12, with the weights of equation 13.
	Barycenter: {average, 0, Latent, SoftmaxVariance},
	// Liu et al., "Generalized Robust Bayesian Committee Machine for Large-scale
	// Gaussian Process Regression" (2018), equations 14–15. The base is the
	// communication expert.
	GRBCM: {correctedProduct, 0, Observed, Entropy},
	// He et al., "Query-Aware Bayesian Committee Machine for Scalable Gaussian
	// Process Regression", equation 3.27, read as GRBCM's with the query's
	// nearest cell for a base.
	QBCM: {correctedProduct, 0, Observed, Entropy},
	// See [BestLinear].
	NPAE: {space: Observed},
	// Jalali and Kasneci, "Aggregating Dependent Gaussian Experts in Local
	// Approximation", algorithm 1: GRBCM within each group, then Across.
	DGEA: {correctedProduct, 0, Observed, Entropy},
}

// Resolve fills in every setting that the rule uses, or says why the options
// mean nothing. Options that name no rule amend those of fallback, and if that
// names none either the rule is [Local]. Resolving twice changes nothing.
func (o Options) Resolve(fallback Options) (Options, error) {
	if o.Rule != "" {
		fallback = Options{}
	}
	o.Rule = cmp.Or(o.Rule, fallback.Rule, Local)
	p, known := presets[o.Rule]
	if !known {
		return Options{}, fmt.Errorf("unknown rule %.40q; use one of %v", o.Rule, Rules())
	}
	o.Top = cmp.Or(o.Top, fallback.Top, p.top)
	o.Space = cmp.Or(o.Space, fallback.Space, p.space)
	o.Weights = cmp.Or(o.Weights, fallback.Weights, p.weights)
	if o.Weights.softmax() {
		o.Temperature = cmp.Or(o.Temperature, fallback.Temperature, 100)
	}
	if o.Rule == DGEA {
		o.Groups = cmp.Or(o.Groups, fallback.Groups, 5)
		o.Penalty = cmp.Or(o.Penalty, fallback.Penalty, 0.1)
		o.Across = cmp.Or(o.Across, fallback.Across, GPoE)
	}
	if err := cmp.Or(o.checkValues(), o.checkMix()); err != nil {
		return Options{}, err
	}
	return o, nil
}

func (w Weights) softmax() bool {
	return w == SoftmaxVariance || w == SoftmaxEntropy || w == SoftmaxWasserstein
}

func (o Options) checkValues() error {
	weightings := []Weights{One, Uniform, Entropy, SoftmaxVariance, SoftmaxEntropy, SoftmaxWasserstein}
	switch {
	case o.Top < 0:
		return fmt.Errorf("top is %d; ask at least 1 expert", o.Top)
	case o.Space != Latent && o.Space != Observed:
		return fmt.Errorf("unknown space %.40q; use f or y", o.Space)
	case o.Weights != "" && !slices.Contains(weightings, o.Weights):
		return fmt.Errorf("unknown weights %.40q; use one of %v", o.Weights, weightings)
	case !(o.Temperature >= 0 && o.Temperature <= maxTemperature):
		return fmt.Errorf("temperature is %g; it must be above 0 and at most %g", o.Temperature, maxTemperature)
	case o.Rule != DGEA:
		return nil
	case o.Groups < 1:
		return fmt.Errorf("groups is %d; ask for at least 1", o.Groups)
	case !(o.Penalty >= minPenalty && o.Penalty <= 1):
		return fmt.Errorf("penalty is %g; it must be from %g to 1, where no edge is left", o.Penalty, minPenalty)
	case o.Across != GPoE && o.Across != GRBCM:
		return fmt.Errorf("across is %.40q; use gpoe or grbcm", o.Across)
	}
	return nil
}

func (o Options) checkMix() error {
	switch {
	case o.Rule != DGEA && (o.Groups != 0 || o.Penalty != 0 || o.Across != ""):
		return fmt.Errorf("groups, penalty and across belong to rule dgea, not %s; leave them out or pick dgea", o.Rule)
	case o.Rule == NPAE && (o.Weights != "" || o.Temperature != 0 || o.Space != Observed):
		return errors.New("rule npae finds its own weights, in y-space; leave out weights, temperature and space")
	case o.Temperature != 0 && !o.Weights.softmax():
		return fmt.Errorf("temperature belongs to the softmax weights, not %s; leave it out or pick softmax-variance", o.Weights)
	case o.Rule == PoE && o.Weights == Entropy:
		return errors.New("rule poe with entropy weights has no finite variance far from the data; use gpoe or rbcm")
	}
	return nil
}

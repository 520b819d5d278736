package combine

import (
	"cmp"
	"fmt"
	"slices"
)

// Limits on the numeric options.
const (
	maxTemperature = 1e12
	minPenalty     = 0.001 // below it the graphical lasso converges too slowly
)

// Resolve fills in every setting that the rule uses, or says why the options
// mean nothing. Options that name no rule amend those of fallback, and if that
// names none either the rule is [Local]. Resolving twice changes nothing.
func (o Options) Resolve(fallback Options) (Options, error) {
	if o.Rule != "" {
		fallback = Options{}
	}
	o.Rule = cmp.Or(o.Rule, fallback.Rule, Local)
	p, known := o.Rule.preset()
	if !known {
		return Options{}, fmt.Errorf("unknown rule %.40q; use one of %v", o.Rule, Rules())
	}
	o.Top = cmp.Or(o.Top, fallback.Top, p.top)
	o.Space = cmp.Or(o.Space, fallback.Space, p.space)
	o.Weights = cmp.Or(o.Weights, fallback.Weights, p.weights)
	if o.Weights.softmax() {
		o.Temperature = cmp.Or(o.Temperature, fallback.Temperature, 100)
	}
	if p.grouped {
		o.Groups = cmp.Or(o.Groups, fallback.Groups, 5)
		o.Penalty = cmp.Or(o.Penalty, fallback.Penalty, 0.1)
		o.Across = cmp.Or(o.Across, fallback.Across, GPoE)
	}
	if err := cmp.Or(o.checkValues(p), o.checkMix(p)); err != nil {
		return Options{}, err
	}
	return o, nil
}

func (w Weights) softmax() bool {
	return w == SoftmaxVariance || w == SoftmaxEntropy || w == SoftmaxWasserstein
}

func (o Options) checkValues(p preset) error {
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
	case !p.grouped:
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

func (o Options) checkMix(p preset) error {
	switch {
	case !p.grouped && (o.Groups != 0 || o.Penalty != 0 || o.Across != ""):
		return fmt.Errorf("groups, penalty and across belong to rule dgea, not %s; leave them out or pick dgea", o.Rule)
	case p.pooling == bestLinear && (o.Weights != "" || o.Temperature != 0 || o.Space != Observed):
		return fmt.Errorf("rule %s finds its own weights, in y-space; leave out weights, temperature and space", o.Rule)
	case o.Temperature != 0 && !o.Weights.softmax():
		return fmt.Errorf("temperature belongs to the softmax weights, not %s; leave it out or pick softmax-variance", o.Weights)
	case p.pooling == product && o.Weights == Entropy:
		return fmt.Errorf("rule %s with entropy weights has no finite variance far from the data; use gpoe or rbcm", o.Rule)
	}
	return nil
}

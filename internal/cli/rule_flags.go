package cli

import (
	"cmp"
	"fmt"
	"math"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/pkg/combine"
)

// RuleFlags pick a rule and override its settings. The numbers are pointers so
// that a zero is refused rather than taken for the default.
type RuleFlags struct {
	Rule        string   `group:"Rule" placeholder:"NAME" help:"How to pool the experts: ${rules} (default: the model's, usually local)."`
	Top         *int     `group:"Rule" placeholder:"K" help:"Ask only the K nearest experts."`
	Space       string   `group:"Rule" placeholder:"f|y" help:"Pool the variances of the function or of an observation."`
	Weights     string   `group:"Rule" placeholder:"NAME" help:"one, uniform, entropy, softmax-variance, softmax-entropy or softmax-wasserstein."`
	Temperature *float64 `group:"Rule" placeholder:"T" help:"Of the softmax weights (default: 100)."`
	Groups      *int     `group:"Rule" placeholder:"P" help:"dgea: groups of experts (default: 5)."`
	Penalty     *float64 `group:"Rule" placeholder:"L" help:"dgea: the graphical lasso's penalty (default: 0.1)."`
	Across      string   `group:"Rule" placeholder:"gpoe|grbcm" help:"dgea: how to pool the groups (default: gpoe)."`
}

func ruleNames() string {
	var names []string
	for _, rule := range combine.Rules() {
		names = append(names, string(rule))
	}
	return english.WordSeries(names, "or")
}

// Options returns what the flags ask for. If they name a rule, the whole mix is
// checked; otherwise that must wait for the model's default.
func (f RuleFlags) Options() (combine.Options, error) {
	o := combine.Options{
		Rule: combine.Rule(f.Rule), Space: combine.Space(f.Space), Weights: combine.Weights(f.Weights), Across: combine.Rule(f.Across),
	}
	err := cmp.Or(Positive(&o.Top, "top", f.Top), Positive(&o.Temperature, "temperature", f.Temperature),
		Positive(&o.Groups, "groups", f.Groups), Positive(&o.Penalty, "penalty", f.Penalty))
	if err == nil && o.Rule != "" {
		_, err = o.Resolve(combine.Options{})
	}
	return o, err
}

// Positive copies an optional flag to dst if it was given, and refuses one that is not above zero.
func Positive[T int | float64](dst *T, name string, given *T) error {
	if given == nil {
		return nil
	}
	if *given <= 0 || math.IsNaN(float64(*given)) {
		return fmt.Errorf("--%s is %v; it must be above 0", name, *given)
	}
	*dst = *given
	return nil
}

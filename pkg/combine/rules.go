package combine

// Rule names a way to choose experts and to pool their predictions.
type Rule string

// The rules. docs/rules.md gives their equations and when to pick which.
const (
	Local      Rule = "local"      // the nearest experts with their halos, calibrated
	PoE        Rule = "poe"        // product of experts
	GPoE       Rule = "gpoe"       // generalised product of experts
	BCM        Rule = "bcm"        // Bayesian committee machine
	RBCM       Rule = "rbcm"       // robust Bayesian committee machine
	Barycenter Rule = "barycenter" // 2-Wasserstein barycenter
	GRBCM      Rule = "grbcm"      // generalised robust Bayesian committee machine
	QBCM       Rule = "qbcm"       // query-aware Bayesian committee machine
	NPAE       Rule = "npae"       // nested pointwise aggregation of experts
	DGEA       Rule = "dgea"       // dependent Gaussian experts, pooled in learnt groups
)

// pooling is how weighted experts become one Gaussian.
type pooling int

const (
	product           pooling = iota // 1/v = Σ βᵢ/vᵢ
	normalisedProduct                // the same, with the weights made to sum to 1
	correctedProduct                 // 1/v = Σ βᵢ/vᵢ + (1 − Σβᵢ)/v₀
	average                          // v = Σ βᵢvᵢ, with the weights made to sum to 1
	bestLinear                       // no formula: see [BestLinear]
)

// preset is a rule's arithmetic, and its settings where the options are silent.
type preset struct {
	rule    Rule
	pooling pooling
	top     int
	space   Space
	weights Weights
	leads   bool // under entropy weights the first expert has weight 1, which makes a lone one exact
	grouped bool // it takes Groups, Penalty and Across
}

var presets = []preset{
	// Cohen et al.'s gPoE over the two nearest experts.
	{rule: Local, pooling: normalisedProduct, top: 2, space: Latent, weights: SoftmaxVariance},
	// Deisenroth and Ng, "Distributed Gaussian Processes" (2015), equations 8–9.
	{rule: PoE, pooling: product, space: Latent, weights: One},
	// The same, equations 11–12, with their βᵢ = 1/M.
	{rule: GPoE, pooling: normalisedProduct, space: Latent, weights: Uniform},
	// The same, equations 18–19. The base is the prior.
	{rule: BCM, pooling: correctedProduct, space: Latent, weights: One},
	// The same, equations 21–22. The base is the prior.
	{rule: RBCM, pooling: correctedProduct, space: Latent, weights: Entropy},
	// Cohen et al., "Healing Products of Gaussian Process Experts" (2020),
	// equations 11–12, with the weights of equation 13.
	{rule: Barycenter, pooling: average, space: Latent, weights: SoftmaxVariance},
	// Liu et al., "Generalized Robust Bayesian Committee Machine for Large-scale
	// Gaussian Process Regression" (2018), equations 14–15. The base is the
	// communication expert.
	{rule: GRBCM, pooling: correctedProduct, space: Observed, weights: Entropy, leads: true},
	// He et al., "Query-Aware Bayesian Committee Machine for Scalable Gaussian
	// Process Regression", equation 3.27, read as GRBCM's with the query's
	// nearest cell for a base.
	{rule: QBCM, pooling: correctedProduct, space: Observed, weights: Entropy},
	// Rullière et al., as equation 8 of Liu et al. gives it.
	{rule: NPAE, pooling: bestLinear, space: Observed},
	// Jalali and Kasneci, "Aggregating Dependent Gaussian Experts in Local
	// Approximation", algorithm 1: GRBCM within each group, then Across.
	{rule: DGEA, pooling: correctedProduct, space: Observed, weights: Entropy, leads: true, grouped: true},
}

// Rules lists every rule, the default first.
func Rules() []Rule {
	rules := make([]Rule, len(presets))
	for i, p := range presets {
		rules[i] = p.rule
	}
	return rules
}

func (r Rule) preset() (p preset, known bool) {
	for _, p := range presets {
		if p.rule == r {
			return p, true
		}
	}
	return preset{}, false
}

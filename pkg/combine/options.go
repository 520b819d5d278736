package combine

// Space says which of an expert's variances a rule pools.
type Space string

// The spaces.
const (
	Latent   Space = "f" // pool the function's variance, then add the noise
	Observed Space = "y" // pool the variance of a new observation
)

// Weights names a way to weigh each expert at a query.
type Weights string

// The weightings. The softmax ones are βᵢ ∝ exp(−Tψᵢ) at temperature T.
const (
	One                Weights = "one"                 // βᵢ = 1
	Uniform            Weights = "uniform"             // βᵢ = 1/M
	Entropy            Weights = "entropy"             // βᵢ = ½ log(v₀/vᵢ)
	SoftmaxVariance    Weights = "softmax-variance"    // ψᵢ = vᵢ
	SoftmaxEntropy     Weights = "softmax-entropy"     // ψᵢ = −½ log(v₀/vᵢ)
	SoftmaxWasserstein Weights = "softmax-wasserstein" // ψᵢ = −W₂(expert, base)
)

// Options picks a rule and overrides its settings. A zero field keeps the
// rule's own setting, and a zero Rule stands for the model's default.
type Options struct {
	Rule        Rule    `json:"rule,omitempty"`
	Top         int     `json:"top,omitempty"` // ask only this many of the nearest experts
	Space       Space   `json:"space,omitempty"`
	Weights     Weights `json:"weights,omitempty"`
	Temperature float64 `json:"temperature,omitempty"` // of the softmax weights
	Groups      int     `json:"groups,omitempty"`      // DGEA: how many groups of experts
	Penalty     float64 `json:"penalty,omitempty"`     // DGEA: the graphical lasso's λ
	Across      Rule    `json:"across,omitempty"`      // DGEA: GPoE or GRBCM between groups
}

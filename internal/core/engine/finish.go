package engine

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/sparse"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Prediction is a committee's answer, with what only the service uses.
type Prediction struct {
	prediction.Prediction

	// Far counts the rows that are far from the training data: there the latent
	// variance is above half the prior's, or half the training targets'.
	Far int
	// ExpertMeans is for a [Window]: the scaled mean of each node at each row.
	// Only DGEA over all experts gives it.
	ExpertMeans []float64
}

// latent returns a pooled variance without the noise. In y-space a product can
// fall below the noise, and then next to nothing is left.
func (r rule) latent(g combine.Gaussian) float64 {
	return max(g.Variance-r.addedNoise(), 1e-10*g.Variance)
}

// finish takes a posterior to the target's units, or through the link.
func (r rule) finish(post posterior, request prediction.Request) (*Prediction, error) {
	h, outputs := r.head, r.head.Outputs()
	out := &Prediction{ExpertMeans: post.expertMeans}
	for i, g := range post.pooled {
		if err := g.Validate(); err != nil {
			return nil, fmt.Errorf("row %d: rule %s failed: %w", i/outputs+1, r.Rule, err)
		}
		if i%outputs == 0 && r.latent(g) > min(h.Params.Signal, 1)/2 {
			out.Far++
		}
	}
	if h.Classifier != nil {
		out.Prediction = prediction.OfClasses(h.Schema.Classes(), r.link(post.pooled))
		return out, nil
	}
	rows, unit := len(post.pooled), h.Scaling.TargetScale
	out.Mean, out.Variance, out.LatentVariance = make([]float64, rows), make([]float64, rows), make([]float64, rows)
	for i, g := range post.pooled {
		scale := unit * unit
		if post.scales != nil {
			scale *= post.scales[i]
		}
		out.Mean[i] = h.Scaling.TargetCentres[0] + unit*g.Mean
		out.Variance[i] = scale * (g.Variance + (h.Params.Noise - r.addedNoise()))
		out.LatentVariance[i] = scale * r.latent(g)
	}
	if request.Level > 0 {
		prediction.SetGaussianInterval(&out.Prediction, request.Level)
	}
	return out, nil
}

// link turns the classes' latent functions into probabilities.
func (r rule) link(pooled []combine.Gaussian) []float64 {
	h, classes := r.head, r.head.Outputs()
	probability := make([]float64, len(pooled))
	mean, variance := make([]float64, classes), make([]float64, classes)
	for at := 0; at < len(pooled); at += classes {
		for c, g := range pooled[at:][:classes] {
			mean[c], variance[c] = g.Mean, g.Variance
		}
		if h.Sparse() {
			floats.AddConst(h.Params.Noise, variance)
			sparse.Probabilities(probability[at:][:classes], mean, variance)
		} else {
			r.sharpen(probability[at:][:classes], mean, floats.Sum(variance)/float64(classes))
		}
	}
	return probability
}

// sharpen is the least-squares link. With μ back on the scale of 0 to 1,
//
//	p_c ∝ softplus(μ_c/0.05)^g,  g = 1 + (γ − 1)(1 − v/s²)
//
// Far from the data g is 1 and μ is the classes' shares, which p then is nearly.
func (r rule) sharpen(dst, mean []float64, variance float64) {
	const softness = 0.05
	h := r.head
	power := 1 + (h.Classifier.Sharpness-1)*max(0, 1-variance/h.Params.Signal)
	for c, share := range h.Scaling.TargetCentres {
		z := max((share+h.Scaling.TargetScale*mean[c])/softness, -40)
		dst[c] = power * math.Log(max(z, 0)+math.Log1p(math.Exp(-math.Abs(z))))
	}
	total := floats.LogSumExp(dst)
	for c, v := range dst {
		dst[c] = math.Exp(v - total)
	}
}

package engine

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/sparse"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Prediction is a committee's answer, with what only the service uses.
type Prediction struct {
	prediction.Prediction

	// Far counts the rows that are far from the training data: their novelty is above a half.
	Far int
	// ExpertMeans is for a [Window]: the scaled mean of each node at each row.
	// Only DGEA over all experts gives it.
	ExpertMeans []float64

	unfinished []finish.Row // as the finish took them, if there is one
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
	}
	switch {
	case h.Link != nil || h.Finish != nil:
		rows := r.unfinished(post)
		for i, unit := range post.units {
			if unit.Rows > 0 {
				atUnit(h, rows[i*outputs:][:outputs], unit)
			}
		}
		out.Prediction, out.unfinished = Finish(h, rows, request), rows
	case h.Classifier != nil:
		out.Prediction = prediction.OfClasses(h.Schema.Classes(), r.fixedLink(post))
	default:
		out.Prediction = r.gaussian(post, request)
	}
	for row, outside := range post.outside {
		novelty := max(outside, r.unfamiliarity(post.pooled[row*outputs]))
		if post.units != nil && post.units[row].Rows > 0 {
			novelty = 0
		}
		if novelty > 0.5 {
			out.Far++
		}
		if request.Novelty {
			out.Novelty = append(out.Novelty, novelty)
		}
	}
	return out, nil
}

// RelativeVariance is a latent variance as a share of the prior's, or of the target's if that is less.
func RelativeVariance(latent, signal float64) float64 { return latent / min(signal, 1) }

// unfamiliarity rises from 0, where the experts know as much as they do of most
// held-back rows, to 1 where they know nothing. It sees gaps within the inputs' ranges too.
func (r rule) unfamiliarity(g combine.Gaussian) float64 {
	const leastRoom = 0.2 // where the inputs explain little, no row is much better known than a far one
	usual := r.head.Extent.UsualVariance
	return min(max((RelativeVariance(r.latent(g), r.head.Params.Signal)-usual)/max(1-usual, leastRoom), 0), 1)
}

// Finish applies a model's finish, or its link, to rows from [Predictor.Unfinished].
func Finish(h *model.Head, rows []finish.Row, request prediction.Request) prediction.Prediction {
	if h.Link != nil {
		return prediction.OfClasses(h.Schema.Classes(), h.Link.Probabilities(rows, h.Scaling.TargetCentres))
	}
	return h.Finish.Predict(rows, request)
}

// unfinished returns a row for each output of each of the posterior's.
func (r rule) unfinished(post posterior) []finish.Row {
	h, rows := r.head, make([]finish.Row, len(post.pooled))
	for i, g := range post.pooled {
		latent := r.latent(g)
		observed := g.Variance + (h.Noise() - r.addedNoise())
		rows[i] = finish.Row{Mean: g.Mean, Latent: latent, Noise: max(observed-latent, 0), Scale: 1, Doubt: post.doubt[i], Unexplained: min(latent/unexplainedAt(h), 1)}
		if post.scales != nil {
			rows[i].Scale = post.scales[i]
		}
		if h.Classifier != nil {
			rows[i].Mean = h.Scaling.TargetCentres[i%h.Outputs()] + h.Scaling.TargetScale*g.Mean
			rows[i].Doubt *= h.Scaling.TargetScale * h.Scaling.TargetScale
		}
		if post.fromBase != nil {
			post.fromBase[i].addTo(&rows[i])
		}
	}
	return rows
}

// gaussian is the answer of a regression model that has no finish.
func (r rule) gaussian(post posterior, request prediction.Request) prediction.Prediction {
	h, unit := r.head, r.head.Scaling.TargetScale
	p := prediction.OfRegression(len(post.pooled), prediction.Request{})
	for i, g := range post.pooled {
		scale := unit * unit
		if post.scales != nil {
			scale *= post.scales[i]
		}
		p.Mean[i] = h.Scaling.TargetCentres[0] + unit*g.Mean
		p.Variance[i] = scale * (g.Variance + (h.Noise() - r.addedNoise()))
		p.LatentVariance[i] = scale * r.latent(g)
		if doubt := unit * unit * post.doubt[i]; doubt > 0 {
			p.Variance[i], p.LatentVariance[i] = p.Variance[i]+doubt, p.LatentVariance[i]+doubt
		}
	}
	prediction.SetGaussianQuantiles(&p, request)
	return p
}

// fixedLink gives the probabilities of a classifier that has no fitted link.
func (r rule) fixedLink(post posterior) []float64 {
	h, classes, pooled := r.head, r.head.Outputs(), post.pooled
	probability := make([]float64, len(pooled))
	mean, variance := make([]float64, classes), make([]float64, classes)
	for at := 0; at < len(pooled); at += classes {
		for c, g := range pooled[at:][:classes] {
			mean[c], variance[c] = g.Mean, g.Variance+post.doubt[at+c]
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

// sharpen is the least-squares link of format 1. With μ back on the scale of 0 to 1,
//
//	p_c ∝ softplus(μ_c/0.05)^g,  g = 1 + (γ − 1)(1 − v/s²)
func (r rule) sharpen(dst, mean []float64, variance float64) {
	const softness = 0.05
	h := r.head
	power := 1 + (h.Classifier.Sharpness-1)*max(0, 1-variance/h.Params.Signal)
	for c, share := range h.Scaling.TargetCentres {
		dst[c] = power * finish.LogSoftplus((share+h.Scaling.TargetScale*mean[c])/softness)
	}
	finish.Normalise(dst)
}

package engine

import (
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

	unfinished []finish.Row // as the finish took them
}

// Known reports whether the model has rows with the very inputs of one of a regression's.
func (p *Prediction) Known(row int) bool { return p.unfinished[row].Known }

// latent returns a pooled variance without the noise. In y-space a product can
// fall below the noise, and then next to nothing is left.
func (r *rule) latent(g combine.Gaussian) float64 {
	return max(g.Variance-r.addedNoise(), 1e-10*g.Variance)
}

// finish takes the members' answers to the target's units, or through the link.
func (p *Plan) finish(said memberAnswers) *Prediction {
	h, leader := p.head, said[0]
	out := &Prediction{ExpertMeans: leader.expertMeans, unfinished: said.pool(true)}
	switch {
	case h.Link != nil || h.Finish != nil:
		out.Prediction = Finish(h, out.unfinished, p.request)
	case h.Classifier != nil: // which has one member
		out.Prediction = prediction.OfClasses(h.Schema.Classes(), leader.plan.rule.fixedLink(leader.posterior))
	default:
		out.Prediction = said.gaussian(h, out.unfinished, p.request)
	}
	for i, outside := range leader.outside {
		novelty := 0.0
		if row := &out.unfinished[i*h.Outputs()]; !row.Known {
			novelty = max(outside, unfamiliarity(row.Relative, h.Extent.UsualVariance))
		}
		if novelty > 0.5 {
			out.Far++
		}
		if p.request.Novelty {
			out.Novelty = append(out.Novelty, novelty)
		}
	}
	return out
}

// unfamiliarity rises from 0, where the experts know as much as they do of most
// held-back rows, to 1 where they know nothing. It sees gaps within the inputs' ranges too.
func unfamiliarity(relativeVariance, usual float64) float64 {
	const leastRoom = 0.2 // where the inputs explain little, no row is much better known than a far one
	return min(max((relativeVariance-usual)/max(1-usual, leastRoom), 0), 1)
}

// Finish applies a model's finish, or its link, to rows from [Predictor.Unfinished].
func Finish(h *model.Head, rows []finish.Row, request prediction.Request) prediction.Prediction {
	if h.Link != nil {
		return prediction.OfClasses(h.Schema.Classes(), h.Link.Probabilities(rows, h.Scaling.TargetCentres))
	}
	return h.Finish.Predict(rows, request)
}

// gaussian is the answer of a regression model that has no finish.
func (said memberAnswers) gaussian(h *model.Head, rows []finish.Row, request prediction.Request) prediction.Prediction {
	unit, p := h.Scaling.TargetScale, prediction.OfRegression(len(rows), prediction.Request{})
	for i, r := range rows {
		observed := r.Latent + r.Noise
		if len(said) == 1 { // the same, but for the last bit, which stored models keep
			observed = said[0].pooled[i].Variance + (h.Noise() - said[0].plan.rule.addedNoise())
		}
		scale, doubt := unit*unit*r.Scale, unit*unit*r.Doubt
		p.Mean[i] = h.Scaling.TargetCentres[0] + unit*r.Mean
		p.Variance[i], p.LatentVariance[i] = float64(scale*observed)+doubt, float64(scale*r.Latent)+doubt
	}
	prediction.SetGaussianQuantiles(&p, request)
	return p
}

// fixedLink gives the probabilities of a classifier that has no fitted link.
func (r *rule) fixedLink(post posterior) []float64 {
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
func (r *rule) sharpen(dst, mean []float64, variance float64) {
	const softness = 0.05
	h := r.head
	power := 1 + (h.Classifier.Sharpness-1)*max(0, 1-variance/h.Params.Signal)
	for c, share := range h.Scaling.TargetCentres {
		dst[c] = power * finish.LogSoftplus((share+h.Scaling.TargetScale*mean[c])/softness)
	}
	finish.Normalise(dst)
}

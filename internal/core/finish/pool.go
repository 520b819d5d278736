package finish

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The members' answers for a row are mixed. Each has a weight w, and counts for more where it is surer, as in a
// generalised product of experts (Cao and Fleet, 2014). By the law of total variance, their disagreement is doubt about the function:
//
//	ωᵢ ∝ wᵢ/vᵢ,  μ = Σ ωᵢμᵢ,  latent = Σ ωᵢ(latentᵢ + (μᵢ − μ)²)

// Times returns the row in units that are smaller by a factor.
func (r Row) Times(factor float64) Row {
	square := factor * factor
	r.Mean, r.Latent, r.Noise, r.Doubt = factor*r.Mean, square*r.Latent, square*r.Noise, square*r.Doubt
	return r
}

// variance is the v that a member's share goes by.
func (r *Row) variance() float64 { return max(r.Scale*(r.Latent+r.Noise)+r.Doubt, 1e-200) }

// Share turns the members' weights into their shares ω of one row, in place.
func Share(weights []float64, answers []Row) {
	total := 0.0
	for i := range weights {
		weights[i] /= answers[i].variance()
		total += weights[i]
	}
	for i := range weights {
		weights[i] /= total
	}
}

// Pool mixes the answers by their shares. The log odds and the unevenness are the whole model's, and come with the first.
func Pool(answers []Row, shares []float64) Row {
	pool := Row{LogOdds: answers[0].LogOdds, Uneven: answers[0].Uneven}
	for i, share := range shares {
		pool.Mean += share * answers[i].Mean
	}
	for i, share := range shares {
		r := &answers[i]
		pool.Latent += share * (r.Latent + (r.Mean-pool.Mean)*(r.Mean-pool.Mean))
		pool.Noise += share * r.Noise
		pool.Scale += share * r.Scale
		pool.Doubt += share * r.Doubt
		pool.Unexplained += share * r.Unexplained
		pool.Relative += share * r.Relative
		pool.Known = pool.Known || r.Known
	}
	return pool
}

// PoolTangent is how the pool moves, through [Pool] and [Share], when answer k moves by d. No input moves an answer's noise.
func PoolTangent(d Row, answers []Row, shares []float64, k int) Row {
	pool, r, share := Pool(answers, shares), &answers[k], shares[k]
	gap := r.Mean - pool.Mean
	gained := -share * (d.Latent*r.Scale + d.Scale*(r.Latent+r.Noise) + d.Doubt) / r.variance() // by its weight
	return Row{
		Mean:        share*d.Mean + gained*gap,
		Latent:      share*(d.Latent+2*gap*d.Mean) + gained*(r.Latent+gap*gap-pool.Latent),
		Noise:       gained * (r.Noise - pool.Noise),
		Scale:       share*d.Scale + gained*(r.Scale-pool.Scale),
		Doubt:       share*d.Doubt + gained*(r.Doubt-pool.Doubt),
		Unexplained: share*d.Unexplained + gained*(r.Unexplained-pool.Unexplained),
	}
}

// Weighting says how much each member counts.
type Weighting struct {
	Weights []float64
	Usual   []float64 // the shares of a row at which each member has its usual variance
}

// FitWeights takes the answers of two or more members for the same held-back rows, in the same units. The weights are the likeliest
// for normal errors of any one variance, under a Dirichlet prior that draws the usual shares towards equal.
func FitWeights(members [][]HeldBack) Weighting {
	const concentration = 8
	var answers []Row
	var targets, rowWeights []float64
	count, rows := len(members), 0.0
	for b, h := range members[0] {
		outputs := max(len(h.Shares), 1)
		for at := range h.Rows {
			for _, member := range members {
				answers = append(answers, member[b].Rows[at])
			}
			targets, rowWeights = append(targets, h.asSeen(at/outputs, at%outputs)), append(rowWeights, h.Weights[at/outputs])
		}
		rows += floats.Sum(h.Weights)
	}
	logVariances := make([]float64, count) // on average
	for at := range answers {
		logVariances[at%count] += math.Log(answers[at].variance()) / float64(len(targets))
	}
	weighting := func(logOdds []float64) Weighting {
		w := Weighting{Weights: append([]float64{0}, logOdds...), Usual: append([]float64{0}, logOdds...)}
		floats.Add(w.Weights, logVariances)
		Normalise(w.Weights)
		Normalise(w.Usual)
		return w
	}
	shares := make([]float64, count)
	return weighting(minimise(func(logOdds []float64) float64 {
		w, squares, loss := weighting(logOdds), 1e-300, 0.0
		for i, y := range targets {
			own := answers[i*count:][:count]
			copy(shares, w.Weights)
			Share(shares, own)
			for k, share := range shares {
				y -= share * own[k].Mean
			}
			squares += rowWeights[i] * y * y
		}
		for _, share := range w.Usual {
			loss -= concentration * math.Log(share)
		}
		return loss + rows/2*math.Log(squares)
	}, make([]float64, count-1)))
}

// asSeen returns one output of a row's target, as the answers have it.
func (h *HeldBack) asSeen(row, output int) float64 {
	switch {
	case len(h.Shares) <= 1:
		return h.Transform.Forward(h.Targets[row])
	case int(h.Targets[row]) == output:
		return 1
	}
	return 0
}

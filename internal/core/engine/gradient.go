package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/combine"
)

// A gradient goes back along the way that the answer came, by the chain rule: through the finish, the
// pool of members, the mixture of a row's stand-ins, the pool of experts, each expert and the map.

// sensitivity is the derivative of an output by each part of one member's answer for a row.
type sensitivity struct{ mean, variance, scale, doubt, uneven float64 }

func (by sensitivity) times(f float64) sensitivity {
	return sensitivity{f * by.mean, f * by.variance, f * by.scale, f * by.doubt, f * by.uneven}
}

// setGradients fills in those that were asked for. They are the function's: the noise that a unit shares has no slope.
func (p *Plan) setGradients(out *prediction.Prediction, said memberAnswers) {
	rows := len(out.Mean)
	if p.request.Gradient {
		out.Gradient = p.zeroGradients(rows)
	}
	if p.request.SDGradient {
		out.SDGradient = p.zeroGradients(rows)
	}
	answers, shares := make([]finish.Row, len(said)), make([]float64, len(said))
	ofMean, ofSD := make([]sensitivity, rows), make([]sensitivity, rows)
	for k, a := range said {
		for i := range rows {
			said.atNewInputs(answers, shares, i)
			ofMean[i], ofSD[i] = p.sensitivities(a.plan, answers, shares, k, out.LatentVariance[i])
		}
		if p.request.Gradient {
			a.plan.pullBack(out.Gradient, a.replies, a.posterior, ofMean)
		}
		if p.request.SDGradient {
			a.plan.pullBack(out.SDGradient, a.replies, a.posterior, ofSD)
		}
	}
}

func (p *Plan) zeroGradients(rows int) [][]float64 {
	numeric := len(p.head.Schema.NumericPlaces())
	gradients, values := make([][]float64, rows), make([]float64, rows*numeric)
	for i := range gradients {
		gradients[i] = values[i*numeric:][:numeric:numeric]
	}
	return gradients
}

// sensitivities differentiates a row's mean and latent sd by the answer of member k, through the pool and the finish.
func (p *Plan) sensitivities(member *memberPlan, answers []finish.Row, shares []float64, k int, latentVariance float64) (ofMean, ofSD sensitivity) {
	h, unit, row := p.head, p.head.Scaling.TargetScale, finish.Pool(answers, shares)
	along := func(d finish.Row) (mean, latentVariance float64) { // as [memberAnswers.gaussian] has them
		return unit * d.Mean, unit * unit * (row.Scale*d.Latent + row.Latent*d.Scale + d.Doubt)
	}
	if h.Finish != nil {
		tangent := h.Finish.Tangent(row)
		along, latentVariance = tangent.Along, tangent.LatentVariance
	}
	by := func(d finish.Row) (mean, latentVariance float64) {
		return along(finish.PoolTangent(d.Times(member.planner.factor), answers, shares, k))
	}
	byVariance := finish.Row{Latent: 1}
	if answers[k].Unexplained < 1 {
		byVariance.Unexplained = 1 / unexplainedAt(member.rule.head)
	}
	ofMean.mean, ofSD.mean = by(finish.Row{Mean: 1})
	ofMean.variance, ofSD.variance = by(byVariance)
	ofMean.scale, ofSD.scale = by(finish.Row{Scale: 1})
	ofMean.doubt, ofSD.doubt = by(finish.Row{Doubt: 1})
	if h.Unevenness != nil { // which only the leader follows
		ofMean.uneven, ofSD.uneven = along(finish.Row{Uneven: 1})
	}
	return ofMean, ofSD.times(1 / (2 * max(math.Sqrt(latentVariance), 1e-300)))
}

// pullBack adds to the gradients what comes to them through one member.
func (p *memberPlan) pullBack(gradients [][]float64, s *replies, post posterior, of []sensitivity) {
	h, width, dims := p.rule.head, p.planner.width, p.rule.head.Dims()
	asked, inCoordinates := p.asked.spread(of, post), make([]float64, p.rows*dims)
	var shares []share
	for row, by := range asked {
		shares = s.shares(shares[:0], row, p.routes.logFades)
		p.throughPool(inCoordinates[row*dims:][:dims], row, shares, by)
	}
	coded, numeric := h.Map.PullBack(inCoordinates, p.asked.x, p.z, width), h.Schema.NumericPlaces()
	for i, standIns := range p.asked.each(len(of)) {
		for row := standIns.first; row < standIns.first+standIns.count; row++ {
			gradient := coded[row*width:][:width]
			h.Extent.AddSlopes(gradient, p.asked.x[row*width:], asked[row].mean, asked[row].doubt)
			if row == standIns.first {
				p.planner.addBaseSlopes(gradient, p.asked.given[i*width:][:width], of[i])
			}
			for k, place := range numeric {
				if !math.IsNaN(p.asked.given[i*width+place]) { // a stand-in's value is not the row's
					gradients[i][k] += gradient[place]
				}
			}
		}
	}
}

// spread takes sensitivities to the query's rows back to the asked ones, as the derivative of [askedRows.gather].
func (a askedRows) spread(of []sensitivity, post posterior) []sensitivity {
	if a.doubts == nil {
		return of
	}
	var asked []sensitivity
	for i, standIns := range a.each(len(of)) {
		for row := standIns.first; row < standIns.first+standIns.count; row++ {
			by := of[i].times(1 / float64(standIns.count))
			by.mean += by.doubt * a.doubts[i] * 2 * (post.unmixed[row].Mean - post.pooled[i].Mean)
			asked = append(asked, by)
		}
	}
	return asked
}

// throughPool sets an asked row's gradient in its coordinates.
func (p *memberPlan) throughPool(gradient []float64, row int, shares []share, by sensitivity) {
	var pooled combine.Gaussian
	var scale float64
	for _, s := range shares {
		pooled.Mean, pooled.Variance = pooled.Mean+s.omega*s.Mean, pooled.Variance+s.omega*s.omega*s.Variance/max(s.beta, 1e-300)
		scale += s.beta * s.partial.Scale[s.entry]
	}
	dims := len(gradient)
	for _, s := range shares {
		slopes := s.partial.Slopes[3*dims*int(s.entry):]
		byPrecision := s.omega * (by.mean*(s.Mean-pooled.Mean) - by.variance*pooled.Variance) // by log(βᵢ/vᵢ)
		byWeight := byPrecision + s.beta*(by.variance*pooled.Variance+by.scale*(s.partial.Scale[s.entry]-scale))
		weightByMean, weightByVariance := p.rule.weightSlopes(s.Opinion)
		floats.AddScaled(gradient, by.mean*s.omega+byWeight*weightByMean, slopes[:dims])
		floats.AddScaled(gradient, byWeight*weightByVariance-byPrecision/s.Variance, slopes[dims:2*dims])
		floats.AddScaled(gradient, by.scale*s.beta, slopes[2*dims:3*dims])
		if p.routes.logFades != nil && p.routes.logFades[row*p.rule.asked()+s.rank] != 0 {
			p.planner.addFadeSlope(gradient, byWeight, p.z[row*dims:][:dims], s.cell, p.routes.next[row])
		}
	}
}

// addFadeSlope adds a factor times the gradient of what [memberPlanner.fade] sets for a cell that fades.
func (p *memberPlanner) addFadeSlope(gradient []float64, factor float64, z []float64, cell, next int32) {
	lengths, own, other := p.head.Params.Lengths, p.centres.Row(int(cell)), p.centres.Row(int(next))
	point := floats.DivTo(slices.Clone(z), z, lengths)
	d, dNext := squaredDistance(point, own), squaredDistance(point, other)
	factor /= fadeWidth * d * (max(dNext-d, 0)/(fadeWidth*d) + leastFade)
	for j, v := range point {
		gradient[j] += factor * 2 * (v - other[j] - dNext/d*(v-own[j])) / lengths[j]
	}
}

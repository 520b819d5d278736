package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/pkg/combine"
)

// A gradient goes back along the way that the answer came, by the chain rule: through the finish,
// the mixture of a row's stand-ins, the pool, each expert and the map.

// sensitivity is the derivative of an output by each part of a row's pooled answer.
type sensitivity struct{ mean, variance, scale, doubt, uneven float64 }

// setGradients fills in those that were asked for. They are the function's: the noise that a unit shares has no slope.
func (p *Plan) setGradients(out *prediction.Prediction, s *replies, post posterior) {
	ofMean, ofSD := make([]sensitivity, len(post.pooled)), make([]sensitivity, len(post.pooled))
	for i, row := range p.rule.unfinished(post) {
		ofMean[i], ofSD[i] = p.rule.sensitivities(row, out.LatentVariance[i])
	}
	if p.request.Gradient {
		out.Gradient = p.pullBack(s, post, ofMean)
	}
	if p.request.SDGradient {
		out.SDGradient = p.pullBack(s, post, ofSD)
	}
}

// sensitivities differentiates a row's finish.
func (r rule) sensitivities(row finish.Row, latentVariance float64) (ofMean, ofSD sensitivity) {
	h, unit := r.head, r.head.Scaling.TargetScale
	along := func(d finish.Row) (mean, latentVariance float64) { // as [rule.gaussian] has them
		return unit * d.Mean, unit * unit * (row.Scale*d.Latent + row.Latent*d.Scale + d.Doubt)
	}
	if h.Finish != nil {
		tangent := h.Finish.Tangent(row)
		along, latentVariance = tangent.Along, tangent.LatentVariance
	}
	byVariance := finish.Row{Latent: 1}
	if row.Unexplained < 1 {
		byVariance.Unexplained = 1 / unexplainedAt(h)
	}
	ofMean.mean, ofSD.mean = along(finish.Row{Mean: 1})
	ofMean.variance, ofSD.variance = along(byVariance)
	ofMean.scale, ofSD.scale = along(finish.Row{Scale: 1})
	ofMean.doubt, ofSD.doubt = along(finish.Row{Doubt: 1})
	if h.Unevenness != nil {
		ofMean.uneven, ofSD.uneven = along(finish.Row{Uneven: 1})
	}
	return ofMean, ofSD.times(1 / (2 * max(math.Sqrt(latentVariance), 1e-300)))
}

func (by sensitivity) times(f float64) sensitivity {
	return sensitivity{f * by.mean, f * by.variance, f * by.scale, f * by.doubt, f * by.uneven}
}

// pullBack returns an output's gradient in the numeric inputs of each of the query's rows.
func (p *Plan) pullBack(s *replies, post posterior, of []sensitivity) [][]float64 {
	h, width, dims := p.rule.head, p.planner.width, p.rule.head.Dims()
	asked, inCoordinates := p.asked.spread(of, post), make([]float64, p.rows*dims)
	var shares []share
	for row, by := range asked {
		shares = s.shares(shares[:0], row, p.routes.logFades)
		p.throughPool(inCoordinates[row*dims:][:dims], row, shares, by)
	}
	coded, numeric := h.Map.PullBack(inCoordinates, p.asked.x, p.z, width), h.Schema.NumericPlaces()
	gradients, values := make([][]float64, len(of)), make([]float64, len(of)*len(numeric))
	for i, standIns := range p.asked.each(len(of)) {
		gradients[i] = values[i*len(numeric):][:len(numeric):len(numeric)]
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
	return gradients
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
func (p *Plan) throughPool(gradient []float64, row int, shares []share, by sensitivity) {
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

// addFadeSlope adds a factor times the gradient of what [Planner.fade] sets for a cell that fades.
func (p *Planner) addFadeSlope(gradient []float64, factor float64, z []float64, cell, next int32) {
	lengths, own, other := p.head.Params.Lengths, p.centres.Row(int(cell)), p.centres.Row(int(next))
	point := floats.DivTo(slices.Clone(z), z, lengths)
	d, dNext := squaredDistance(point, own), squaredDistance(point, other)
	factor /= fadeWidth * d * (max(dNext-d, 0)/(fadeWidth*d) + leastFade)
	for j, v := range point {
		gradient[j] += factor * 2 * (v - other[j] - dNext/d*(v-own[j])) / lengths[j]
	}
}

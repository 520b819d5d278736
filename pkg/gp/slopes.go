package gp

import (
	"math"

	"github.com/gpstream/gpstream/internal/linalg"
)

// With z = x/ℓ and G = −2 dρ/d(r²), each gradient is a weighted sum over the training rows:
//
//	∇μ = Σⱼ αⱼ∇kⱼ,  ∇v = −2 Σⱼ (C⁻¹k)ⱼ∇kⱼ,  ∇kⱼ = −s²·Gⱼ·(z − zⱼ)/ℓ
//
// So is that of the calibration, through the distances that weigh the residuals.

// slopeSpace is the working memory for the gradients of one block of query rows.
type slopeSpace struct {
	ofMean, ofVariance, ofLocal linalg.Matrix // the weights of z − zⱼ
	white, sums                 linalg.Matrix
	offsets                     linalg.Matrix // a row for each input of zⱼ − z₁, and then one of ones
}

// start lays the training rows out for the sums. They are taken from the first, so that being far from 0 costs no digits.
func (w *slopeSpace) start(points *linalg.Matrix) {
	inputs := points.Cols()
	w.offsets.Zero(inputs+1, points.Rows())
	for j := range points.Rows() {
		for d := range inputs {
			w.offsets.Set(d, j, points.At(j, d)-points.At(0, d))
		}
		w.offsets.Set(inputs, j, 1)
	}
}

func (w *slopeSpace) startBlock(rows, points int) {
	w.ofMean.Reset(rows, points)
	w.ofLocal.Zero(rows, points)
}

// setKernelSlopes stores G for a panel of squared distances. At a training row the roughest
// kernel has a kink, whose two sides cancel.
func (w *slopeSpace) setKernelSlopes(kernel linalg.Kernel, panel int, r2 []float64) {
	g := w.ofMean.Panel(panel)
	for i, v := range r2[:len(g)] {
		g[i] = 1
		if v < 1e-18 {
			g[i] = 0
		}
	}
	kernel.TimesSlope(g, r2)
}

// explain is [linalg.InverseFactor.Norms], and leaves the weights of ∇μ and ∇v.
func (w *slopeSpace) explain(explained []float64, p *predictor, kernel *linalg.Matrix) {
	p.inverse.Whiten(&w.white, kernel)
	linalg.RowDots(explained, &w.white, &w.white)
	p.inverse.BackSolve(&w.ofVariance, &w.white)
	w.ofVariance.MultiplyEntries(&w.ofMean)
	alpha := make([]float64, p.points.Rows())
	p.weights.Row(alpha, 0)
	w.ofMean.ScaleColumns(alpha)
}

// store writes the three gradients of each row of a block, the last still that of the local mean of the residuals.
func (w *slopeSpace) store(dst []float64, p *predictor, queries *linalg.Matrix) {
	inputs, signal := queries.Cols(), p.smoothSignal()
	for part, weights := range []*linalg.Matrix{&w.ofMean, &w.ofVariance, &w.ofLocal} {
		factor := [...]float64{-signal, 2 * signal, 2 * fadingShare(p.points.Rows())}[part]
		w.sums.Product(weights, &w.offsets)
		for i := range queries.Rows() {
			gradient, total := dst[(3*i+part)*inputs:][:inputs], w.sums.At(i, inputs)
			for d, length := range p.params.Lengths {
				gradient[d] = factor * (total*(queries.At(i, d)-p.points.At(0, d)) - w.sums.At(i, d)) / length
			}
		}
	}
}

// fadingShare is the weight of the nearest rows' residuals, beside that of the expert's mean.
func fadingShare(rows int) float64 {
	k := float64(min(fadingNeighbours, rows))
	return k / (k + pseudoRows)
}

// finishSlopes turns the gradient of a row's local mean m into that of its scale m^(1 − v/s²).
func finishSlopes(slopes []float64, local, variance, scale, signal float64) {
	inputs := len(slopes) / 3
	ofVariance, ofScale := slopes[inputs:2*inputs], slopes[2*inputs:]
	if variance <= varianceFloor*signal {
		clear(ofVariance)
	}
	if local <= smallestScale {
		clear(ofScale)
	}
	local = max(local, smallestScale)
	byLocal, byVariance := scale*(1-variance/signal)/local, -scale*math.Log(local)/signal
	for d, dv := range ofVariance {
		ofScale[d] = byLocal*ofScale[d] + byVariance*dv
	}
}

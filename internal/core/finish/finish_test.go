package finish_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

const z95 = 1.959963984540054

func unbounded(scale finish.Scale) *finish.Finish {
	transform := finish.Transform{Scale: scale, Unit: 1, Spread: 1, Top: 50, Slope: 1}
	return &finish.Finish{Transform: transform, Low: math.Inf(-1), High: math.Inf(1), Calibration: finish.Gaussian()}
}

// heldBack is the answers of one committee, for rows of equal weight.
func heldBack(f *finish.Finish, rows []finish.Row, y []float64) []finish.HeldBack {
	return []finish.HeldBack{{Transform: f.Transform, Rows: rows, Targets: y, Weights: slices.Repeat([]float64{1}, len(y))}}
}

func answer(f *finish.Finish, r finish.Row) []float64 {
	p := f.Predict([]finish.Row{r}, prediction.Request{Level: 0.95, Quantiles: []float64{0.5}})
	return slices.Concat(p.Mean, p.Variance, p.Lower, p.Quantiles[0], p.Upper)
}

func TestMomentsAndQuantilesMatchTheirClosedForms(t *testing.T) {
	const mu, sd = 3.0, 0.4
	row, v := finish.Row{Mean: mu, Latent: 0.04, Noise: 0.12, Scale: 1}, sd*sd
	low, high := mu-z95*sd, mu+z95*sd
	for scale, want := range map[finish.Scale][]float64{
		finish.Identity: {mu, v, low, mu, high},
		finish.Sqrt:     {mu*mu + v, 4*mu*mu*v + 2*v*v, low * low, mu * mu, high * high},
		finish.Log:      {math.Exp(mu + v/2), math.Expm1(v) * math.Exp(2*mu+v), math.Exp(low), math.Exp(mu), math.Exp(high)},
	} {
		got := answer(unbounded(scale), row)
		for i := range got {
			got[i] /= want[i]
		}
		golden.Near(t, string(scale), got, []float64{1, 1, 1, 1, 1}, 1e-3)
	}

	halved := unbounded(finish.Identity)
	halved.Low = mu
	golden.Near(t, "cut off at its median", answer(halved, row), []float64{mu + sd/math.Sqrt(2*math.Pi), v * (0.5 - 0.5/math.Pi), mu, mu, high}, 1e-3)
	p := halved.Predict([]finish.Row{row}, prediction.Request{})
	golden.Near(t, "the function's share", []float64{p.LatentVariance[0] / p.Variance[0]}, []float64{0.25}, 1e-15)
}

func TestTransformsUndoThemselves(t *testing.T) {
	for _, scale := range finish.Scales() {
		transform := finish.Transform{Scale: scale, Origin: -1, Unit: 20, Centre: 0.3, Spread: 2, Top: 1}
		for _, y := range []float64{-0.999, 0, 7, 18.9} {
			golden.Near(t, string(scale), []float64{transform.Inverse(transform.Forward(y))}, []float64{y}, 1e-12)
		}
	}
}

// The committee claims a sd of 0.1, and the errors are 0.5 times an exponential less its mean.
func TestFitFindsTheWidthAndTheShape(t *testing.T) {
	rng, rows, y := rand.New(rand.NewPCG(1, 2)), make([]finish.Row, 20_000), make([]float64, 20_000)
	for i := range rows {
		rows[i] = finish.Row{Mean: rng.NormFloat64(), Latent: 0.002, Noise: 0.008, Scale: 1}
		y[i] = rows[i].Mean + 0.5*(rng.ExpFloat64()-1)
	}
	f := unbounded(finish.Identity)
	f.Calibration = finish.Calibrate(heldBack(f, rows, y))
	quantile := func(p float64) float64 { return 0.5 * (-math.Log(1-p) - 1) }
	rows[0].Mean = 0
	golden.Near(t, "exponential", answer(f, rows[0]), []float64{0, 0.25, quantile(0.025), quantile(0.5), quantile(0.975)}, 0.04)
}

func TestFarFromTheDataTheWidthIsTheTargets(t *testing.T) {
	got := answer(unbounded(finish.Identity), finish.Row{Latent: 0.01, Noise: 0.01, Scale: 1, Unexplained: 1})
	golden.Near(t, "far", got, []float64{0, 1, -z95, 0, z95}, 1e-3)
}

func TestTheLinkGivesTheSharesWhereTheMeanSaysNothing(t *testing.T) {
	shares := []float64{0.9, 0.08, 0.02}
	var far []finish.Row
	for _, share := range shares {
		far = append(far, finish.Row{Mean: share, Unexplained: 1})
	}
	golden.Near(t, "far", (&finish.Link{Softness: 0.4, Sharpness: 5, Anchor: 0.2}).Probabilities(far, shares), shares, 1e-12)
}

// The means are too timid: the true probability is twice as far from a half.
func TestTheLinkIsSharpenedToTheTruth(t *testing.T) {
	rng, shares := rand.New(rand.NewPCG(1, 2)), []float64{0.5, 0.5}
	var rows []finish.Row
	var classes []float64
	for range 5000 {
		mean, class := 0.3+0.4*rng.Float64(), 0.0
		if rng.Float64() > 2*mean-0.5 {
			class = 1
		}
		rows, classes = append(rows, finish.Row{Mean: mean}, finish.Row{Mean: 1 - mean}), append(classes, class)
	}
	link := finish.FitLink([]finish.HeldBack{{Shares: shares, Rows: rows, Targets: classes, Weights: slices.Repeat([]float64{1}, len(classes))}}, false)
	got := link.Probabilities([]finish.Row{{Mean: 0.65}, {Mean: 0.35}}, shares)
	golden.Near(t, "probabilities", got, []float64{0.8, 0.2}, 0.02)
}

// One row in 99 is missed by 10, and the rest not at all. A new one may be too, with a chance of 1 in 100.
func TestOneLargeMissShowsInTheVarianceAndNotInTheFunctions(t *testing.T) {
	f, row, y := unbounded(finish.Identity), finish.Row{Latent: 1e-8, Noise: 1e-8, Scale: 1}, make([]float64, 99)
	y[40] = 10
	f.Calibration = finish.Calibrate(heldBack(f, slices.Repeat([]finish.Row{row}, 99), y))
	golden.Near(t, "tail", []float64{f.Tail.Miss, f.Tail.Chance}, []float64{10, 0.01}, 1e-12)
	f.Width, f.Shape = finish.Width{Factor: 1, Power: 1, Floor: 0.25}, finish.Gaussian().Shape
	p := f.Predict([]finish.Row{row}, prediction.Request{})
	golden.Near(t, "the variance, and the function's", []float64{p.Variance[0], 1e8 * p.LatentVariance[0]}, []float64{1, 1}, 1e-3)
}

func TestAWeightCountsAsSoManyRows(t *testing.T) {
	f, rng := unbounded(finish.Identity), rand.New(rand.NewPCG(1, 2))
	rows, y := slices.Repeat([]finish.Row{{Latent: 0.5, Noise: 0.5, Scale: 1}}, 8000), make([]float64, 8000)
	held := heldBack(f, rows, y)
	for i := range y { // a quarter of the weight has an sd of 3, so the variance is 3
		if y[i], held[0].Weights[i] = rng.NormFloat64(), 1.5; i%2 == 0 {
			y[i], held[0].Weights[i] = 3*y[i], 0.5
		}
	}
	f.Calibration = finish.Calibrate(held)
	golden.Near(t, "variance", answer(f, rows[0])[1:2], []float64{3}, 0.15)
}

// The committee knows the true mean of the transformed target, in two groups where it is seldom and often above 0.
func TestTheMeanIsUnbiasedUnderAnyTransformAndBounds(t *testing.T) {
	for name, amount := range map[string]func(*rand.Rand) float64{
		"0 and 1": func(*rand.Rand) float64 { return 1 }, "mostly 0": (*rand.Rand).Float64,
	} {
		for _, scale := range finish.Scales() {
			const size = 5000
			rng, f := rand.New(rand.NewPCG(1, 2)), unbounded(scale)
			f.Low, f.High, f.Transform.Origin, f.Transform.Unit = 0, 1, -0.01, 1.02
			var rows []finish.Row
			var y, want []float64
			for _, chance := range []float64{0.06, 0.29} {
				own, seen := make([]float64, size), make([]float64, size)
				for i := range own {
					own[i] = math.Floor(rng.Float64()+chance) * amount(rng)
					seen[i] = f.Transform.Forward(own[i])
				}
				mean, variance := stat.MeanVariance(seen, nil)
				rows = append(rows, slices.Repeat([]finish.Row{{Mean: mean, Latent: variance / size, Noise: variance, Scale: 1}}, size)...)
				y, want = append(y, own...), append(want, stat.Mean(own, nil))
			}
			f.Transform.FitLine(y, nil)
			held := heldBack(f, rows, y)
			f.Calibration = f.Balanced(finish.Calibrate(held), held, 1)
			golden.Near(t, name+", "+string(scale), f.Predict(rows[size-1:][:2], prediction.Request{}).Mean, want, 0.006)
		}
	}
}

func TestABalancedLinkAveragesToTheShares(t *testing.T) {
	rng, held := rand.New(rand.NewPCG(1, 2)), finish.HeldBack{Shares: []float64{0.5, 0.5}}
	for i := range 2000 {
		mean := rng.Float64()
		held.Rows, held.Weights = append(held.Rows, finish.Row{Mean: mean}, finish.Row{Mean: 1 - mean}), append(held.Weights, 1)
		held.Targets = append(held.Targets, float64(min(i%10, 1)))
	}
	link, first := finish.DefaultLink.Balanced([]finish.HeldBack{held}, 1), 0.0
	for pair := range slices.Chunk(link.Probabilities(held.Rows, held.Shares), 2) {
		first += pair[0] / 2000
	}
	golden.Near(t, "the first class", []float64{first}, []float64{0.1}, 0.002)
}

func TestTheTangentMatchesCentralDifferences(t *testing.T) {
	for _, scale := range finish.Scales() {
		for _, mean := range []*finish.Mean{nil, {Straight: 0.3, Shift: 0.2, Widest: 1}} {
			for _, unexplained := range []float64{0.1, 0.95} {
				f := unbounded(scale)
				f.Low, f.Mean, f.Offset, f.Width = 0.1, mean, 0.1, finish.Width{Factor: 1.3, Power: 0.7, Floor: 0.01}
				d := finish.Row{Mean: 1, Latent: 0.3, Scale: -0.5, Doubt: 0.2, Unexplained: 0.4, Uneven: 0.7}
				at := func(step float64) finish.Row {
					return finish.Row{
						Mean: 0.8 + step*d.Mean, Latent: 0.1 + step*d.Latent, Noise: 0.05, Scale: 1.2 + step*d.Scale,
						Doubt: 0.03 + step*d.Doubt, Unexplained: unexplained + step*d.Unexplained, Uneven: 0.2 + step*d.Uneven,
					}
				}
				const h = 1e-6
				p, tangent := f.Predict([]finish.Row{at(h), at(-h)}, prediction.Request{}), f.Tangent(at(0))
				ofMean, ofLatent := tangent.Along(d)
				want := []float64{(p.Mean[0] - p.Mean[1]) / (2 * h), (p.LatentVariance[0] - p.LatentVariance[1]) / (2 * h)}
				golden.Near(t, string(scale), []float64{ofMean, ofLatent}, want, 1e-6)
			}
		}
	}
}

func TestTheLogLossIsTheLogNormals(t *testing.T) {
	const mu, sigma, y = 1.0, 0.5, 7.0
	f := unbounded(finish.Log)
	got := f.LogLosses(heldBack(f, []finish.Row{{Mean: mu, Latent: 0.05, Noise: 0.2, Scale: 1}}, []float64{y})[0])
	golden.Near(t, "loss", got, []float64{-distuv.LogNormal{Mu: mu, Sigma: sigma}.LogProb(y) - math.Log(2*math.Pi)/2}, 1e-12)
}

package finish_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

const z95 = 1.959963984540054

func unbounded(scale finish.Scale) *finish.Finish {
	f := &finish.Finish{Transform: finish.Transform{Scale: scale, Unit: 1, Spread: 1, Top: 50}, Low: math.Inf(-1), High: math.Inf(1)}
	f.Fit(nil, nil)
	return f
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
	f.Fit(rows, y)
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
	golden.Near(t, "far", finish.Link{Softness: 0.4, Sharpness: 5, Anchor: 0.2}.Probabilities(far, shares), shares, 1e-12)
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
	got := finish.FitLink(rows, classes, shares).Probabilities([]finish.Row{{Mean: 0.65}, {Mean: 0.35}}, shares)
	golden.Near(t, "probabilities", got, []float64{0.8, 0.2}, 0.02)
}

package finish_test

import (
	"math/rand/v2"
	"testing"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

// Weights of 1 and 2 over variances of 1 and 6 are shares of ¾ and ¼.
func TestAPoolHasTheMomentsOfItsMixture(t *testing.T) {
	answers := []finish.Row{
		{Mean: 1, Latent: 0.25, Noise: 0.75, Scale: 1, Uneven: 0.3},
		finish.Row{Mean: 2.5, Latent: 0.25, Noise: 0.25, Scale: 2, Doubt: 0.5}.Times(2),
	}
	shares := []float64{1, 2}
	finish.Share(shares, answers)
	p := finish.Pool(answers, shares)
	golden.Near(t, "the shares", shares, []float64{0.75, 0.25}, 1e-15)
	golden.Near(t, "the pool", []float64{p.Mean, p.Latent, p.Noise, p.Scale, p.Doubt, p.Uneven}, []float64{2, 0.4375 + 3, 0.8125, 1.25, 0.5, 0.3}, 1e-15)
}

// Independent errors with variances of 1 and 4 are best mixed as 4 to 1, however sure each member claims to be.
func TestWeightsFollowTheErrorsAndAreDrawnTowardsEqual(t *testing.T) {
	share := func(rows int) float64 {
		rng, members := rand.New(rand.NewPCG(1, 2)), make([][]finish.HeldBack, 2)
		for k, sd := range []float64{1, 2} {
			held := finish.HeldBack{Transform: finish.Transform{Scale: finish.Identity, Unit: 1, Spread: 1}}
			for range rows {
				held.Rows = append(held.Rows, finish.Row{Mean: sd * rng.NormFloat64(), Noise: 0.01 / sd, Scale: 1})
				held.Targets, held.Weights = append(held.Targets, 0), append(held.Weights, 1)
			}
			members[k] = []finish.HeldBack{held}
		}
		w := finish.FitWeights(members)
		finish.Share(w.Weights, []finish.Row{members[0][0].Rows[0], members[1][0].Rows[0]})
		golden.Near(t, "the usual shares", w.Usual, w.Weights, 1e-9)
		return w.Usual[0]
	}
	golden.Near(t, "with many rows", []float64{share(5000)}, []float64{0.8}, 0.02)
	if few := share(6); few < 0.45 || few > 0.65 {
		t.Errorf("with six rows the better member has a share of %v", few)
	}
}

package score_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/score"
)

func normal(sd float64) *prediction.Prediction {
	return &prediction.Prediction{Mean: []float64{0}, Variance: []float64{sd * sd}, Lower: []float64{-1.96 * sd}, Upper: []float64{1.96 * sd}}
}

func TestIntervalsAreNarrowedToTheErrorsAndNeverWidened(t *testing.T) {
	for _, sd := range []float64{0.2, 0.5, 1, 3} {
		rng, slack, mean := rand.New(rand.NewPCG(1, 2)), score.Slack{}, 0.0
		for i := range 3000 {
			factor := slack.Narrowing()
			if slack.Add(sd*rng.NormFloat64(), normal(factor), 0, factor); i >= 1000 {
				mean += factor / 2000
			}
			if i == 5 && factor < 0.93 {
				t.Errorf("five rows narrow the intervals to %v", factor)
			}
		}
		if want := min(sd, 1); mean < 0.9*want || mean > 1.25*want || mean > 1 {
			t.Errorf("errors of sd %v narrow the intervals to %v", sd, mean)
		}
	}
}

func TestOnlyATargetFarOutIsSurprising(t *testing.T) {
	skewed := &prediction.Prediction{Mean: []float64{1}, Variance: []float64{1}, Lower: []float64{0}, Upper: []float64{6}}
	classes := &prediction.Prediction{Probability: [][]float64{{0.945, 0.05, 0.005}}}
	for _, c := range []struct {
		p      *prediction.Prediction
		target float64
		want   bool
	}{{normal(1), 4, false}, {normal(1), -6, true}, {skewed, 8, false}, {skewed, 20, true}, {normal(0), 0, false}, {normal(0), math.Pi, true}, {classes, 1, false}, {classes, 2, true}} {
		if got := score.Surprising(c.target, c.p, 0); got != c.want {
			t.Errorf("%v under %+v: got %v", c.target, *c.p, got)
		}
	}
}

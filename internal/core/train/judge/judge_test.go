package judge_test

import (
	"math"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

func scoreOf(costs ...float64) judge.Score {
	clusters := make([]float64, len(costs))
	for i := range clusters {
		clusters[i] = float64(i % 4)
	}
	return judge.Of([]judge.Term{{Power: 1, Costs: costs}}, slices.Repeat([]float64{1}, len(costs)), clusters)
}

// The rival's costs are 0.5, 1.5, 0.5 and 1.5 times their mean, so the standard error is √(1/3)/√4.
func TestALeadMustPassItsStandardErrorAndItsPrice(t *testing.T) {
	simple, lucky, steady := scoreOf(1, 1, 1, 1), scoreOf(0.4, 1.2, 0.4, 1.2), scoreOf(0.8, 0.8, 0.8, 0.8)
	lead, standardError := lucky.Lead(simple)
	golden.Near(t, "lead", []float64{lead, standardError}, []float64{-math.Log(0.8), math.Sqrt(1.0/3) / 2}, 1e-12)
	if lucky.Beats(simple, 0) || !steady.Beats(simple, 0.2) || steady.Beats(simple, 0.25) || simple.Beats(steady, 0) {
		t.Fail()
	}
}

func TestRowsWrittenTwiceAreNoMoreEvidence(t *testing.T) {
	_, standardError := scoreOf(0.4, 1.2, 0.4, 1.2, 0.4, 1.2, 0.4, 1.2).Lead(scoreOf(1, 1, 1, 1, 1, 1, 1, 1))
	golden.Near(t, "standard error", []float64{standardError}, []float64{math.Sqrt(1.0/3) / 2}, 1e-12)
}

func TestWeightsCount(t *testing.T) {
	got := judge.Of([]judge.Term{{Power: 0.5, Costs: []float64{1, 5}}}, []float64{3, 1}, []float64{0, 1})
	golden.Near(t, "loss", []float64{got.Loss}, []float64{math.Log(2) / 2}, 1e-12)
}

package score_test

import (
	"math"
	"testing"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/score"
)

func TestAScoreSinceAnotherHasOnlyTheLaterRows(t *testing.T) {
	said := &prediction.Prediction{Mean: []float64{0, 0}, Lower: []float64{-1, -1}, Upper: []float64{1, 1}}
	var running score.Running
	for range 500 {
		running.Add([]float64{50, 0}, []float64{7, 9}, said)
	}
	before := running
	running.Add([]float64{4, 0}, []float64{1, 3}, said) // a quarter of the weight misses by 4
	got := running.Since(before, 2)
	if math.Abs(got.Weight-2) > 0.01 || math.Abs(got.Error(false)-2) > 0.01 || math.Abs(got.HitRate()-0.75) > 0.01 {
		t.Errorf("got %+v", got)
	}
}

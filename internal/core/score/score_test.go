package score

import (
	"math"
	"reflect"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/golden"
)

func TestRegressionByHand(t *testing.T) {
	tally := RegressionTally{TrainingMean: 10, TrainingSD: 2}
	tally.Add([]float64{9}, []float64{10}, []float64{1})
	tally.Add([]float64{15}, []float64{12}, []float64{1})
	got, half := tally.Result(), math.Log(2*math.Pi)/2
	nlpd, trivial := half+(1+9)/4.0, half+math.Ln2+(1+25)/16.0
	golden.Near(t, "scores",
		[]float64{got.RMSE, got.NLPD, got.SMSE, got.MSLL, got.Coverage, got.RMSEStd, got.NLPDStd},
		[]float64{math.Sqrt(5), nlpd, 5.0 / 9, nlpd - trivial, 0.5, math.Sqrt(5) / 2, nlpd - math.Ln2}, 1e-14)
}

func TestClassificationByHand(t *testing.T) {
	tally := NewClassTally([]string{"a", "b"})
	tally.Add([]float64{0, 1, 1}, [][]float64{{0.75, 0.25}, {0.75, 0.25}, {0, 1}})
	got := tally.Result()
	golden.Near(t, "scores", []float64{got.Accuracy, got.NLPD, got.CalibrationError},
		[]float64{2.0 / 3, -math.Log(0.75*0.25) / 3, 0.5 / 3}, 1e-14)
	if want := [][]int{{1, 0}, {1, 1}}; !reflect.DeepEqual(got.Confusion, want) {
		t.Errorf("confusion %v, want %v", got.Confusion, want)
	}
}

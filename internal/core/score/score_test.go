package score

import (
	"math"
	"reflect"
	"testing"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

func TestRegressionByHand(t *testing.T) {
	tally := RegressionTally{TrainingMean: 10, TrainingSD: 2}
	tally.Add([]float64{9}, &prediction.Prediction{Mean: []float64{10}, Variance: []float64{1}})
	tally.Add([]float64{15}, &prediction.Prediction{Mean: []float64{12}, Variance: []float64{1}})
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

// For a standard normal, the CRPS at 0 is (√2 − 1)/√π, and far out it is |y| − 1/√π.
func TestCRPSFromTheClosedFormAndFromQuantiles(t *testing.T) {
	p := prediction.Prediction{Mean: []float64{5}, Variance: []float64{9}}
	want := []float64{3 * (math.Sqrt2 - 1) / math.SqrtPi, 30 - 3/math.SqrtPi}
	golden.Near(t, "closed form", []float64{CRPS(5, &p, 0), CRPS(-25, &p, 0)}, want, 1e-12)
	prediction.SetGaussianQuantiles(&p, Distribution())
	golden.Near(t, "from quantiles", []float64{CRPS(5, &p, 0) / want[0], CRPS(-25, &p, 0) / want[1]}, []float64{1, 1}, 0.002)
}

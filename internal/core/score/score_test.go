package score

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/testing/golden"
)

func TestRegressionByHand(t *testing.T) {
	tally := RegressionTally{TrainingMean: 10, TrainingSD: 2}
	tally.Add([]float64{9}, nil, &prediction.Prediction{Mean: []float64{10}, Variance: []float64{1}})
	tally.Add([]float64{15}, nil, &prediction.Prediction{Mean: []float64{12}, Variance: []float64{1}})
	got, half := tally.Result(), math.Log(2*math.Pi)/2
	nlpd, trivial := half+(1+9)/4.0, half+math.Ln2+(1+25)/16.0
	golden.Near(t, "scores",
		[]float64{got.RMSE, got.NLPD, got.SMSE, got.MSLL, got.Coverage, got.RMSEStd, got.NLPDStd, got.MAE, got.R2},
		[]float64{math.Sqrt(5), nlpd, 5.0 / 9, nlpd - trivial, 0.5, math.Sqrt(5) / 2, nlpd - math.Ln2, 2, 4.0 / 9}, 1e-14)
}

func TestEqualTargetsLeaveNothingToExplain(t *testing.T) {
	tally := RegressionTally{TrainingMean: 10, TrainingSD: 2}
	tally.Add([]float64{9, 9}, nil, &prediction.Prediction{Mean: []float64{10, 12}, Variance: []float64{1, 1}})
	if got := tally.Result(); got.R2 != 0 {
		t.Errorf("R² is %v, want 0", got.R2)
	}
}

func TestRankingByHand(t *testing.T) {
	probability := [][]float64{{0.5, 0.5}, {0.875, 0.125}, {0.25, 0.75}, {0.5, 0.5}}
	for _, unit := range weightUnits {
		tally := NewClassTally([]string{"no", "yes"})
		tally.Add([]float64{0, 0, 1, 1}, []float64{unit, unit, unit, 3 * unit}, probability)
		got := tally.Result()
		// The pairs of a yes and a no weigh 8. All are in order but for one tie, which weighs 3.
		all := []float64{*got.AUC}
		for _, at := range got.Thresholds {
			all = append(all, at.Probability, at.Precision, at.Recall)
		}
		golden.Near(t, "ranking", all, []float64{6.5 / 8, 0.75, 1, 0.25, 0.5, 0.8, 1, 0.125, 4.0 / 6, 1}, 1e-14)
	}
	tally := NewClassTally([]string{"no", "yes"})
	if tally.Add([]float64{1, 1, 1, 1}, nil, probability); tally.Result().AUC != nil {
		t.Error("rows of one class have an AUC")
	}
}

func TestClassificationByHand(t *testing.T) {
	tally := NewClassTally([]string{"a", "b"})
	tally.Add([]float64{0, 1, 1}, nil, [][]float64{{0.75, 0.25}, {0.75, 0.25}, {0, 1}})
	got := tally.Result()
	golden.Near(t, "scores", []float64{got.Accuracy, got.NLPD, got.CalibrationError},
		[]float64{2.0 / 3, -math.Log(0.75*0.25) / 3, 0.5 / 3}, 1e-14)
	if want := [][]int{{1, 0}, {1, 1}}; !reflect.DeepEqual(got.Confusion, want) {
		t.Errorf("confusion %v, want %v", got.Confusion, want)
	}
}

// The weights are 1 and 3 in each unit. The largest would overflow a plain sum, and the smallest lose its digits.
var weightUnits = []float64{1, 1e-3, 0x1p1022, 0x1p-1070}

func TestWeightedRegressionByHand(t *testing.T) {
	for _, unit := range weightUnits {
		tally := RegressionTally{TrainingMean: 10, TrainingSD: 2}
		p := prediction.Prediction{Mean: []float64{10, 12}, Variance: []float64{1, 1}}
		tally.Add([]float64{9, 15}, []float64{unit, 3 * unit}, &p)
		got, half := tally.Result(), math.Log(2*math.Pi)/2
		// The targets' weighted mean is 13.5, and their variance 6.75.
		nlpd, trivial := half+(1+3*9)/8.0, half+math.Ln2+(1+3*25)/32.0
		golden.Near(t, "scores",
			[]float64{float64(got.Rows), got.RMSE, got.NLPD, got.SMSE, got.MSLL, got.Coverage, got.CRPS, got.MAE},
			[]float64{2, math.Sqrt(7), nlpd, 7 / 6.75, nlpd - trivial, 0.25, (CRPS(9, &p, 0) + 3*CRPS(15, &p, 1)) / 4, 2.5}, 1e-14)
	}
}

func TestWeightedClassificationByHand(t *testing.T) {
	for _, unit := range weightUnits {
		tally := NewClassTally([]string{"a", "b"})
		tally.Add([]float64{0, 1, 1}, []float64{unit, 3 * unit, unit}, [][]float64{{0.75, 0.25}, {0.75, 0.25}, {0, 1}})
		got := tally.Result()
		golden.Near(t, "scores", []float64{float64(got.Rows), got.Accuracy, got.NLPD, got.CalibrationError},
			[]float64{3, 2.0 / 5, -(math.Log(0.75) + 3*math.Log(0.25)) / 5, (4*0.75 - 1) / 5}, 1e-14)
	}
}

func TestTheRunningScoreWeighsRowsAndStillCountsThem(t *testing.T) {
	y, p := []float64{1, 3}, &prediction.Prediction{Mean: []float64{0, 0}, Lower: []float64{-2, -2}, Upper: []float64{2, 2}}
	for _, unit := range weightUnits[:3] {
		var r Running
		r.Add(y, []float64{unit, 3 * unit}, p)
		golden.Near(t, "scores", []float64{r.Weight, r.Error(false), r.HitRate()}, []float64{1.999, math.Sqrt((0.999 + 3*9) / 3.999), 0.999 / 3.999}, 1e-14)
	}
	var plain Running
	plain.Add(y, nil, p)
	if stored, err := json.Marshal(plain); err != nil || strings.Contains(string(stored), "mean_weight") {
		t.Errorf("without weights it is stored as %s, %v", stored, err)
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

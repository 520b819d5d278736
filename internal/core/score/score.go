// Package score measures predictions against true values. Its tallies take
// rows one batch at a time, in constant memory.
package score

import (
	"math"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

// z95 is the half-width of a Gaussian's central 95%, in standard deviations.
const z95 = 1.959963984540054

// Regression is the quality of predictions. NLPD and MSLL take them for Gaussians. SMSE and MSLL are those of
// Rasmussen and Williams, section 2.5.
type Regression struct {
	Rows     int     `json:"rows"`
	RMSE     float64 `json:"rmse"`
	NLPD     float64 `json:"nlpd"`       // mean negative log predictive density
	SMSE     float64 `json:"smse"`       // squared error over the variance of these targets
	MSLL     float64 `json:"msll"`       // NLPD less that of a Gaussian fitted to the training targets
	Coverage float64 `json:"coverage95"` // share of the rows within their 95% interval
	CRPS     float64 `json:"crps"`       // continuous ranked probability score, in the target's units
	RMSEStd  float64 `json:"rmse_std"`   // in units of the training targets' sd
	NLPDStd  float64 `json:"nlpd_std"`   // likewise
}

// RegressionTally sums what [Regression] needs, in units of the training targets' sd.
type RegressionTally struct {
	TrainingMean, TrainingSD float64

	rows, covered         int
	squares, loss, ranked float64
	mean, scatter, null   float64 // of the targets: Welford's sums, and Σ y²
}

// Add enters rows, whose predictions answer [Request] or are Gaussian.
func (t *RegressionTally) Add(y []float64, p *prediction.Prediction) {
	for i := range y {
		t.ranked += CRPS(y[i], p, i) / t.TrainingSD
		miss, v := (y[i]-p.Mean[i])/t.TrainingSD, p.Variance[i]/t.TrainingSD/t.TrainingSD
		t.rows++
		t.squares += miss * miss
		t.loss += (math.Log(2*math.Pi*v) + miss*miss/v) / 2
		covered := miss*miss <= z95*z95*v
		if p.Lower != nil {
			covered = p.Lower[i] <= y[i] && y[i] <= p.Upper[i]
		}
		if covered {
			t.covered++
		}
		target := (y[i] - t.TrainingMean) / t.TrainingSD
		step := target - t.mean
		t.mean += step / float64(t.rows)
		t.scatter += step * (target - t.mean)
		t.null += target * target
	}
}

// Result needs at least one row. If the targets are all equal, SMSE is relative
// to the training targets' variance.
func (t *RegressionTally) Result() Regression {
	n := float64(t.rows)
	r := Regression{Rows: t.rows, RMSEStd: math.Sqrt(t.squares / n), NLPDStd: t.loss / n, Coverage: float64(t.covered) / n}
	r.RMSE, r.NLPD = r.RMSEStd*t.TrainingSD, r.NLPDStd+math.Log(t.TrainingSD)
	r.CRPS = t.ranked / n * t.TrainingSD
	r.MSLL = r.NLPDStd - (math.Log(2*math.Pi)+t.null/n)/2
	r.SMSE = t.squares / n
	if t.scatter > 0 {
		r.SMSE = t.squares / t.scatter
	}
	return r
}

// Classification is the quality of class probabilities.
type Classification struct {
	Rows     int     `json:"rows"`
	Accuracy float64 `json:"accuracy"`
	NLPD     float64 `json:"nlpd"`
	// CalibrationError is the mean gap between confidence and accuracy over the bins.
	CalibrationError float64  `json:"calibration_error"`
	Classes          []string `json:"classes"`
	Confusion        [][]int  `json:"confusion"` // [true][predicted]

	Bins [bins]Bin `json:"-"`
}

const bins = 10

// Bin sums the rows whose likeliest class has a probability in one tenth of 0 to 1.
type Bin struct {
	Rows, Right int
	Confidence  float64
}

// ClassTally sums what [Classification] needs.
type ClassTally struct {
	sums Classification
}

// NewClassTally returns an empty tally.
func NewClassTally(classes []string) *ClassTally {
	t := &ClassTally{sums: Classification{Classes: classes}}
	for range classes {
		t.sums.Confusion = append(t.sums.Confusion, make([]int, len(classes)))
	}
	return t
}

// Add enters rows: the index of each one's class, and its probabilities.
func (t *ClassTally) Add(y []float64, probability [][]float64) {
	s := &t.sums
	for i, class := range y {
		p := probability[i]
		likeliest := prediction.Likeliest(p)
		s.Rows++
		s.NLPD -= math.Log(max(p[int(class)], math.SmallestNonzeroFloat64))
		s.Confusion[int(class)][likeliest]++
		bin := &s.Bins[min(int(p[likeliest]*bins), bins-1)]
		bin.Rows++
		bin.Confidence += p[likeliest]
		if likeliest == int(class) {
			bin.Right++
		}
	}
}

// Result needs at least one row.
func (t *ClassTally) Result() Classification {
	r, right := t.sums, 0
	n := float64(r.Rows)
	for _, bin := range r.Bins {
		right += bin.Right
		r.CalibrationError += math.Abs(bin.Confidence-float64(bin.Right)) / n
	}
	r.Accuracy, r.NLPD = float64(right)/n, r.NLPD/n
	return r
}

// Package score measures predictions against true values. Its tallies take
// rows one batch at a time, in constant memory but for the ranking of two classes.
//
// Weights are finite and above 0, one for each row, and nil means that all are 1. Only their ratios matter.
package score

import (
	"math"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

// z95 is the half-width of a Gaussian's central 95%, in standard deviations.
const z95 = 1.959963984540054

func weightAt(weights []float64, i int) float64 {
	if weights == nil {
		return 1
	}
	return weights[i]
}

// heaviest is the largest weight so far. Sums are kept in units of it, so that no weights make them overflow or vanish.
type heaviest float64

// share returns a row's weight in those units, after it has rescaled the sums if the row is heavier.
func (h *heaviest) share(w float64, rescale func(by float64)) float64 {
	if w > float64(*h) {
		rescale(float64(*h) / w)
		*h = heaviest(w)
	}
	return w / float64(*h)
}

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
	MAE      float64 `json:"mae"`        // mean absolute error
	R2       float64 `json:"r2"`         // 1 − SMSE; both are 0 if the targets do not vary
}

// RegressionTally sums what [Regression] needs, in units of the training targets' sd.
type RegressionTally struct {
	TrainingMean, TrainingSD float64

	rows                int
	heaviest            heaviest
	weight, covered     float64
	squares, absolute   float64
	loss, ranked        float64
	mean, scatter, null float64 // of the targets: Welford's sums, and Σ y²
}

// outcome is a row's target, and what was said of it.
type outcome struct {
	target, mean, variance, crps float64
	covered                      bool
}

func outcomeOf(y float64, p *prediction.Prediction, i int) outcome {
	o := outcome{y, p.Mean[i], p.Variance[i], CRPS(y, p, i), math.Abs(y-p.Mean[i]) <= z95*math.Sqrt(p.Variance[i])}
	if p.Lower != nil {
		o.covered = p.Lower[i] <= y && y <= p.Upper[i]
	}
	return o
}

// Add enters rows, whose predictions answer [Request] or are Gaussian.
func (t *RegressionTally) Add(y, weights []float64, p *prediction.Prediction) {
	for i, target := range y {
		t.add(outcomeOf(target, p, i), weightAt(weights, i))
	}
}

func (t *RegressionTally) add(o outcome, weight float64) {
	w := t.heaviest.share(weight, t.rescale)
	t.weight += w
	t.ranked += w * o.crps / t.TrainingSD
	miss, v := (o.target-o.mean)/t.TrainingSD, o.variance/t.TrainingSD/t.TrainingSD
	t.rows++
	t.squares += w * miss * miss
	t.absolute += w * math.Abs(miss)
	t.loss += w * (math.Log(2*math.Pi*v) + miss*miss/v) / 2
	if o.covered {
		t.covered += w
	}
	target := (o.target - t.TrainingMean) / t.TrainingSD
	step := target - t.mean
	t.mean += w * step / t.weight
	t.scatter += w * step * (target - t.mean)
	t.null += w * target * target
}

func (t *RegressionTally) rescale(by float64) {
	for _, sum := range []*float64{&t.weight, &t.covered, &t.squares, &t.absolute, &t.loss, &t.ranked, &t.scatter, &t.null} {
		*sum *= by
	}
}

// Result needs at least one row. If the targets are all equal, SMSE is relative
// to the training targets' variance.
func (t *RegressionTally) Result() Regression {
	n := t.weight
	r := Regression{Rows: t.rows, RMSEStd: math.Sqrt(t.squares / n), NLPDStd: t.loss / n, Coverage: t.covered / n}
	r.RMSE, r.NLPD = r.RMSEStd*t.TrainingSD, r.NLPDStd+math.Log(t.TrainingSD)
	r.CRPS = t.ranked / n * t.TrainingSD
	r.MSLL = r.NLPDStd - (math.Log(2*math.Pi)+t.null/n)/2
	r.SMSE = t.squares / n
	if t.scatter > 0 {
		r.SMSE, r.R2 = t.squares/t.scatter, 1-t.squares/t.scatter
	}
	r.MAE = t.absolute / n * t.TrainingSD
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
	Confusion        [][]int  `json:"confusion"` // [true][predicted], in rows whatever their weights

	// These are for two classes, and are nil unless the rows have both.
	AUC        *float64    `json:"auc,omitempty"`
	Thresholds []Threshold `json:"-"`

	Bins [bins]Bin `json:"-"`
}

const bins = 10

// Bin sums the rows whose likeliest class has a probability in one tenth of 0 to 1.
type Bin struct {
	Weight, Right, Confidence float64
}

// ClassTally sums what [Classification] needs.
type ClassTally struct {
	sums     Classification
	ranked   []ranked
	heaviest heaviest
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
func (t *ClassTally) Add(y, weights []float64, probability [][]float64) {
	s := &t.sums
	for i, class := range y {
		p, w := probability[i], t.heaviest.share(weightAt(weights, i), t.rescale)
		likeliest := prediction.Likeliest(p)
		if s.Rows++; len(p) == 2 {
			t.ranked = append(t.ranked, ranked{p[1], weightAt(weights, i), class == 1})
		}
		s.NLPD -= w * math.Log(max(p[int(class)], math.SmallestNonzeroFloat64))
		s.Confusion[int(class)][likeliest]++
		bin := &s.Bins[min(int(p[likeliest]*bins), bins-1)]
		bin.Weight += w
		bin.Confidence += w * p[likeliest]
		if likeliest == int(class) {
			bin.Right += w
		}
	}
}

func (t *ClassTally) rescale(by float64) {
	t.sums.NLPD *= by
	for i, bin := range t.sums.Bins {
		t.sums.Bins[i] = Bin{by * bin.Weight, by * bin.Right, by * bin.Confidence}
	}
}

// Weight is that of all the bins.
func (c *Classification) Weight() (sum float64) {
	for _, bin := range c.Bins {
		sum += bin.Weight
	}
	return sum
}

// Result needs at least one row.
func (t *ClassTally) Result() Classification {
	r, right := t.sums, 0.0
	n := r.Weight()
	for _, bin := range r.Bins {
		right += bin.Right
		r.CalibrationError += math.Abs(bin.Confidence-bin.Right) / n
	}
	r.Accuracy, r.NLPD = right/n, r.NLPD/n
	r.Thresholds, r.AUC = rank(t.ranked)
	return r
}

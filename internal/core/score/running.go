package score

import (
	"cmp"
	"math"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

// horizon is the mean age, in rows, of those that a [Running] score reflects.
const horizon = 1000

// Running scores the latest rows of a stream: its sums fade by a share with every row. Logs store these JSON names.
type Running struct {
	Weight float64 `json:"weight"` // about the number of rows in the sums
	// Misses sums the squared errors, or for a classifier the log losses.
	Misses float64 `json:"misses"`
	// Hits counts the rows within their 95% interval, or those whose class was the likeliest.
	Hits float64 `json:"hits"`
	// MeanWeight is that of the rows in the sums, or 0 if it is 1. Each row counts by its weight over
	// this, so the other fields mean the same to a program that knows nothing of weights.
	MeanWeight float64 `json:"mean_weight,omitempty"`
}

// RunningRequest is what to ask of a model, with or without classes, for [Running.Add].
func RunningRequest(classes []string) prediction.Request {
	if classes != nil {
		return prediction.Request{}
	}
	return prediction.Request{Level: 0.95}
}

// Add enters rows in their order: the targets or class indexes, and what was predicted before they were known.
func (r *Running) Add(y, weights []float64, p *prediction.Prediction) {
	const kept, largest = 1 - 1.0/horizon, 1e290
	for i, target := range y {
		miss, hit := Miss(target, p, i)
		r.Weight = kept*r.Weight + 1
		earlier, own := r.reweigh(weightAt(weights, i))
		r.Misses, r.Hits = kept*earlier*r.Misses+own*min(miss, largest), kept*earlier*r.Hits
		if hit {
			r.Hits += own
		}
	}
}

// Miss returns what a row adds to [Running.Misses], and whether it is among the Hits.
func Miss(target float64, p *prediction.Prediction, row int) (miss float64, hit bool) {
	if p.Probability != nil {
		return -math.Log(p.Probability[row][int(target)] + 1e-300), prediction.Likeliest(p.Probability[row]) == int(target)
	}
	return math.Pow(target-p.Mean[row], 2), p.Lower[row] <= target && target <= p.Upper[row]
}

// reweigh takes the latest row's weight into the mean. It returns the mean before, and that weight, in units of the new mean.
func (r *Running) reweigh(w float64) (earlier, own float64) {
	before := cmp.Or(r.MeanWeight, 1)
	if r.Weight == 1 { // the first row
		before = w
	}
	mean := before + (w-before)/r.Weight
	if r.MeanWeight = mean; mean == 1 {
		r.MeanWeight = 0
	}
	return before / mean, w / mean
}

// Since returns the score of only the latest so many rows, given the score before them. Each sum is
// what it was, faded once for every row, plus those rows' own.
func (r Running) Since(before Running, rows uint64) Running {
	fade := math.Pow(1-1.0/horizon, float64(rows))
	unit := cmp.Or(r.MeanWeight, 1)
	left := fade * cmp.Or(before.MeanWeight, 1) / unit // of the earlier sums, in the unit of these
	count, weight := r.Weight-fade*before.Weight, r.Weight-left*before.Weight
	if !(count > 0 && weight > 0) {
		return Running{}
	}
	own := func(sum, earlier float64) float64 { return max(sum-left*earlier, 0) * count / weight }
	return Running{Weight: count, Misses: own(r.Misses, before.Misses), Hits: own(r.Hits, before.Hits), MeanWeight: unit * weight / count}
}

// Error is the RMSE, or for a classifier the NLPD. It needs a row.
func (r Running) Error(classifier bool) float64 {
	if classifier {
		return r.Misses / r.Weight
	}
	return math.Sqrt(r.Misses / r.Weight)
}

// HitRate is the coverage, or for a classifier the accuracy. It needs a row.
func (r Running) HitRate() float64 { return r.Hits / r.Weight }

// FarWorse reports whether an error, as [Running.Error] has it, is so far above the usual one that training again is worth its cost.
func FarWorse(err, usual float64, classifier bool) bool {
	const times, leastLogLoss = 1.5, 0.05 // the second keeps a classifier that is all but perfect from one miss
	if classifier {
		return err > times*usual+leastLogLoss
	}
	return err > times*usual
}

package score

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

// reach is how far out a target lies: 0 at its mean, and 1 at either end of its 95% interval.
func reach(target float64, p *prediction.Prediction, row int) float64 {
	mean, end := p.Mean[row], p.Upper[row]
	if target < mean {
		end = p.Lower[row]
	}
	switch share := (target - mean) / (end - mean); {
	case target == mean:
		return 0
	case share > 0:
		return share
	}
	return math.Inf(1) // the interval does not hold its own mean
}

// Surprising reports a target that lay far outside its prediction, which had a 95% interval. That is
// over five sds off, and as far out beside the interval; or a class that had under one chance in a hundred.
func Surprising(target float64, p *prediction.Prediction, row int) bool {
	const sds, leastChance = 5, 0.01
	if p.Probability != nil {
		return p.Probability[row][int(target)] < leastChance
	}
	return math.Abs(target-p.Mean[row]) > sds*math.Sqrt(p.Variance[row]) && reach(target, p, row) > sds/2
}

// Slack finds how much narrower the intervals of a stream's latest rows could have been. Logs store these JSON names.
type Slack struct {
	Rows float32 `json:"rows"`
	// Beyond counts those that lay outside their intervals at each of the [narrowings]. The counts fade with every row.
	Beyond [narrowings]float32 `json:"beyond"`
}

// The narrowings go from 1 down to an eighth.
const narrowings = 10

func narrowing(step float64) float64 { return math.Exp2(-step / 3) }

// Add enters a row whose interval had been narrowed by a factor already.
func (s *Slack) Add(target float64, p *prediction.Prediction, row int, narrowed float64) {
	const kept = 1 - 1.0/400
	s.Rows = kept*s.Rows + 1
	for k, out := 0, reach(target, p, row)*narrowed; k < narrowings; k++ {
		if s.Beyond[k] *= kept; out > narrowing(float64(k)) {
			s.Beyond[k]++
		}
	}
}

// Narrowing returns the factor, at most 1, under which the intervals would have held 95%. A few
// more rows are counted as if the intervals were right for them, so that it takes evidence to move.
func (s Slack) Narrowing() float64 {
	const priorRows, wanted = 20, 0.05
	missed := func(k int) float64 {
		expected := 2 * distuv.UnitNormal.CDF(distuv.UnitNormal.Quantile(wanted/2)*narrowing(float64(k)))
		return (float64(s.Beyond[k]) + priorRows*expected) / (float64(s.Rows) + priorRows)
	}
	if s.Rows == 0 || !(missed(0) < wanted) {
		return 1
	}
	for k := 1; k < narrowings; k++ {
		if wider, narrower := missed(k-1), missed(k); narrower > wanted {
			return narrowing(float64(k-1) + (wanted-wider)/(narrower-wider))
		}
	}
	return narrowing(narrowings - 1)
}

package score

import (
	"cmp"
	"slices"
)

// ranked is a row of a classifier with two classes. The second counts as positive.
type ranked struct {
	probability, weight float64
	positive            bool
}

// Threshold is what comes of calling every row positive whose probability is at least so high.
type Threshold struct {
	Probability       float64
	Precision, Recall float64 // the share of those rows that are positive; and of the positive rows that are among them
}

// rank returns the thresholds, from the highest down, and the area under the ROC curve: the chance that a positive row
// has a higher probability than a negative one, with ties counting half. Both are nil unless there are rows of both kinds.
func rank(rows []ranked) (thresholds []Threshold, auc *float64) {
	slices.SortFunc(rows, func(a, b ranked) int { return cmp.Compare(b.probability, a.probability) })
	var heaviest, positives, negatives, positivesBefore, negativesBefore, area float64
	for _, r := range rows {
		heaviest = max(heaviest, r.weight)
	}
	for i, r := range rows {
		if r.positive {
			positives += r.weight / heaviest
		} else {
			negatives += r.weight / heaviest
		}
		if i+1 == len(rows) || rows[i+1].probability != r.probability {
			area += (negatives - negativesBefore) * (positives + positivesBefore) / 2
			thresholds = append(thresholds, Threshold{r.probability, positives / (positives + negatives), positives})
			positivesBefore, negativesBefore = positives, negatives
		}
	}
	if positives == 0 || negatives == 0 {
		return nil, nil
	}
	for i := range thresholds {
		thresholds[i].Recall /= positives
	}
	return thresholds, new(area / positives / negatives)
}

package score

import (
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
)

// Outcomes keep what the scores need of each row, so that any set of the rows can be scored afterwards.
type Outcomes struct {
	Head *model.Head

	weights     []float64
	numbers     []outcome
	classes     []float64
	probability [][]float64
}

// Add enters rows, as [Tally.AddWeighted] does.
func (o *Outcomes) Add(y, weights []float64, p *prediction.Prediction) {
	for i, target := range y {
		if o.weights = append(o.weights, weightAt(weights, i)); p.Probability != nil {
			o.classes, o.probability = append(o.classes, target), append(o.probability, p.Probability[i])
		} else {
			o.numbers = append(o.numbers, outcomeOf(target, p, i))
		}
	}
}

// Score returns the quality of some of the rows.
func (o *Outcomes) Score(rows []int) (Quality, error) {
	t := NewTally(o.Head)
	t.rows = len(rows)
	for _, i := range rows {
		if t.classes != nil {
			t.classes.Add(o.classes[i:i+1], o.weights[i:], o.probability[i:])
		} else {
			t.regression.add(o.numbers[i], o.weights[i])
		}
	}
	return t.Result()
}

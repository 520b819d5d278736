package labelled

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/field"
)

const weightRemedy = "give a finite number above 0, or 0 to leave the row out"

// CheckWeights reports weights that so many rows cannot have. Nil stands for none, and passes.
func CheckWeights(weights []float64, rows int) error {
	if weights == nil {
		return nil
	}
	if len(weights) != rows {
		return fmt.Errorf("there are %d rows and %d weights; give one weight for each row", rows, len(weights))
	}
	if i := slices.IndexFunc(weights, func(w float64) bool { return !(w >= 0) || math.IsInf(w, 1) }); i >= 0 {
		return fmt.Errorf("row %d: the weight is %g; %s", i+1, weights[i], weightRemedy)
	}
	if rows > 0 && slices.Max(weights) == 0 {
		return errors.New("every row has the weight 0, which leaves none; give some a weight above 0")
	}
	return nil
}

// WeightsOf checks the weights that a user sent for so many rows, and returns them as numbers.
func WeightsOf(values []field.Value, rows int) ([]float64, error) {
	weights := make([]float64, len(values))
	for i, v := range values {
		switch v.Kind() {
		case field.KindNumber:
			weights[i] = v.Float()
		case field.KindMissing:
			return nil, fmt.Errorf("row %d: the weight is missing; %s", i+1, weightRemedy)
		default:
			return nil, fmt.Errorf("row %d: the weight is %.40q; %s", i+1, v, weightRemedy)
		}
	}
	return weights, CheckWeights(weights, rows)
}

func (f Fields) weights(s *schema.Schema) ([]float64, error) {
	if f.Weights != nil {
		return f.Weights, CheckWeights(f.Weights, len(f.Rows))
	}
	j, err := s.FindSide(s.RowWeight, f.Columns)
	if err != nil || j == schema.NotFound {
		return nil, err
	}
	values := make([]field.Value, len(f.Rows))
	for i, row := range f.Rows {
		if err := checkWidth(i, row, f.Columns); err != nil {
			return nil, err
		}
		values[i] = row[j]
	}
	return WeightsOf(values, len(f.Rows))
}

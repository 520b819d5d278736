package train

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/pkg/gp"
)

// relevance returns each column's [model.Relevance] share. Length scales alone
// mislead, since a strong smooth trend has a long one and a faint ripple a short
// one. So it swaps values between rows and watches the mean, of one GP on a
// sample, which costs the same for any table.
func (t *trainer) relevance(p gp.Params) ([]float64, error) {
	const knownRows, askedRows, mostColumns = 1000, 200, 48
	n, dims := len(t.rows.Y), len(p.Lengths)
	expert, err := gp.NewExpert(p, t.head.Data(t.rows.Slice(0, min(n, knownRows))))
	if err != nil {
		return nil, err
	}
	asked := t.rows.Slice(max(0, n-askedRows), n).X
	before, err := expert.Predict(asked)
	if err != nil {
		return nil, err
	}

	// In a wide table, only the columns with the shortest lengths are worth the trial.
	columns, origins := len(t.head.Schema.Inputs), t.head.Schema.Origins()
	inputsOf, pull, order := make([][]int, columns), make([]float64, columns), make([]int, columns)
	for j, in := range t.head.Scaling.Inputs {
		c := origins[in.Index]
		inputsOf[c], pull[c] = append(inputsOf[c], j), pull[c]-1/(p.Lengths[j]*p.Lengths[j])
	}
	floats.ArgsortStable(pull, order)

	shares := make([]float64, columns)
	for _, c := range order[:min(columns, mostColumns)] {
		swapped := slices.Clone(asked)
		for _, j := range inputsOf[c] {
			for at := j; at < len(asked); at += dims {
				swapped[at] = asked[(at+dims)%len(asked)]
			}
		}
		after, err := expert.Predict(swapped)
		if err != nil {
			return nil, err
		}
		floats.Sub(after.Mean, before.Mean)
		shares[c] = floats.Dot(after.Mean, after.Mean)
	}
	if total := floats.Sum(shares); total > 1e-20 {
		floats.Scale(1/total, shares)
		return shares, nil
	}
	return nil, nil // the mean is flat
}

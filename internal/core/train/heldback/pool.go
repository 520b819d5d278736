package heldback

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
)

// Pool returns what some members say together, given each one's answers for the same rows. The first is the leader.
func Pool(members []Answers, weights []float64) Answers {
	var atNew, atKnown []Batches
	for _, m := range members {
		atNew, atKnown = append(atNew, m.New.inUnitsOf(members[0].New)), append(atKnown, m.Known.inUnitsOf(members[0].Known))
	}
	return Answers{pool(atNew, weights), pool(atKnown, weights)}
}

func pool(members []Batches, weights []float64) Batches {
	pooled, answers, shares := slices.Clone(members[0]), make([]finish.Row, len(members)), make([]float64, len(members))
	for b := range pooled {
		for i := range pooled[b].Rows {
			for k, member := range members {
				answers[k] = member[b].Rows[i]
			}
			copy(shares, weights)
			finish.Share(shares, answers)
			pooled[b].Rows[i] = finish.Pool(answers, shares)
		}
	}
	return pooled
}

// Weights returns those under which some members' answers are best pooled.
func Weights(members []Answers) finish.Weighting {
	var held [][]finish.HeldBack
	for _, m := range members {
		held = append(held, slices.Concat(m.New.inUnitsOf(members[0].New).Independent(), m.Known.inUnitsOf(members[0].Known).Independent()))
	}
	return finish.FitWeights(held)
}

// inUnitsOf returns a copy of a member's batches, with its answers in the units of the leader's.
func (bs Batches) inUnitsOf(leader Batches) Batches {
	converted := slices.Clone(leader)
	for b := range converted {
		factor := leader[b].Fit.Factor(bs[b].Fit)
		converted[b].Rows = slices.Clone(bs[b].Rows)
		for i, r := range bs[b].Rows {
			converted[b].Rows[i] = r.Times(factor)
		}
	}
	return converted
}

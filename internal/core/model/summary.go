package model

import (
	"cmp"
	"slices"
)

// Summary records how training went.
type Summary struct {
	Seed     uint64  `json:"seed"`
	CellSize int     `json:"cell_size"`
	HeldBack int     `json:"held_back,omitempty"` // rows that the four figures below come from; 0 if there are none
	RMSE     float64 `json:"rmse,omitempty"`      // in the target's units
	NLPD     float64 `json:"nlpd,omitempty"`      // likewise
	Coverage float64 `json:"coverage95,omitempty"`
	Accuracy float64 `json:"accuracy,omitempty"`
	// Relevance has the [Relevance.Share] of each of the schema's inputs.
	Relevance []float64 `json:"relevance,omitempty"`
	Warnings  []string  `json:"warnings,omitempty"`
}

// Relevance is how much a column of the table matters to a model.
type Relevance struct {
	Column int // in the schema's inputs
	// Share is how far the mean moves, squared, when the column's values are
	// swapped between rows, as a share of that for all columns.
	Share float64
}

// Relevances lists the columns, those that matter most first.
func (h *Head) Relevances() []Relevance {
	all := make([]Relevance, len(h.Schema.Inputs))
	for c := range all {
		if all[c].Column = c; c < len(h.Summary.Relevance) {
			all[c].Share = h.Summary.Relevance[c]
		}
	}
	slices.SortStableFunc(all, func(a, b Relevance) int { return cmp.Compare(b.Share, a.Share) })
	return all
}

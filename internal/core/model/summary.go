package model

import (
	"cmp"
	"slices"
)

// Summary records how training went.
type Summary struct {
	Seed       uint64
	CellSize   int
	TableRows  int // with every repeat; 0 if unknown
	HeldBackBy HoldBack
	// Scores are those of rows at inputs that the model lacked. Known has those of rows that repeat others, which it had.
	Scores
	Known Scores
	// Trained has the errors that training reached, once an update may have scored other rows. It is zero until then.
	Trained Errors
	Pooling Pooling
	// Relevance has the [Relevance.Share] of each of the schema's inputs.
	Relevance []float64
	Warnings  []Warning
}

// Pooling is what training found of the members. It is zero if there is one.
type Pooling struct {
	Gain   float64   // the part of the leader's held-back RMSE that they saved, or of a classifier's NLPD
	Shares []float64 // each one's, of a usual row
}

// Scores say how some held-back rows were predicted.
type Scores struct {
	HeldBack int     // the number of rows; 0 if there are none
	RMSE     float64 // in the target's units
	NLPD     float64 // likewise
	Coverage float64
	Accuracy float64
}

// Errors are the RMSE, or a classifier's NLPD, of each kind of held-back row. Each is 0 if there were none.
type Errors struct{ New, Known float64 }

// Errors returns those of the summary's scores.
func (h *Head) Errors() Errors {
	if h.Classifier != nil {
		return Errors{h.Summary.NLPD, h.Summary.Known.NLPD}
	}
	return Errors{h.Summary.RMSE, h.Summary.Known.RMSE}
}

// HoldBack says how the held-back rows were picked. Files store these names.
type HoldBack string

// The ways to hold rows back.
const (
	AtRandom    HoldBack = ""
	WholeGroups HoldBack = "groups"
	LatestRows  HoldBack = "time"
)

// Warning is something that a user should know before trusting a model.
type Warning struct {
	Text string
	// Cause lets a command name the flag that would help. Files do not keep it.
	Cause Cause
}

// Cause is what a [Warning] is about, where an option of training bears on it.
type Cause int

// The causes.
const (
	Identifier Cause = iota + 1 // a column that may only name its row
	WildTargets
	GroupedRows
	CopiedRows
	StaleFit    // the rows have changed since training
	RoughTarget // for summaries
)

// WarningTexts lists the warnings as a file keeps them.
func (s Summary) WarningTexts() []string {
	return convert(s.Warnings, func(w Warning) string { return w.Text })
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
		all[c].Column = c
		if c < len(h.Summary.Relevance) {
			all[c].Share = h.Summary.Relevance[c]
		}
	}
	slices.SortStableFunc(all, func(a, b Relevance) int { return cmp.Compare(b.Share, a.Share) })
	return all
}

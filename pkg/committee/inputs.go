package committee

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// Kind is what a column holds.
type Kind string

// The kinds of column.
const (
	Numeric     = Kind(schema.Numeric)
	Categorical = Kind(schema.Categorical)
	Boolean     = Kind(schema.Boolean)
	Time        = Kind(schema.Time)
)

// Input describes a column that a model takes.
type Input struct {
	Name   string
	Kind   Kind
	Levels []string // of a categorical column
	// Relevance is the input's share, from 0 to 1, of how far the mean moves when
	// an input's values are swapped between rows.
	Relevance float64
}

// Inputs describes the [Model.Columns].
func (m *Model) Inputs() []Input {
	h := m.data.Head
	inputs := make([]Input, len(h.Schema.Inputs))
	for _, r := range h.Relevances() {
		c := h.Schema.Inputs[r.Column]
		inputs[r.Column] = Input{Name: c.Name, Kind: Kind(c.Kind), Levels: slices.Clone(c.Levels), Relevance: r.Share}
	}
	return inputs
}

// Target names the column that the model predicts.
func (m *Model) Target() string { return m.data.Head.Schema.Target.Name }

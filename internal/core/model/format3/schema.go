package format3

import (
	"github.com/gpstream/gpstream/internal/core/model/format1"
	"github.com/gpstream/gpstream/internal/core/model/format2"
)

// Schema is the table's columns.
type Schema struct {
	format2.Schema
	Numbered  []int   `json:"numbered,omitempty"` // places among the inputs
	RowWeight *Column `json:"row_weight,omitempty"`
	NoiseSD   *Column `json:"noise_sd,omitempty"`
	RowTime   *Column `json:"row_time,omitempty"`

	Separator string              `json:"separator,omitempty"`
	Encoding  string              `json:"encoding,omitempty"`
	Spellings map[string]Spelling `json:"spellings,omitempty"` // by the column's name
}

// Spelling is how the training table wrote a column's numbers.
type Spelling struct {
	Decimal  string `json:"decimal,omitempty"`
	Notation string `json:"notation,omitempty"`
}

// Column is one that is neither an input nor the target.
type Column struct {
	format1.Column
	Shorthand bool `json:"shorthand,omitempty"`
}

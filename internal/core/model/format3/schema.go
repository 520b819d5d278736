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
}

// Column is one that is neither an input nor the target.
type Column struct {
	format1.Column
	Shorthand bool `json:"shorthand,omitempty"`
}

package client

import (
	"context"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
)

// Model is what a published model takes and gives.
type Model struct {
	Name    string
	Version string   // the last published; a result names the one that answered
	Inputs  []Column // in the order of a row that comes without column names
	Target  string   // the name of what is predicted
	Classes []string // of a classifier; nil for regression
	Learns  bool     // it takes new rows

	RowWeight string // the name of the training table's weight column, if it had one
}

// Column is one input of a model.
type Column struct {
	Name   string
	Kind   Kind
	Levels []string // that a Categorical column had in training
}

// Kind is the type of a column.
type Kind string

// The kinds of column, and the values that they take.
const (
	Numeric     Kind = "numeric"     // field.Number
	Categorical Kind = "categorical" // field.Text
	Boolean     Kind = "boolean"     // field.Bool
	Time        Kind = "time"        // field.Text, best in RFC 3339
)

// Describe looks a model up. It does not need the daemons, and waits for the
// broker until ctx ends.
func (c *Client) Describe(ctx context.Context, model string) (*Model, error) {
	entry, err := c.lookup(ctx, model)
	if err != nil {
		return nil, err
	}
	m := &Model{Name: entry.Name, Version: entry.Version, Target: entry.Schema.Target.Name, Classes: entry.Schema.Classes(), Learns: entry.Learning != nil}
	if w := entry.Schema.RowWeight; w != nil {
		m.RowWeight = w.Name
	}
	for _, input := range entry.Schema.Inputs {
		m.Inputs = append(m.Inputs, Column{Name: input.Name, Kind: Kind(input.Kind), Levels: input.Levels})
	}
	return m, nil
}

func (c *Client) lookup(ctx context.Context, model string) (*catalog.Entry, error) {
	return catalog.Lookup(ctx, c.js, model)
}

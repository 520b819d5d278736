package model

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/model/format1"
	"github.com/gpstream/gpstream/internal/core/model/format2"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// addFormat2Schema sets what format 1 does not have.
func addFormat2Schema(s *schema.Schema, f format2.Schema) {
	s.KeepsGaps = f.KeepsGaps
	s.Target.Shorthand = slices.Contains(f.Shorthand, s.Target.Name)
	for i := range s.Inputs[:min(len(s.Inputs), schema.MaxWidth)] { // more are refused later
		c := &s.Inputs[i]
		c.Shorthand, c.PoolsRare = slices.Contains(f.Shorthand, c.Name), slices.Contains(f.PoolsRare, c.Name)
	}
}

func schemaToFormat2(s *schema.Schema, old format1.Schema) format2.Schema {
	f := format2.Schema{Schema: old, KeepsGaps: s.KeepsGaps}
	for _, c := range append(slices.Clip(s.Inputs), s.Target) {
		if c.Shorthand {
			f.Shorthand = append(f.Shorthand, c.Name)
		}
		if c.PoolsRare {
			f.PoolsRare = append(f.PoolsRare, c.Name)
		}
	}
	return f
}

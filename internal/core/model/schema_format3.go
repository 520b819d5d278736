package model

import (
	"github.com/gpstream/gpstream/internal/core/model/format2"
	"github.com/gpstream/gpstream/internal/core/model/format3"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// addFormat3Schema sets what format 2 does not have.
func addFormat3Schema(s *schema.Schema, f format3.Schema) {
	side := func(stored *format3.Column) *schema.Column {
		if stored == nil {
			return nil
		}
		c := columnFromFormat1(stored.Column)
		c.Shorthand = stored.Shorthand
		return &c
	}
	s.RowWeight, s.NoiseSD, s.RowTime = side(f.RowWeight), side(f.NoiseSD), side(f.RowTime)
	for _, input := range f.Numbered {
		if input >= 0 && input < len(s.Inputs) {
			s.Inputs[input].Numbered = true
		}
	}
	s.Separator, s.Encoding = f.Separator, f.Encoding
	for _, c := range s.Columns() {
		c.Decimal, c.Notation = f.Spellings[c.Name].Decimal, schema.Notation(f.Spellings[c.Name].Notation)
	}
}

func schemaToFormat3(s *schema.Schema, old format2.Schema) format3.Schema {
	side := func(c *schema.Column) *format3.Column {
		if c == nil {
			return nil
		}
		return &format3.Column{Column: columnToFormat1(*c), Shorthand: c.Shorthand}
	}
	f := format3.Schema{Schema: old, RowWeight: side(s.RowWeight), NoiseSD: side(s.NoiseSD), RowTime: side(s.RowTime)}
	for input, c := range s.Inputs {
		if c.Numbered {
			f.Numbered = append(f.Numbered, input)
		}
	}
	f.Separator, f.Encoding, f.Spellings = s.Separator, s.Encoding, map[string]format3.Spelling{}
	for _, c := range s.Columns() {
		if c.Decimal != "" || c.Notation != "" {
			f.Spellings[c.Name] = format3.Spelling{Decimal: c.Decimal, Notation: string(c.Notation)}
		}
	}
	return f
}

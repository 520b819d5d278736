package table

import (
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/field"
)

// Targets returns Y as a message has it: numbers, or the labels of the schema's classes.
func (b *Batch) Targets(s *schema.Schema) []field.Value {
	targets := field.Numbers(b.Y...)
	if classes := s.Classes(); classes != nil {
		for i, class := range b.Y {
			targets[i] = field.Text(classes[int(class)])
		}
	}
	return targets
}

// verb says what is done with the rows: as given, unless they are learnt.
func (q *Queries) verb(otherwise string) string {
	if q.options.Learn {
		return "learnt"
	}
	return otherwise
}

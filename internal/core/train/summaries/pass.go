package summaries

import (
	"context"
	"iter"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

// Blocks are a table's rows, run after run, in their order.
type Blocks = iter.Seq2[*observe.Table, error]

// Workers sum the parts of a table somewhere else.
type Workers interface {
	// SumParts calls use with [Summer.Sum] of each part, once each and in order. The model is sealed, and its sums have the size given.
	SumParts(ctx context.Context, m *model.Model, size int, parts Blocks, use func(sums []float64, rows int)) error
}

// Pass sums a whole table, in this process if workers is nil. The parts, and the order in which they
// are added, depend on the model alone. So neither the blocks nor who sums them can change the result.
func (s *Summer) Pass(ctx context.Context, blocks Blocks, workers Workers, progress func(rows int)) ([]float64, error) {
	total, done := make([]float64, s.size), 0
	use := func(sums []float64, rows int) {
		floats.Add(total, sums)
		done += rows
		progress(done)
	}
	// A part is no smaller than its sums, which would otherwise be most of what travels.
	const leastValues = 1 << 22
	parts := parallel.Ahead(inParts(blocks, max(leastValues, s.size)/(s.model.Head.Schema.Width()+1)))
	if workers != nil {
		empty := s.With(s.model.Head, total)
		if err := empty.Seal(); err != nil {
			return nil, err
		}
		return total, workers.SumParts(ctx, empty, s.size, parts, use)
	}
	for part, err := range parts {
		if err != nil {
			return nil, err
		}
		sums, err := s.Sum(ctx, part, nil)
		if err != nil {
			return nil, err
		}
		use(sums, len(part.Y))
	}
	return total, nil
}

// inParts cuts rows afresh into runs of a size, without their groups and numbers.
func inParts(blocks Blocks, size int) Blocks {
	return func(yield func(*observe.Table, error) bool) {
		var part *observe.Table
		for b, err := range blocks {
			if err != nil {
				yield(nil, err)
				return
			}
			for from := 0; from < len(b.Y); {
				if part == nil {
					part = &observe.Table{Schema: b.Schema, X: make([]float64, 0, size*b.Schema.Width())}
				}
				to := min(len(b.Y), from+size-len(part.Y))
				part.Append(b, from, to)
				part.Groups, part.Numbers, from = nil, nil, to
				if len(part.Y) == size {
					if !yield(part, nil) {
						return
					}
					part = nil
				}
			}
		}
		if part != nil {
			yield(part, nil)
		}
	}
}

package train

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train/summaries"
)

// Stream is a coded table that need not fit in memory. Its blocks can be gone through more than once.
type Stream struct {
	Schema schema.Schema
	Rows   int
	Blocks summaries.Blocks
}

// StreamOf returns a table in memory as one block.
func StreamOf(data Data) Stream {
	return Stream{data.Schema, len(data.Y), func(yield func(*Data, error) bool) { yield(&data, nil) }}
}

// SampleRows is the most that a model with summaries is fitted to, and keeps. A wide table gets fewer.
const SampleRows = 1 << 18

func (r Runner) sampleSize(s *schema.Schema) int {
	const mostValues = 1 << 25
	return min(cmp.Or(r.MostSampled, SampleRows), mostValues/max(s.Width(), 1))
}

// sample draws rows evenly from all of a stream, which may be sorted, and shuffles them. The rows with the least and
// the greatest target come first, so that no transform or bound is chosen that a row of the table would break.
func (s Stream) sample(ctx context.Context, size int, seed uint64) (Data, error) {
	rng := rand.New(rand.NewPCG(seed, 1))
	var drawn, least, greatest Data
	seen := 0
	for b, err := range s.Blocks {
		if err == nil {
			err = b.Check()
		}
		if err != nil || ctx.Err() != nil {
			return Data{}, cmp.Or(err, ctx.Err())
		}
		numbered := *b
		if b.Numbers == nil {
			numbered.Numbers = summaries.Sequence(seen+1, seen+1+len(b.Y))
		}
		for i, y := range b.Y {
			if seen == 0 || y < least.Y[0] {
				least = Data{}
				least.Append(&numbered, i, i+1)
			}
			if seen == 0 || y > greatest.Y[0] {
				greatest = Data{}
				greatest.Append(&numbered, i, i+1)
			}
			if rng.IntN(max(s.Rows-seen, 1)) < size-len(drawn.Y) {
				drawn.Append(&numbered, i, i+1)
			}
			seen++
		}
	}
	sample := Data{Schema: s.Schema}
	for _, extreme := range []*Data{&least, &greatest} {
		if len(extreme.Y) > 0 && !slices.Contains(sample.Numbers, extreme.Numbers[0]) {
			sample.Append(extreme, 0, 1)
		}
	}
	extremes := slices.Clone(sample.Numbers)
	for _, i := range rng.Perm(len(drawn.Y)) {
		if len(sample.Y) < size && !slices.Contains(extremes, drawn.Numbers[i]) {
			sample.Append(&drawn, i, i+1)
		}
	}
	return sample, nil
}

// thinned returns a table that is within a size, and enters in the head what it lacks. Up to half
// of it is the latest new rows, which can still be forgotten, or added to another fit. The rest stay or go at random.
func thinned(h *model.Head, table labelled.Rows, size int) labelled.Rows {
	rows, past := table.Len(), &h.History
	if rows <= size {
		return table
	}
	older := rows
	for older > rows-size/2 && (older > rows-past.Fresh || table.Revision(older-1) > 0) {
		older--
	}
	rng, toDrop, firstFresh := rand.New(rand.NewPCG(h.Summary.Seed, uint64(h.TableRows()))), rows-size, rows-past.Fresh
	past.Summed += toDrop
	return table.Where(func(row int) bool {
		if row >= older || rng.IntN(older-row) >= toDrop {
			return true
		}
		if toDrop--; row >= firstFresh {
			past.Fresh--
		}
		past.SummedUpTo = max(past.SummedUpTo, table.Revision(row))
		return false
	})
}

package search

import (
	"context"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/mapfit"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
)

// view is the units that one fold may see, with what its candidates have in common.
type view struct {
	known     observe.Units
	plain     *model.Head
	bases     map[bool]*mapfit.Basis // by whether they are in steps; made when first needed
	learnt    []learntMap
	encodings map[encoding]*model.Head
}

type encoding struct {
	scale finish.Scale
	based bool
	lines int
}

// fit is a candidate, fitted to a view.
type fit struct {
	*model.Head
	learner *mapfit.Learner // of a map, which can go on from there
	sample  []int32         // the units of the view that it learns from
	jitter  float64
}

func (f fit) diverged() bool { return f.Head == nil }

// learntMap is a candidate's fit, kept so that others may go on from it.
type learntMap struct {
	candidate
	fit fit
}

func headsOf(fits []fit) (heads []*model.Head) {
	for _, f := range fits {
		heads = append(heads, f.Head)
	}
	return heads
}

// view returns that of fold k, or for k past the last fold that of all the units.
func (s *search) view(k int) *view {
	if s.views[k] == nil {
		known := s.Units
		if k < s.Folds.Count {
			known = known.Pick(s.Folds.Known(k))
		}
		s.views[k] = &view{known: known, plain: Plain(s.Head, known), bases: map[bool]*mapfit.Basis{}, encodings: map[encoding]*model.Head{}}
	}
	return s.views[k]
}

// Plain returns a copy of a head with the plain map of some units' inputs, and their extent.
func Plain(from *model.Head, units observe.Units) *model.Head {
	h, inputs := *from, from.Survey(units)
	h.Map, h.Extent, h.TypicalRows = inputs.Plain(), inputmap.Extent{Ranges: inputs.Ranges()}, inputs.TypicalRows()
	return &h
}

// encode returns a head with view k's plain map, which shows its targets as a candidate does.
func (s *search) encode(ctx context.Context, c candidate, k int) (*model.Head, error) {
	v, key := s.view(k), encoding{c.scale, c.based, len(c.lines)}
	if h := v.encodings[key]; h != nil {
		return h, nil
	}
	h := *v.plain
	if c.based {
		level, err := s.encode(ctx, candidate{scale: c.scale}, k)
		if err != nil {
			return nil, err
		}
		h = *level
		s.Target.AddBase(&h, v.known, c.lines)
	} else if err := s.Target.Encode(ctx, &h, c.scale, v.known); err != nil {
		return nil, err
	}
	v.encodings[key] = &h
	return &h, nil
}

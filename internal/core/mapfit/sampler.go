package mapfit

import (
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/core/partition"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

const (
	batchRows = 192
	// batchesAtOnce is fixed, so that the number of cores cannot change the result.
	batchesAtOnce = 2
	// While a descent explores, one batch in randomEvery is a random set.
	randomEvery = 3
)

// sampler deals rows into batches of neighbours, as an expert's rows are.
type sampler struct {
	learner *Learner
	rows    []int32
	rng     *rand.Rand

	points   partition.Points // the rows' coordinates, as they lately were
	mappedAt int              // the step at which they were found
	leaves   [][]int32        // sets of neighbours not yet dealt, as places in rows
	shuffled []int32          // rows not yet dealt to a random set
	dealt    int
	explores bool
}

func newSampler(l *Learner, rows []int32, rng *rand.Rand, explores bool) *sampler {
	return &sampler{learner: l, rows: rows, rng: rng, explores: explores}
}

// whole reports whether all the rows make one batch.
func (s *sampler) whole() bool { return len(s.rows) <= batchRows }

func (s *sampler) batchesAStep() int {
	if len(s.rows) < 10*batchRows {
		return 1
	}
	return batchesAtOnce
}

func (s *sampler) deal(step int, batches []batch) {
	// The map moves most at first, and a large table takes long to map.
	if stale := step - s.mappedAt; s.points.Values == nil || stale >= min(max(step/2, 25), 400)+len(s.rows)/500 {
		s.remap(step)
	}
	for i := range batches {
		b := &batches[i]
		s.dealt++
		switch {
		case s.whole():
			b.rows = s.rows
		case s.explores && s.dealt%randomEvery == 0:
			b.rows = s.randomSet()
		default:
			b.rows = s.neighbours()
		}
	}
}

func (s *sampler) randomSet() (set []int32) {
	if len(s.shuffled) < batchRows {
		s.shuffled = slices.Clone(s.rows)
		s.rng.Shuffle(len(s.shuffled), func(i, j int) { s.shuffled[i], s.shuffled[j] = s.shuffled[j], s.shuffled[i] })
	}
	set, s.shuffled = s.shuffled[:batchRows], s.shuffled[batchRows:]
	return set
}

func (s *sampler) neighbours() []int32 {
	if len(s.leaves) == 0 {
		s.leaves = partition.Leaves(s.points, batchRows, s.rng.Uint64())
		s.rng.Shuffle(len(s.leaves), func(i, j int) { s.leaves[i], s.leaves[j] = s.leaves[j], s.leaves[i] })
	}
	set := s.leaves[0]
	s.leaves = s.leaves[1:]
	for i, place := range set {
		set[i] = s.rows[place]
	}
	return set
}

func (s *sampler) remap(step int) {
	if s.whole() {
		return
	}
	dims := s.learner.dims()
	if s.points.Values == nil {
		s.points = partition.Points{Values: make([]float64, len(s.rows)*dims), Dims: dims}
	}
	parallel.Spans(len(s.rows), 32*batchRows, func(from, to int) {
		var b batch
		for ; from < to; from += batchRows {
			b.rows = s.rows[from:min(to, from+batchRows)]
			b.forward(s.learner)
			b.z.Store(s.points.Values[from*dims:])
		}
	})
	s.mappedAt, s.leaves = step, nil
}

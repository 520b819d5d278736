package partition

import (
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/internal/support/parallel"
)

// haloCells is how many of the nearest cells a halo is drawn from. That keeps
// the work linear in the rows, in any number of dimensions.
const haloCells = 64

// Halos returns for each cell the rows outside it that are nearest to its
// centre, as many as bring it up to total rows.
func Halos(p Points, cells [][]int32, total int) [][]int32 {
	centres := p.Centres(cells)
	members, largest := make([]linalg.Matrix, len(cells)), 0
	parallel.Spans(len(cells), 1, func(c, _ int) { members[c].Load(p.Gather(cells[c]).Values, p.Dims) })
	for _, cell := range cells {
		largest = max(largest, len(cell))
	}
	index, halos := NewIndex(centres), make([][]int32, len(cells))
	parallel.Spans(len(cells), 8, func(from, to int) {
		buffer := make([]float64, linalg.Padded(largest))
		for c := from; c < to; c++ {
			nearest := shortlist{size: total - len(cells[c]), limit: math.Inf(1)}
			if nearest.size <= 0 {
				continue
			}
			for _, other := range index.Nearest(Points{centres.Row(c), p.Dims}, min(haloCells, len(cells))) {
				if int(other) != c {
					nearest.offer(cells[other], linalg.PointDistances(buffer, centres.Row(c), &members[other]))
				}
			}
			nearest.trim()
			halos[c] = make([]int32, len(nearest.kept))
			for i, found := range nearest.kept {
				halos[c][i] = found.row
			}
		}
	})
	return halos
}

// shortlist keeps the nearest of many candidates, sorting only now and then.
type shortlist struct {
	size  int
	limit float64 // nothing this far can still get in
	kept  []candidate
}

func (s *shortlist) offer(rows []int32, r2 []float64) {
	for i, v := range r2 {
		if v < s.limit {
			s.kept = append(s.kept, candidate{v, rows[i]})
		}
	}
	if len(s.kept) >= 2*s.size {
		s.trim()
	}
}

func (s *shortlist) trim() {
	slices.SortFunc(s.kept, candidate.compare)
	if len(s.kept) >= s.size {
		s.kept = s.kept[:s.size]
		s.limit = s.kept[s.size-1].r2
	}
}

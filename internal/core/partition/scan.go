package partition

import (
	"math"
	"sync"

	"github.com/gpstream/gpstream/internal/linalg"
)

// mostScanned is the most points that a scan takes. A point's number goes in
// the last bits of its distance, so those that agree to twelve digits count as equal.
const mostScanned = 1 << 11

type scanSpace struct{ queries, distances linalg.Matrix }

var spareScanSpaces = sync.Pool{New: func() any { return new(scanSpace) }}

// scan is [Index.Nearest] for up to three, by the distances from a vector of queries to every point.
func scan(points *linalg.Matrix, queries Points, k int) []int32 {
	w := spareScanSpaces.Get().(*scanSpace)
	defer spareScanSpaces.Put(w)
	found, lanes := make([]int32, 0, queries.Len()*k+2), linalg.Lanes()
	w.distances.Reset(lanes, points.Rows())
	panel := w.distances.Panel(0)
	for from := 0; from < queries.Len(); from += lanes {
		count := min(lanes, queries.Len()-from)
		w.queries.Load(queries.Values[from*queries.Dims:][:count*queries.Dims], queries.Dims)
		linalg.Distances(panel, &w.queries, 0, points)
		for first := 0; first < count; first += 4 {
			own := panel[first : points.Rows()*lanes]
			runs := leastRuns(own, lanes)
			for lane := range min(4, count-first) {
				least := leastWithin(runs[lane], own[lane:], lanes)
				found = append(found, int32(least.first%mostScanned), int32(least.second%mostScanned), int32(least.third%mostScanned))
				found = found[:len(found)-3+k]
			}
		}
	}
	return found
}

// run is how many points are first taken together. The three nearest can only
// be in the three runs with the least distances, and finding those is a third of the work.
const run = 8

// leastRuns finds them for four lanes of a panel.
func leastRuns(panel []float64, lanes int) [4]lowest {
	runs := [4]lowest{none, none, none, none}
	for number := uint64(0); len(panel) > 0; number++ {
		a, b, c, d := none.first, none.first, none.first, none.first
		for left := run; left > 0 && len(panel) >= 4; left-- {
			a, b = min(a, math.Float64bits(panel[0])), min(b, math.Float64bits(panel[1]))
			c, d = min(c, math.Float64bits(panel[2])), min(d, math.Float64bits(panel[3]))
			if len(panel) <= lanes {
				panel = nil
				break
			}
			panel = panel[lanes:]
		}
		runs[0], runs[1], runs[2], runs[3] = runs[0].with(a, number), runs[1].with(b, number), runs[2].with(c, number), runs[3].with(d, number)
	}
	return runs
}

// leastWithin searches some runs of every stride-th distance.
func leastWithin(runs lowest, distances []float64, stride int) lowest {
	found := none
	for _, key := range [...]uint64{runs.first, runs.second, runs.third} {
		first := int(key%mostScanned) * run
		for number := first; key != none.first && number < first+run && number*stride < len(distances); number++ {
			found = found.with(math.Float64bits(distances[number*stride]), uint64(number))
		}
	}
	return found
}

// lowest are three distances with their numbers. Their bits are in the same order as they are, and integers need no branches.
type lowest struct{ first, second, third uint64 }

var none = lowest{math.MaxUint64, math.MaxUint64, math.MaxUint64}

func (l lowest) with(bits, number uint64) lowest {
	key := bits&^(mostScanned-1) | number
	return lowest{min(l.first, key), min(l.second, max(l.first, key)), min(l.third, max(l.second, key))}
}

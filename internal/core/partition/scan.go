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
	found, lanes := make([]int32, 0, queries.Len()*k), linalg.Lanes()
	w.distances.Reset(lanes, points.Rows())
	panel := w.distances.Panel(0)
	for from := 0; from < queries.Len(); from += lanes {
		count := min(lanes, queries.Len()-from)
		w.queries.Load(queries.Values[from*queries.Dims:][:count*queries.Dims], queries.Dims)
		linalg.Distances(panel, &w.queries, 0, points)
		for lane := range count {
			least := leastThree(panel[lane:points.Rows()*lanes], lanes)
			for _, key := range []uint64{least.first, least.second, least.third}[:k] {
				found = append(found, int32(key%mostScanned))
			}
		}
	}
	return found
}

// leastThree returns the least of every stride-th distance, each with its number. They can only be in
// the three runs with the least of their own, and finding those takes a third of the work.
func leastThree(distances []float64, stride int) lowest {
	const run = 8
	runs, found := none, none
	for start, number := 0, uint64(0); start < len(distances); start, number = start+run*stride, number+1 {
		least := uint64(math.MaxUint64)
		for at, end := start, min(start+run*stride, len(distances)); at < end; at += stride {
			least = min(least, math.Float64bits(distances[at]))
		}
		runs = runs.with(least, number)
	}
	for _, key := range [...]uint64{runs.first, runs.second, runs.third} {
		for number := int(key%mostScanned) * run; key != none.first && number < int(key%mostScanned+1)*run && number*stride < len(distances); number++ {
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

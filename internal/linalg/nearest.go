package linalg

import "math"

// Nearest sums values over each query's nearest points, a panel of queries at
// a time. Sorting would cost a fifth of a whole prediction. Instead it searches
// for each lane's radius, with one vector pass over the distances per guess.
// The zero Nearest is ready; it is not safe for concurrent use.
type Nearest struct {
	// Count and Sum are the results, by lane.
	Count, Sum [maxLanes]float64

	radii   [maxLanes]float64 // squared, of each lane's k-th nearest point
	radius  float64           // the last one found: a first guess, which no result depends on
	limits  [maxLanes]float64
	tallies [4 * maxLanes]float64
}

// bracket holds the squared distance of the k-th nearest point between two
// others: below of the points are nearer than low, and upTo are within high.
type bracket struct {
	low, high   float64
	below, upTo float64
	stride      float64 // the factor to move by while one side is open
}

// Find sums values[j] over the k points j nearest to each of the first rows of
// a panel r2 of finite squared distances. Points as near as the k-th count too,
// so the order of the points does not matter.
func (n *Nearest) Find(r2, values []float64, rows, k int) {
	lanes, want := Lanes(), float64(min(k, len(values)))
	r2 = r2[:len(values)*lanes]
	var brackets [maxLanes]bracket
	for i := range rows {
		brackets[i] = bracket{high: math.Inf(1), upTo: math.Inf(1), stride: 1.3}
	}
	n.start(r2, int(want))
	for pass, open := 0, rows; open > 0; pass++ {
		active.within(n.tallies[:], n.limits[:], r2, values)
		for i := range rows {
			b := &brackets[i]
			if b.settled(want) {
				continue
			}
			if count := n.tallies[i]; count >= want {
				b.high, b.upTo = n.tallies[2*lanes+i], count
				n.Count[i], n.Sum[i] = count, n.tallies[lanes+i]
			} else {
				b.low, b.below = n.tallies[3*lanes+i], count
			}
			if b.settled(want) {
				n.radius, n.radii[i] = b.high, b.high
				open--
			} else {
				n.limits[i] = b.guess(want, pass)
			}
		}
	}
}

// start sets the first guesses. Where the path can, it bisects within a factor of four of the last radius
// until k points are inside. Those passes only count, so a dozen cost as much as three of the search's.
func (n *Nearest) start(r2 []float64, k int) {
	for i := range n.limits {
		n.limits[i] = n.radius
	}
	if active.bisect != nil && n.radius > 1e-100 && n.radius < 1e100 {
		active.bisect(n.limits[:], r2, k)
	}
}

// taperReach is where the weights of [Nearest.FindSmoothly] end, in squared distances to the k-th point.
const taperReach = 1.1

// FindSmoothly is [Nearest.Find] with results that are continuous in the distances.
// A point's weight falls linearly in r², to 0 just beyond the k-th nearest, and
// the weights add up to k.
func (n *Nearest) FindSmoothly(r2, values []float64, rows, k int) {
	const least = 1e-100 // so that points tied with the k-th count, even at no distance
	n.Find(r2, values, rows, k)
	for i := range rows {
		n.limits[i] = taperReach*n.radii[i] + least
	}
	active.taper(n.tallies[:], n.limits[:], r2[:len(values)*Lanes()], values)
	for i := range rows {
		n.Count[i] = float64(min(k, len(values)))
		n.Sum[i] = n.Count[i] * n.tallies[Lanes()+i] / n.tallies[i]
	}
}

// Slopes follows [Nearest.FindSmoothly]. In a panel of zeros, it stores the derivative of each lane's Sum/Count by each r².
func (n *Nearest) Slopes(dst, r2, values []float64, rows int) {
	lanes := Lanes()
	for i := range rows {
		limit, mean, share := n.limits[i], n.Sum[i]/n.Count[i], 1/n.tallies[i]
		byLimit, kth := 0.0, 0
		for j, value := range values {
			x := r2[j*lanes+i]
			inside := uint64(int64(math.Float64bits(x-limit)) >> 63) // a mask, since a branch would often be mispredicted
			slope := math.Float64frombits(math.Float64bits((mean-value)*share) & inside)
			dst[j*lanes+i], byLimit = slope, byLimit-slope
			if x == n.radii[i] {
				kth = j
			}
		}
		dst[kth*lanes+i] += taperReach * byLimit
	}
}

func (b *bracket) settled(want float64) bool { return b.upTo == want || b.low >= b.high }

// guess returns a limit in [low, high). Either answer to it then moves one end
// past at least one point, so the search ends.
func (b *bracket) guess(want float64, pass int) float64 {
	var limit float64
	switch {
	case b.below == want-1: // the next point is the k-th
		limit = b.low
	case b.upTo == want+1:
		limit = math.Nextafter(b.high, 0)
	case math.IsInf(b.high, 1):
		limit = b.low * b.stride
		b.stride = min(b.stride*b.stride, 1e6)
	case b.low == 0 && b.below == 0:
		limit = b.high / b.stride
		b.stride = min(b.stride*b.stride, 1e6)
	case pass > 6 && pass%2 == 1: // interpolation is crawling
		limit = (b.low + b.high) / 2
	default: // counts grow faster than squared distances, so interpolate their roots
		from, to := math.Sqrt(b.below+1), math.Sqrt(b.upTo)
		limit = b.low + (b.high-b.low)*(math.Sqrt(want+0.5)-from)/(to-from)
	}
	if limit >= b.low && limit < b.high {
		return limit
	}
	return b.low
}

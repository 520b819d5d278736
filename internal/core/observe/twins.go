package observe

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/inputmap"
)

// joinNearTwins joins units whose inputs and targets differ by rounding or a little jitter. One
// would tell a fit the other's target, which passes for a lack of noise, and a held-back twin would confirm it.
// For each row, first names another of its unit.
//
// Dense rows are close by chance too, but then there are ever more
// pairs as the distance grows. Twins show as a distance beyond which there are few more.
func joinNearTwins(t *Table, rows, first []int32) {
	const widest, window = 0.03, 24
	var units []int
	for _, row := range rows {
		if first[row] == row {
			units = append(units, int(row))
		}
	}
	pairs := closePairs(t, units, 4*widest, window)
	within := func(distance float64) int {
		n, _ := slices.BinarySearchFunc(pairs, distance, func(p closePair, d float64) int { return cmp.Compare(p.distance, d) })
		return n
	}
	for distance := widest; distance > 1e-9; distance /= 2 {
		near, farther := within(distance), within(4*distance)
		if near < max(8, len(units)/100) {
			return
		}
		if 4*farther <= 5*near && farther <= len(units)*window/3 { // or the window is what limits them
			join(first, pairs[:near])
			return
		}
	}
}

type closePair struct {
	a, b     int32 // rows
	distance float64
}

// closePairs returns pairs of rows whose inputs and target all differ by less than
// limit, in sds, the closest first. It looks among each row's next few along a random direction.
func closePairs(t *Table, rows []int, limit float64, window int) (pairs []closePair) {
	const mostRows = 200_000 // beyond, a twin is seldom within the window
	if len(rows) > mostRows {
		return nil
	}
	width := t.Schema.Width()
	centre, scale := inputmap.Spread(t.Y)
	inputs := inputmap.Table{Schema: &t.Schema, X: t.X, Order: rows}.Plain()
	dims, rng := inputs.Dims()+1, rand.New(rand.NewPCG(0, 0))
	points, along, order := make([]float64, 0, len(rows)*dims), make([]float64, len(rows)), make([]int, len(rows))
	direction := make([]float64, dims)
	for j := range direction {
		direction[j] = rng.NormFloat64()
	}
	for i, row := range rows {
		points = append(points, (t.Y[row]-centre)/cmp.Or(scale, 1))
		points = append(points, inputs.Apply(t.X[row*width:][:width], width)...)
		along[i] = floats.Dot(direction, points[i*dims:])
	}
	floats.ArgsortStable(along, order)
	for k, i := range order {
		for _, j := range order[k+1 : min(len(order), k+1+window)] {
			distance := 0.0
			for d := 0; d < dims && distance < limit; d++ {
				distance = max(distance, math.Abs(points[i*dims+d]-points[j*dims+d]))
			}
			if distance < limit && t.mayBeTwins(rows[i], rows[j]) {
				pairs = append(pairs, closePair{int32(rows[i]), int32(rows[j]), distance})
			}
		}
	}
	slices.SortStableFunc(pairs, func(p, q closePair) int { return cmp.Compare(p.distance, q.distance) })
	return pairs
}

// mayBeTwins is false for rows of different groups, or with different levels that no distance shows.
func (t *Table) mayBeTwins(a, b int) bool {
	width, first := t.Schema.Width(), 0
	for _, c := range t.Schema.Inputs {
		if c.Numbered && c.Level(t.X[a*width+first:]) != c.Level(t.X[b*width+first:]) {
			return false
		}
		first += c.Width()
	}
	return t.Groups == nil || t.Groups[a] == t.Groups[b]
}

// join merges the units of each pair, and points every row straight at the first of its unit.
func join(first []int32, pairs []closePair) {
	root := func(row int32) int32 {
		for first[row] != row {
			first[row] = first[first[row]]
			row = first[row]
		}
		return row
	}
	for _, p := range pairs {
		first[root(p.a)] = root(p.b)
	}
	for row := range first {
		first[row] = root(int32(row))
	}
}

package train

import (
	"cmp"
	"encoding/binary"
	"hash/maphash"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/core/inputmap"
)

// A row's twin tells a GP its target exactly. The fit would take that for a lack
// of noise, and a held-back twin would confirm it. So rows with equal inputs, or
// all but equal inputs and targets, are one unit: they are held back together,
// and the experts see their mean.

// repeats describes the rows that were found to belong together.
type repeats struct {
	others map[int][]int // for the first row of each unit of several, the rest
	rows   int           // in those lists
	copies bool          // nearly all of them repeat the target too
}

// mergeRepeats leaves one row of each unit in the order.
func (t *trainer) mergeRepeats() {
	if t.head.Classifier != nil {
		return // a class has no mean, and to keep one row of each would change their shares
	}
	first := t.equalInputs()
	t.joinNearTwins(first)
	r, same := repeats{others: map[int][]int{}}, 0
	for _, row := range t.order {
		if first[row] != row {
			r.others[first[row]] = append(r.others[first[row]], row)
			r.rows++
			if math.Abs(t.data.Y[row]-t.data.Y[first[row]]) <= 0.01*t.head.Scaling.TargetScale {
				same++
			}
		}
	}
	r.copies = 10*same >= 9*r.rows

	// Where a few settings are each measured many times, new rows will have those
	// settings too. A GP takes such replicates as they are, and a fold must not lack a setting.
	units := len(t.order) - r.rows
	replicated := units < 30 && len(t.order) >= 5*units || units < 100 && len(t.order) >= 3*units && !r.copies
	if r.rows == 0 || replicated {
		return
	}
	t.repeats = r
	t.order = slices.DeleteFunc(t.order, func(row int) bool { return first[row] != row })
}

// equalInputs returns for each row the first in the order that has the same inputs, and the same group.
func (t *trainer) equalInputs() []int {
	width, seed := t.data.Schema.Width(), maphash.MakeSeed()
	first, seen := make([]int, len(t.data.Y)), make(map[uint64]int, len(t.order))
	var key []byte
	keyOf := func(row int) []byte {
		key = key[:0]
		for _, v := range t.data.X[row*width:][:width] {
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v+0)) // −0 + 0 is 0
		}
		if t.data.Groups != nil {
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(t.data.Groups[row]))
		}
		return key
	}
	for _, row := range t.order {
		hash := maphash.Bytes(seed, keyOf(row)) // a collision among 64 bits would only average two rows
		earlier, found := seen[hash]
		if !found {
			earlier, seen[hash] = row, row
		}
		first[row] = earlier
	}
	return first
}

// joinNearTwins joins units whose inputs and targets differ by rounding or a
// little jitter. Dense rows are close by chance too, but then there are ever more
// pairs as the distance grows. Twins show as a distance beyond which there are few more.
func (t *trainer) joinNearTwins(first []int) {
	const widest, window = 0.03, 24
	var units []int
	for _, row := range t.order {
		if first[row] == row {
			units = append(units, row)
		}
	}
	pairs := t.closePairs(units, 4*widest, window)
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
			t.join(first, pairs[:near])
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
func (t *trainer) closePairs(rows []int, limit float64, window int) (pairs []closePair) {
	const mostRows = 200_000 // beyond, a twin is seldom within the window
	if len(rows) > mostRows {
		return nil
	}
	width := t.data.Schema.Width()
	inputs := inputmap.Table{Schema: &t.head.Schema, X: t.data.X, Order: rows}.Plain()
	dims, rng := inputs.Dims()+1, rand.New(rand.NewPCG(0, 0))
	points, along, order := make([]float64, 0, len(rows)*dims), make([]float64, len(rows)), make([]int, len(rows))
	direction := make([]float64, dims)
	for j := range direction {
		direction[j] = rng.NormFloat64()
	}
	for i, row := range rows {
		points = append(points, (t.data.Y[row]-t.head.Scaling.TargetCentres[0])/t.head.Scaling.TargetScale)
		points = append(points, inputs.Apply(t.data.X[row*width:][:width], width)...)
		along[i] = floats.Dot(direction, points[i*dims:])
	}
	floats.ArgsortStable(along, order)
	for k, i := range order {
		for _, j := range order[k+1 : min(len(order), k+1+window)] {
			distance := 0.0
			for d := 0; d < dims && distance < limit; d++ {
				distance = max(distance, math.Abs(points[i*dims+d]-points[j*dims+d]))
			}
			if distance < limit && (t.data.Groups == nil || t.data.Groups[rows[i]] == t.data.Groups[rows[j]]) {
				pairs = append(pairs, closePair{int32(rows[i]), int32(rows[j]), distance})
			}
		}
	}
	slices.SortStableFunc(pairs, func(p, q closePair) int { return cmp.Compare(p.distance, q.distance) })
	return pairs
}

// join merges the units of each pair, and points every row straight at the first of its unit.
func (t *trainer) join(first []int, pairs []closePair) {
	root := func(row int) int {
		for first[row] != row {
			first[row] = first[first[row]]
			row = first[row]
		}
		return row
	}
	for _, p := range pairs {
		first[root(int(p.a))] = root(int(p.b))
	}
	for row := range first {
		first[row] = root(row)
	}
}

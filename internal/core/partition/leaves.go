package partition

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/support/parallel"
)

// Leaves cuts the points into sets of neighbours of nearly equal size, at most
// size each, by a tree of random cuts. It is far quicker than [Cells], and
// rougher, and each seed gives other borders.
func Leaves(p Points, size int, seed uint64) [][]int32 {
	rows := make([]candidate, p.Len())
	for i := range rows {
		rows[i].row = int32(i)
	}
	leaves := make([][]int32, (p.Len()+size-1)/size)
	growTree(p, rows, leaves, seed)
	return leaves
}

// growTree shares the rows out among the leaves.
func growTree(p Points, rows []candidate, leaves [][]int32, seed uint64) {
	if len(leaves) == 1 {
		leaves[0] = make([]int32, len(rows))
		for i, c := range rows {
			leaves[0][i] = c.row
		}
		return
	}
	rng := rand.New(rand.NewPCG(seed, 0))
	direction := wideDirection(p, rows, rng)
	for i, c := range rows {
		// The nudge deals equal rows at random, so that their leaves differ between seeds too.
		rows[i].r2 = floats.Dot(direction, p.Row(int(c.row))) + 1e-9*rng.Float64()
	}
	half := len(leaves) / 2
	cut := len(rows) * half / len(leaves)
	selectSmallest(rows, cut)
	seeds := [2]uint64{rng.Uint64(), rng.Uint64()}
	const worthAGoroutine = 4096
	span := 1
	if len(rows) < worthAGoroutine {
		span = 2
	}
	parallel.Spans(2, span, func(from, to int) {
		if from == 0 {
			growTree(p, rows[:cut], leaves[:half], seeds[0])
		}
		if to == 2 {
			growTree(p, rows[cut:], leaves[half:], seeds[1])
		}
	})
}

// wideDirection is one in which the rows spread widely: that between two of them,
// after one step of the power method on a sample.
func wideDirection(p Points, rows []candidate, rng *rand.Rand) []float64 {
	const pairs = 16
	gap, start, direction := make([]float64, p.Dims), make([]float64, p.Dims), make([]float64, p.Dims)
	draw := func(dst []float64) {
		floats.SubTo(dst, p.Row(int(rows[rng.IntN(len(rows))].row)), p.Row(int(rows[rng.IntN(len(rows))].row)))
	}
	for try := 0; try < pairs && floats.Dot(start, start) == 0; try++ {
		draw(start)
	}
	for range pairs {
		draw(gap)
		floats.AddScaled(direction, floats.Dot(gap, start), gap)
	}
	if length := floats.Norm(direction, 2); length > 1e-150 {
		floats.Scale(1/length, direction)
	}
	return direction
}

// selectSmallest moves the k smallest to the front, by Hoare's selection.
func selectSmallest(c []candidate, k int) {
	for low, high := 0, len(c)-1; low < high; {
		pivot, i, j := c[(low+high)/2].r2, low, high
		for i <= j {
			for c[i].r2 < pivot {
				i++
			}
			for c[j].r2 > pivot {
				j--
			}
			if i <= j {
				c[i], c[j] = c[j], c[i]
				i, j = i+1, j-1
			}
		}
		switch {
		case k <= j:
			high = j
		case k >= i:
			low = i
		default:
			return
		}
	}
}

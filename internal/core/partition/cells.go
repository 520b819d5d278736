package partition

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/support/parallel"
)

const (
	branching     = 64 // the most centres that one k-means run places
	samplePerMean = 64 // rows that it looks at for each of them
	rivals        = 32 // the cells that a row may move to in one round
	maxDepth      = 12 // of splitting; k-means only peels rows off heavy tails
)

// Count is the number of cells of about the given size that n rows make.
func Count(n, size int) int { return max(1, (n+size/2)/size) }

// Even deals the rows 0..n into count runs of nearly equal length.
func Even(n, count int) [][]int32 { return deal(sequence(n), count) }

func deal(rows []int32, count int) [][]int32 {
	count = min(count, len(rows))
	runs := make([][]int32, count)
	for c := range runs {
		runs[c] = rows[c*len(rows)/count : (c+1)*len(rows)/count]
	}
	return runs
}

// Cells cuts the points, which must be in random order, into about count k-means
// cells. None is empty or has more than twice size rows. Each lists its rows in
// order, and cells that are close in the list are close in space.
func Cells(p Points, count, size int, seed uint64) [][]int32 {
	return cut(p, count, size, seed, min(max(500_000/p.Len(), 2), 20)) // as many rounds as are cheap
}

// RoughCells is [Cells] with less time for the rows to settle.
func RoughCells(p Points, count, size int, seed uint64) [][]int32 {
	return cut(p, count, size, seed, 2)
}

func cut(p Points, count, size int, seed uint64, rounds int) [][]int32 {
	c := cutter{points: p, size: size, seed: seed}
	cells := c.split(sequence(p.Len()), count, 0)
	// The splits saw samples and could not cross their own borders, so let every row settle.
	for range rounds {
		cells = c.settle(cells)
	}
	cells = c.each(cells, func(cell []int32) [][]int32 { return c.shrink(cell, 0) })

	order := sequence(len(cells))
	orderInSpace(p.Centres(cells), order)
	ordered := make([][]int32, len(cells))
	for i, cell := range order {
		ordered[i] = cells[cell]
		slices.Sort(ordered[i])
	}
	return ordered
}

type cutter struct {
	points Points
	size   int
	seed   uint64
}

// each replaces every cell by its parts, in parallel.
func (c cutter) each(cells [][]int32, parts func(cell []int32) [][]int32) [][]int32 {
	found := make([][][]int32, len(cells))
	parallel.Spans(len(cells), 1, func(i, _ int) { found[i] = parts(cells[i]) })
	return slices.Concat(found...)
}

// split makes about count cells, through a tree of k-means runs if there are many.
func (c cutter) split(rows []int32, count, depth int) [][]int32 {
	if count <= 1 || depth >= maxDepth {
		return [][]int32{rows}
	}
	k := count
	if count > branching {
		k = min(branching, int(math.Ceil(math.Sqrt(float64(count)))))
	}
	sample := c.points.Gather(rows[:min(len(rows), samplePerMean*k)])
	rng := rand.New(rand.NewPCG(c.seed, uint64(rows[0])<<8|uint64(depth)))
	centres := sample.Centres(KMeans(sample, k, rng))
	labels := make([]int32, len(rows))
	parallel.Spans(len(rows), 1<<15, func(from, to int) { assign(labels[from:to], c.points, rows[from:to], centres) })
	parts := group(rows, labels, centres.Len())
	if k == count || len(parts) == 1 {
		return parts
	}
	return c.each(parts, func(part []int32) [][]int32 {
		return c.split(part, Count(len(part)*count, len(rows)), depth+1)
	})
}

// settle is one round of Lloyd's algorithm, in which a row considers only the
// cells next to its own.
func (c cutter) settle(cells [][]int32) [][]int32 {
	centres, k := c.points.Centres(cells), min(rivals, len(cells))
	index, labels := NewIndex(centres), make([]int32, c.points.Len())
	parallel.Spans(len(cells), 1, func(cell, _ int) {
		near := index.Nearest(Points{centres.Row(cell), centres.Dims}, k)
		choices := make([]int32, len(cells[cell]))
		assign(choices, c.points, cells[cell], centres.Gather(near))
		for i, row := range cells[cell] {
			labels[row] = near[choices[i]]
		}
	})
	return group(sequence(len(labels)), labels, len(cells))
}

// shrink splits a cell until no part is above twice the size.
func (c cutter) shrink(cell []int32, depth int) [][]int32 {
	if len(cell) <= 2*c.size {
		return [][]int32{cell}
	}
	count := Count(len(cell), c.size)
	parts := c.split(cell, count, depth)
	if len(parts) == 1 { // the rows are alike, or k-means is getting nowhere
		c.points.sortAlongWidest(cell)
		return deal(cell, count)
	}
	return c.each(parts, func(part []int32) [][]int32 { return c.shrink(part, depth+1) })
}

// orderInSpace sorts rows as the leaves of a k-d tree.
func orderInSpace(p Points, rows []int32) {
	if len(rows) > 1 {
		p.sortAlongWidest(rows)
		orderInSpace(p, rows[:len(rows)/2])
		orderInSpace(p, rows[len(rows)/2:])
	}
}

package partition

import (
	"math"

	"github.com/gpstream/gpstream/internal/linalg"
)

// leafSize is large because a vector pass over a leaf costs less than a few
// mispredicted branches.
const leafSize = 64

// Index finds the points nearest to a query. It is safe for concurrent use.
type Index struct {
	tree *node
	all  *linalg.Matrix // nil unless a scan of them is the quicker way
}

// node is of a k-d tree.
type node struct {
	// A leaf has rows and their points; any other node has two sides.
	rows   []int32
	points linalg.Matrix

	dim       int
	cut       float64
	low, high *node
}

// NewIndex indexes the points, of which there must be at least one.
func NewIndex(p Points) *Index {
	x := &Index{tree: newNode(p, sequence(p.Len()))}
	// A tree rules out little until the points far outnumber the corners of their box.
	if p.Len() <= mostScanned && p.Len() <= leafSize<<min(p.Dims/2, 8) {
		x.all = new(linalg.Matrix)
		x.all.Load(p.Values, p.Dims)
	}
	return x
}

func newNode(p Points, rows []int32) *node {
	if len(rows) <= leafSize {
		leaf := &node{rows: rows}
		leaf.points.Load(p.Gather(rows).Values, p.Dims)
		return leaf
	}
	half := len(rows) / 2
	n := &node{dim: p.sortAlongWidest(rows)}
	n.cut = p.Row(int(rows[half]))[n.dim]
	n.low, n.high = newNode(p, rows[:half]), newNode(p, rows[half:])
	return n
}

// Nearest returns the k nearest points to each query, nearest first and the
// lowest-numbered first among equals. There must be at least k points.
func (x *Index) Nearest(queries Points, k int) []int32 {
	if x.all != nil && k <= 3 {
		return scan(x.all, queries, k)
	}
	found := make([]int32, 0, queries.Len()*k)
	s := search{k: k, best: make([]candidate, 0, k+1), gaps: make([]float64, queries.Dims)}
	for i := range queries.Len() {
		s.query, s.best, s.limit = queries.Row(i), s.best[:0], math.Inf(1)
		s.visit(x.tree, 0)
		for _, c := range s.best {
			found = append(found, c.row)
		}
	}
	return found
}

type candidate struct {
	r2  float64
	row int32
}

func (a candidate) compare(b candidate) int {
	switch {
	case a.r2 < b.r2:
		return -1
	case a.r2 > b.r2:
		return 1
	}
	return int(a.row - b.row)
}

type search struct {
	query  []float64
	k      int
	best   []candidate // in order
	limit  float64     // no point beyond it is among the nearest
	gaps   []float64   // squared, from the query to the current node's box in each dimension
	buffer [leafSize]float64
}

func (s *search) insert(c candidate) {
	best, at := append(s.best, c), len(s.best) //nolint:gocritic // into the spare place that best was made with
	for ; at > 0 && c.compare(best[at-1]) < 0; at-- {
		best[at] = best[at-1]
	}
	best[at], s.best = c, best[:min(len(best), s.k)]
	if len(s.best) == s.k {
		s.limit = min(s.limit, best[s.k-1].r2)
	}
}

// boundOnKth returns the largest of the least distances in k runs, which spares most insertions.
// It compares their bits, which are in the same order, since integers need no branches.
func boundOnKth(distances []float64, k int) float64 {
	bound, size := uint64(0), len(distances)/k
	for run := range k {
		least := uint64(math.MaxUint64)
		for _, r2 := range distances[run*size:][:size] {
			least = min(least, math.Float64bits(r2))
		}
		bound = max(bound, least)
	}
	return math.Float64frombits(bound)
}

// visit searches a node whose box is at squared distance reach from the query.
func (s *search) visit(n *node, reach float64) {
	if reach > s.limit*(1+1e-12) {
		return
	}
	if n.rows != nil {
		distances := linalg.PointDistances(s.buffer[:], s.query, &n.points)
		if len(s.best) == 0 && len(distances) >= s.k {
			s.limit = boundOnKth(distances, s.k)
		}
		for i, r2 := range distances {
			if r2 <= s.limit {
				s.insert(candidate{r2, n.rows[i]})
			}
		}
		return
	}
	near, far, gap := n.low, n.high, s.query[n.dim]-n.cut
	if gap > 0 {
		near, far = far, near
	}
	s.visit(near, reach)
	before := s.gaps[n.dim]
	s.gaps[n.dim] = gap * gap
	s.visit(far, reach-before+gap*gap)
	s.gaps[n.dim] = before
}

// Package partition cuts rows into cells of neighbours and finds what is near
// what. Nothing in it is quadratic in rows or cells, and its results depend on
// the seed alone, not on the number of cores.
package partition

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Points are rows in row-major order, compared by Euclidean distance.
type Points struct {
	Values []float64
	Dims   int
}

// InMetric returns the rows of x with each column divided by its length.
func InMetric(x, lengths []float64) Points {
	p := Points{Values: make([]float64, len(x)), Dims: len(lengths)}
	for i := range p.Len() {
		floats.DivTo(p.Row(i), x[i*p.Dims:][:p.Dims], lengths)
	}
	return p
}

// Len is the number of rows.
func (p Points) Len() int { return len(p.Values) / p.Dims }

// Row returns row i, not a copy.
func (p Points) Row(i int) []float64 { return p.Values[i*p.Dims:][:p.Dims] }

// Gather copies the given rows.
func (p Points) Gather(rows []int32) Points {
	values := make([]float64, 0, len(rows)*p.Dims)
	for _, i := range rows {
		values = append(values, p.Row(int(i))...)
	}
	return Points{Values: values, Dims: p.Dims}
}

// Centres returns the mean of each set of rows; none may be empty.
func (p Points) Centres(sets [][]int32) Points {
	centres := Points{Values: make([]float64, len(sets)*p.Dims), Dims: p.Dims}
	for c, rows := range sets {
		centre := centres.Row(c)
		for _, i := range rows {
			floats.Add(centre, p.Row(int(i)))
		}
		floats.Scale(1/float64(len(rows)), centre)
	}
	return centres
}

// sortAlongWidest orders rows along the dimension in which they spread most,
// and returns it.
func (p Points) sortAlongWidest(rows []int32) (dim int) {
	widest := -1.0
	for d := range p.Dims {
		low, high := math.Inf(1), math.Inf(-1)
		for _, i := range rows {
			v := p.Row(int(i))[d]
			low, high = min(low, v), max(high, v)
		}
		if high-low > widest {
			dim, widest = d, high-low
		}
	}
	slices.SortFunc(rows, func(a, b int32) int {
		return cmp.Or(cmp.Compare(p.Row(int(a))[dim], p.Row(int(b))[dim]), cmp.Compare(a, b))
	})
	return dim
}

// sequence returns 0, 1, … n−1.
func sequence(n int) []int32 {
	rows := make([]int32, n)
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}

// group lists the rows of each label in their order, leaving out unused labels.
func group(rows, labels []int32, count int) [][]int32 {
	sizes := make([]int, count)
	for _, label := range labels {
		sizes[label]++
	}
	sets, store := make([][]int32, count), make([]int32, len(rows))
	for label, size := range sizes {
		sets[label], store = store[:0:size], store[size:]
	}
	for i, label := range labels {
		sets[label] = append(sets[label], rows[i])
	}
	return slices.DeleteFunc(sets, func(set []int32) bool { return len(set) == 0 })
}

package linalg

import "iter"

// blocks cuts panels from..to into runs that a SIMD routine takes at once, and
// yields each run's first panel and height.
func blocks(from, to int) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for p := from; p < to; {
			height := 1
			if to-p >= tall {
				height = tall
			}
			if !yield(p, height) {
				return
			}
			p += height
		}
	}
}

// Product makes m the product a·bᵀ. A row of it depends on that row of a alone,
// to the last bit.
func (m *Matrix) Product(a, b *Matrix) {
	m.Reset(a.rows, b.rows)
	m.multiply(1, a, b, false)
}

// AddProduct adds alpha·a·bᵀ to m.
func (m *Matrix) AddProduct(alpha float64, a, b *Matrix) { m.multiply(alpha, a, b, true) }

// multiply keeps a block of a in the second-level cache while b streams past.
func (m *Matrix) multiply(alpha float64, a, b *Matrix, add bool) {
	sameShape(m.rows == a.rows && m.cols == b.rows && a.cols == b.cols)
	for p, height := range blocks(0, a.Panels()) {
		for q := range b.Panels() {
			active.product[height](m.from(p, q), m.stride, a.from(p, 0), a.stride, b.from(q, 0), a.cols, alpha, add)
		}
	}
}

// AddLowerGram adds alpha·a·aᵀ to the tiles of m on and below the diagonal.
func (m *Matrix) AddLowerGram(alpha float64, a *Matrix) { m.AddLowerProduct(alpha, a, a) }

// AddLowerProduct is [Matrix.AddLowerGram] for a·bᵀ.
func (m *Matrix) AddLowerProduct(alpha float64, a, b *Matrix) {
	sameShape(m.rows == a.rows && m.cols == a.rows && a.rows == b.rows && a.cols == b.cols)
	for p, height := range blocks(0, a.Panels()) {
		for q := range p + height {
			active.product[height](m.from(p, q), m.stride, a.from(p, 0), a.stride, b.from(q, 0), a.cols, alpha, true)
		}
	}
}

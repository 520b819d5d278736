package linalg

import "math"

// Cholesky replaces the lower triangle of the symmetric matrix m by L, where
// m = L·Lᵀ, in n³/3 operations. It reads only the tiles on and below the
// diagonal, and makes their padding that of the identity. It reports false,
// leaving m arbitrary, if m is not positive definite.
//
// If known is not nil, it is the factor of a leading block of m. Its whole
// panels are taken over, and those of m are not read.
func (m *Matrix) Cholesky(known *Matrix) bool {
	sameShape(m.rows == m.cols)
	lanes, done := Lanes(), known.wholePanels()
	for p := range done {
		copy(m.Panel(p), known.Panel(p)[:(p+1)*lanes*lanes])
	}
	for i := m.rows; i < Padded(m.rows); i++ {
		for j := range i {
			m.Set(i, j, 0)
		}
		m.Set(i, i, 1)
	}
	// Row by row: a block of rows stays in the second-level cache while the
	// finished rows above it stream past once.
	for first, height := range blocks(done, m.Panels()) {
		for q := range first {
			active.solve[height](m.from(first, 0), m.stride, m.from(q, 0), q*lanes)
		}
		for p := first; p < first+height; p++ {
			panel := m.from(p, 0)
			for q := first; q < p; q++ {
				active.solve[1](panel, m.stride, m.from(q, 0), q*lanes)
			}
			active.product[1](m.from(p, p), m.stride, panel, m.stride, panel, p*lanes, -1, true)
			if !factorTile(m.from(p, p)) {
				return false
			}
		}
	}
	return true
}

// wholePanels is the number of panels without padding rows; nil has none.
func (m *Matrix) wholePanels() int {
	if m == nil {
		return 0
	}
	return m.rows / Lanes()
}

// factorTile is the Cholesky factorisation of one tile. It zeroes the upper triangle.
func factorTile(tile []float64) bool {
	lanes := Lanes()
	for j := range lanes {
		column := tile[j*lanes:][:lanes]
		if !(column[j] > 0) || math.IsInf(column[j], 0) {
			return false
		}
		clear(column[:j])
		scale := 1 / math.Sqrt(column[j])
		for i := j; i < lanes; i++ {
			column[i] *= scale
		}
		for k := j + 1; k < lanes; k++ {
			later := tile[k*lanes:][:lanes]
			for i := k; i < lanes; i++ {
				later[i] -= column[i] * column[k]
			}
		}
	}
	return true
}

// Solve replaces m by m·L⁻ᵀ, that is each row x by L⁻¹x, for a factor l from
// [Matrix.Cholesky].
func (m *Matrix) Solve(l *Matrix) {
	sameShape(m.cols == l.rows && l.rows == l.cols)
	for p, height := range blocks(0, m.Panels()) {
		for i := p; i < p+height; i++ {
			clear(m.Panel(i)[m.cols*Lanes():])
		}
		for q := range l.Panels() {
			active.solve[height](m.from(p, 0), m.stride, l.from(q, 0), q*Lanes())
		}
	}
}

// Upper is the upper-triangular matrix U = L⁻ᵀ for a Cholesky factor L, so that
// U·Uᵀ is the inverse of L·Lᵀ.
type Upper struct {
	m Matrix // zero for tall−1 tiles left of the diagonal, and arbitrary beyond
}

// Invert makes u the transposed inverse of the factor l, in n³/3 operations.
// If known is not nil, it is the same for a leading block of l.
func (u *Upper) Invert(l *Matrix, known *Upper) {
	m, lanes, done := &u.m, Lanes(), 0
	if known != nil {
		done = known.m.wholePanels()
	}
	m.Reset(l.rows, l.rows)
	tile := lanes * lanes
	for first, height := range blocks(0, m.Panels()) {
		for p := first; p < first+height; p++ {
			clear(m.Panel(p)[max(0, p-tall+1)*tile:])
			if p < done {
				copy(m.Panel(p)[p*tile:], known.m.Panel(p)[p*tile:done*tile])
				continue
			}
			for i := p * lanes; i < (p+1)*lanes; i++ {
				m.Set(i, i, 1)
			}
		}
		for q := max(first, done); q < m.Panels(); q++ {
			active.solve[height](m.from(first, first), m.stride, l.from(q, first), (q-first)*lanes)
		}
	}
}

// Bytes is the memory that u holds.
func (u *Upper) Bytes() int { return u.m.Bytes() }

// InverseDiagonal sets dst to the diagonal of U·Uᵀ.
func (u *Upper) InverseDiagonal(dst []float64) {
	lanes := Lanes()
	for p := range u.m.Panels() {
		panel := u.m.Panel(p)[p*lanes*lanes:]
		panelDots(dst[p*lanes:u.m.rows], panel, panel)
	}
}

// LowerInverse sets the tiles of m on and below the diagonal to alpha·U·Uᵀ, in
// n³/3 operations.
func (m *Matrix) LowerInverse(alpha float64, u *Upper) {
	a := &u.m
	m.Reset(a.rows, a.rows)
	for p, height := range blocks(0, a.Panels()) {
		for q := range p + height {
			active.product[height](m.from(p, q), m.stride, a.from(p, p), a.stride, a.from(q, p),
				Padded(a.rows)-p*Lanes(), alpha, false)
		}
	}
}

// BackSolve makes m the product a·Uᵀ, that is each row x of a times L⁻ᵀ. After
// [Matrix.Solve] it completes a multiplication by the inverse of L·Lᵀ.
func (m *Matrix) BackSolve(a *Matrix, u *Upper) {
	b := &u.m
	sameShape(a.cols == b.rows)
	m.Reset(a.rows, a.cols)
	for p, height := range blocks(0, a.Panels()) {
		for q := range b.Panels() {
			active.product[height](m.from(p, q), m.stride, a.from(p, q), a.stride, b.from(q, q), a.cols-q*Lanes(), 1, false)
		}
	}
}

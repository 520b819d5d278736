package linalg

// Matrix is a dense matrix stored in panels of [Lanes] rows. Within a panel
// each column is one vector, so entry (i, j) lies at j·Lanes + i mod Lanes of
// panel i / Lanes. Rows and columns are padded to whole tiles; unless a
// function says otherwise, the padding holds arbitrary values that no result
// depends on. The zero Matrix is empty and ready for [Matrix.Reset].
type Matrix struct {
	rows, cols int
	stride     int // floats from one panel to the next
	data       []float64
}

// Reset gives m a new shape and arbitrary contents, reusing its memory.
func (m *Matrix) Reset(rows, cols int) {
	m.rows, m.cols = rows, cols
	m.stride = Padded(cols) * Lanes()
	if m.stride%512 == 0 {
		m.stride += maxLanes // keeps neighbouring panels out of the same cache sets
	}
	size := panelsFor(rows) * m.stride
	if size > cap(m.data) {
		m.data = allocate(size)
	}
	m.data = m.data[:size]
}

// Zero gives m a new shape and fills it, padding too, with zeros.
func (m *Matrix) Zero(rows, cols int) {
	m.Reset(rows, cols)
	clear(m.data)
}

// Load makes m a copy of the row-major values, with zeros for padding.
func (m *Matrix) Load(values []float64, cols int) {
	m.Zero(len(values)/cols, cols)
	for i := range m.rows {
		m.SetRow(i, values[i*cols:][:cols])
	}
}

// LoadScaled is [Matrix.Load] with each column divided by its length.
func (m *Matrix) LoadScaled(values, lengths []float64) {
	m.Load(values, len(lengths))
	lanes := Lanes()
	for p := range m.Panels() {
		panel := m.Panel(p)
		for j, length := range lengths {
			for k := j * lanes; k < (j+1)*lanes; k++ {
				panel[k] /= length
			}
		}
	}
}

// Store copies m to dst in row-major order.
func (m *Matrix) Store(dst []float64) {
	for i := range m.rows {
		m.Row(dst[i*m.cols:][:m.cols], i)
	}
}

// Copy makes m a copy of a.
func (m *Matrix) Copy(a *Matrix) {
	m.Reset(a.rows, a.cols)
	copy(m.data, a.data)
}

// Transpose makes m the transpose of a.
func (m *Matrix) Transpose(a *Matrix) {
	m.Reset(a.cols, a.rows)
	for p := range m.Panels() {
		for q := range a.Panels() {
			transposeTile(m.from(p, q), a.from(q, p))
		}
	}
}

// MirrorLower makes a square matrix symmetric, from its tiles on and below the diagonal.
func (m *Matrix) MirrorLower() {
	sameShape(m.rows == m.cols)
	for p := range m.Panels() {
		for q := range p {
			transposeTile(m.from(q, p), m.from(p, q))
		}
	}
}

// transposeTile works in blocks of four by four, which need no bounds checks.
func transposeTile(dst, src []float64) {
	lanes := Lanes()
	for i := 0; i < lanes; i += 4 {
		for j := 0; j < lanes; j += 4 {
			from, to := src[j*lanes+i:], dst[i*lanes+j:]
			a, b, c, d := (*[4]float64)(from), (*[4]float64)(from[lanes:]), (*[4]float64)(from[2*lanes:]), (*[4]float64)(from[3*lanes:])
			for k := range 4 {
				column := (*[4]float64)(to[k*lanes:])
				column[0], column[1], column[2], column[3] = a[k], b[k], c[k], d[k]
			}
		}
	}
}

// Rows is the number of rows, padding left out.
func (m *Matrix) Rows() int { return m.rows }

// Cols is the number of columns, padding left out.
func (m *Matrix) Cols() int { return m.cols }

// Panels is the number of panels.
func (m *Matrix) Panels() int { return panelsFor(m.rows) }

// Bytes is the memory that m holds.
func (m *Matrix) Bytes() int { return 8 * cap(m.data) }

// Panel returns panel p, with its padding.
func (m *Matrix) Panel(p int) []float64 {
	return m.data[p*m.stride:][:Padded(m.cols)<<active.shift]
}

// LowerPanel returns the tiles of panel p on and left of the diagonal.
func (m *Matrix) LowerPanel(p int) []float64 { return m.Panel(p)[:(p+1)<<(2*active.shift)] }

// from returns the storage from the tile in panel p and tile column q onward.
func (m *Matrix) from(p, q int) []float64 { return m.data[p*m.stride+q<<(2*active.shift):] }

func (m *Matrix) index(i, j int) int {
	shift := active.shift & 7
	return i>>shift*m.stride + j<<shift + i&(1<<shift-1)
}

// At returns entry (i, j).
func (m *Matrix) At(i, j int) float64 { return m.data[m.index(i, j)] }

// Set sets entry (i, j).
func (m *Matrix) Set(i, j int, v float64) { m.data[m.index(i, j)] = v }

// Add adds v to entry (i, j).
func (m *Matrix) Add(i, j int, v float64) { m.data[m.index(i, j)] += v }

// SetRow sets the first entries of row i.
func (m *Matrix) SetRow(i int, values []float64) {
	row, lanes := m.data[m.index(i, 0):], Lanes()
	for j, v := range values {
		row[j*lanes] = v
	}
}

// AddRowTo adds the first entries of row i to dst.
func (m *Matrix) AddRowTo(dst []float64, i int) {
	row, lanes := m.data[m.index(i, 0):], Lanes()
	for j := range dst {
		dst[j] += row[j*lanes]
	}
}

// Row copies the first entries of row i to dst.
func (m *Matrix) Row(dst []float64, i int) {
	row, lanes := m.data[m.index(i, 0):], Lanes()
	for j := range dst {
		dst[j] = row[j*lanes]
	}
}

// ScaleRows multiplies row i by factors[i].
func (m *Matrix) ScaleRows(factors []float64) {
	lanes := Lanes()
	for p := range m.Panels() {
		panel, own := m.Panel(p), factors[p*lanes:min(m.rows, (p+1)*lanes)]
		for j := range m.cols {
			column := panel[j*lanes:][:len(own)]
			for i, factor := range own {
				column[i] *= factor
			}
		}
	}
}

// ScaleColumns multiplies column j by factors[j].
func (m *Matrix) ScaleColumns(factors []float64) {
	lanes := Lanes()
	for p := range m.Panels() {
		panel := m.Panel(p)
		for j, factor := range factors[:m.cols] {
			for i := j * lanes; i < (j+1)*lanes; i += 4 {
				v := (*[4]float64)(panel[i:])
				v[0], v[1], v[2], v[3] = factor*v[0], factor*v[1], factor*v[2], factor*v[3]
			}
		}
	}
}

// Ramp adds biases[j] to column j, and then replaces each entry a by (a + √(a² + 1) − 1)/2.
func (m *Matrix) Ramp(biases []float64) {
	for p := range m.Panels() {
		active.ramp(m.Panel(p), biases[:m.cols])
	}
}

// MultiplyEntries multiplies each entry of m by that of a.
func (m *Matrix) MultiplyEntries(a *Matrix) {
	sameShape(m.rows == a.rows && m.cols == a.cols)
	factors := a.data[:len(m.data)]
	for i := range m.data {
		m.data[i] *= factors[i]
	}
}

// RowSums sets dst[i] to the sum of row i, for as many rows as dst holds.
func (m *Matrix) RowSums(dst []float64) {
	lanes := Lanes()
	for i := range dst {
		row, sum := m.Panel(i / lanes)[i%lanes:], 0.0
		for j := range m.cols {
			sum += row[j*lanes]
		}
		dst[i] = sum
	}
}

// ClearPadding sets the padding rows and columns to zero.
func (m *Matrix) ClearPadding() {
	for p := range m.Panels() {
		clear(m.Panel(p)[m.cols*Lanes():])
	}
	for i := m.rows; i < Padded(m.rows); i++ {
		for j := range m.cols {
			m.Set(i, j, 0)
		}
	}
}

// ColumnSums returns alpha times the sum of each column.
func (m *Matrix) ColumnSums(alpha float64) []float64 {
	sums := make([]float64, m.cols)
	for j := range sums {
		for i := range m.rows {
			sums[j] += alpha * m.At(i, j)
		}
	}
	return sums
}

// RowDots sets dst[i] to the dot product of row i of a and row i of b.
func RowDots(dst []float64, a, b *Matrix) {
	sameShape(a.rows == b.rows && a.cols == b.cols)
	for p := range a.Panels() {
		panelDots(dst[p*Lanes():a.rows], a.Panel(p)[:a.cols*Lanes()], b.Panel(p))
	}
}

// panelDots stores the dot products of the rows of two panels, as many as dst holds.
func panelDots(dst, a, b []float64) {
	lanes := Lanes()
	for i := 0; i < lanes && i < len(dst); i += 4 {
		var s0, s1, s2, s3 float64
		for k := i; k < len(a); k += lanes {
			x, y := (*[4]float64)(a[k:]), (*[4]float64)(b[k:])
			s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
		}
		copy(dst[i:], []float64{s0, s1, s2, s3})
	}
}

// sameShape stops a programming error before it reaches the assembly.
func sameShape(ok bool) {
	if !ok {
		panic("linalg: the operands' shapes do not agree")
	}
}

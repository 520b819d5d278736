package linalg

// InverseFactor holds the last rows of a lower-triangular matrix R = L⁻¹, packed so that
// [InverseFactor.Norms] reads it front to back. It is safe for concurrent use.
type InverseFactor struct {
	size  int // of the whole triangle
	first int // the first panel that is kept
	data  []float64
}

// NewInverseFactor packs the rows of Uᵀ = L⁻¹ from the given one on.
func NewInverseFactor(u *Upper, from int) *InverseFactor {
	lanes, panels := Lanes(), u.m.Panels()
	r := &InverseFactor{size: u.m.rows, first: from / lanes}
	r.data = allocate(r.offset(panels))
	for p := r.first; p < panels; p++ {
		for q := range p + 1 {
			transposeTile(r.data[r.offset(p)+q*lanes*lanes:], u.m.from(q, p))
		}
	}
	for i := range from % lanes {
		for k := i; k < r.offset(r.first+1); k += lanes {
			r.data[k] = 0
		}
	}
	return r
}

// PackLower packs any lower triangle as R. It zeroes the padding of m, which must be zero above the diagonal.
func PackLower(m *Matrix) *InverseFactor {
	sameShape(m.rows == m.cols)
	m.ClearPadding()
	r := &InverseFactor{size: m.rows}
	r.data = allocate(r.offset(m.Panels()))
	for p := range m.Panels() {
		copy(r.data[r.offset(p):], m.LowerPanel(p))
	}
	return r
}

// offset is where panel p starts; the panel before it is p tiles wide.
func (r *InverseFactor) offset(p int) int {
	return (p*(p+1) - r.first*(r.first+1)) / 2 << (2 * active.shift)
}

// Bytes is the memory that r holds.
func (r *InverseFactor) Bytes() int { return 8 * len(r.data) }

// Block is the most rows to give [InverseFactor.Norms] at once if they and a block of a
// factor of about a thousand rows are to share the second-level cache.
func Block() int { return 8 * Lanes() }

// Norms sets dst[i] to ‖R·x‖² for row i of x, in size² operations a row. The
// result for a row does not depend on the others, to the last bit. The padding
// columns of x are zeroed, and sums is working space.
func (r *InverseFactor) Norms(dst []float64, x, sums *Matrix) {
	sameShape(x.cols == r.size)
	lanes, panels := Lanes(), panelsFor(r.size)
	sums.Zero(x.rows, lanes)
	for q := range x.Panels() {
		clear(x.Panel(q)[x.cols*lanes:])
	}
	// The panels that do not make up a tall block are the first, which are short.
	p := r.first
	for ; (panels-p)%tall != 0; p++ {
		for q := range x.Panels() {
			active.norms[1](sums.Panel(q), r.data[r.offset(p):], x.Panel(q), (p+1)*lanes, r.data, 0)
		}
	}
	// While one block meets every panel of x, the next is fetched from memory.
	pace := min((tall*lanes+x.Panels()-1)/max(x.Panels(), 1), maxLanes)
	for ; p < panels; p += tall {
		block, depth, ahead := r.data[r.offset(p):], (p+1)*lanes, r.data[r.offset(p+tall):]
		for q := range x.Panels() {
			if rows := x.rows - q*lanes; rows > lanes/2 {
				active.norms[tall](sums.Panel(q), block, x.Panel(q), depth, ahead, pace)
			} else {
				for i := 0; i < rows; i += 2 {
					active.normsNarrow(sums.Panel(q)[i*lanes:], block, x.Panel(q)[i:], depth, ahead, pace)
				}
			}
			ahead = ahead[min(len(ahead), pace*depth):]
		}
	}
	for i := range dst[:x.rows] {
		dst[i] = 0
		for _, v := range sums.Panel(i / lanes)[i%lanes*lanes:][:lanes] {
			dst[i] += v
		}
	}
}

// Whiten makes m the product x·Rᵀ, that is each row x by L⁻¹x, for a factor that was packed whole. The padding columns of x are zeroed.
func (r *InverseFactor) Whiten(m, x *Matrix) {
	sameShape(x.cols == r.size && r.first == 0)
	m.Reset(x.rows, x.cols)
	for q := range x.Panels() {
		clear(x.Panel(q)[x.cols*Lanes():])
	}
	for p := range panelsFor(r.size) {
		for q, height := range blocks(0, x.Panels()) {
			active.product[height](m.from(q, p), m.stride, x.from(q, 0), x.stride, r.data[r.offset(p):], (p+1)*Lanes(), 1, false)
		}
	}
}

// BackSolve makes m the product x·R. After [InverseFactor.Whiten] it completes a multiplication by the inverse of L·Lᵀ.
func (r *InverseFactor) BackSolve(m, x *Matrix) {
	sameShape(x.cols == r.size && r.first == 0)
	lanes, panels := Lanes(), panelsFor(r.size)
	m.Reset(x.rows, x.cols)
	column := make([]float64, panels*lanes*lanes) // a panel of Rᵀ, from the diagonal on
	for p := range panels {
		for below := p; below < panels; below++ {
			transposeTile(column[(below-p)*lanes*lanes:], r.data[r.offset(below)+p*lanes*lanes:])
		}
		for q, height := range blocks(0, x.Panels()) {
			active.product[height](m.from(q, p), m.stride, x.from(q, p), x.stride, column, r.size-p*lanes, 1, false)
		}
	}
}

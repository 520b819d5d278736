package main

import (
	"fmt"
	"slices"
)

// tile is a block of A·Bᵀ held in registers. Three panels by four columns take
// 24 of the 32, a column of A six, and one of B the last two.
type tile struct {
	*routine
	a       []general // one pointer per panel of A
	b       general
	sums    [][]vector // [panel][column]
	loaded  []vector   // the current column of each panel of A
	factors vector     // the current column of B
}

func (r *routine) newTile(a []general, columns int) *tile {
	t := &tile{routine: r, a: a, b: r.pointer("b")}
	for range a {
		sums := r.vectors(columns)
		r.zero(sums...)
		t.sums = append(t.sums, sums)
	}
	t.loaded, t.factors = r.vectors(len(a)), r.vector()
	return t
}

// panelPointers returns pointers to consecutive panels of a matrix.
func (r *routine) panelPointers(slice, stride string, panels int) []general {
	pointers := []general{r.pointer(slice)}
	if panels == 1 {
		return pointers
	}
	gap := r.byteCount(stride)
	for len(pointers) < panels {
		pointers = append(pointers, r.beyond(pointers[len(pointers)-1], gap))
	}
	return pointers
}

// steps adds n outer products to the panels from first on, and moves the
// pointers past them.
func (t *tile) steps(n, first int) {
	for step := range n {
		offset := step * vectorBytes
		if len(t.sums[0]) == lanes {
			t.load(t.factors, t.b, offset)
		} else { // b may point into the middle of a column, so a whole one could overrun
			t.emit("FMOVQ %d(R%d), F%d", offset, t.b, t.factors[0])
		}
		for p := first; p < len(t.a); p++ {
			t.load(t.loaded[p], t.a[p], offset)
		}
		for p := first; p < len(t.a); p++ {
			for column, sum := range t.sums[p] {
				t.addProductByLane(sum, t.loaded[p], t.factors, column)
			}
		}
	}
	t.advance(n*vectorBytes, t.a[first:]...)
	t.advance(n*vectorBytes, t.b)
}

// unroll is the number of outer products in one turn of the main loop. It
// divides the width of a tile.
const unroll = 4

// turn is one turn of the main loop. It asks for the part of B that is a few turns
// ahead, which is often the only operand that is not yet in the second-level cache.
func (t *tile) turn() {
	for line := 0; line < unroll*vectorBytes; line += 64 {
		t.emit("PRFM %d(R%d), PLDL1KEEP", 1024+line, t.b)
	}
	t.steps(unroll, 0)
}

func (o *output) product(panels int) {
	r := o.begin(fmt.Sprint("product", panels),
		"c []float64, cStride int, a []float64, aStride int, b []float64, depth int, alpha float64, add bool")
	t := r.newTile(r.panelPointers("a", "aStride", panels), lanes)
	depth := r.integer("depth")
	r.loop("many", depth, unroll, t.turn)
	r.loop("one", depth, 1, func() { t.steps(1, 0) })

	c, alpha, add := r.panelPointers("c", "cStride", panels), t.factors, r.general()
	r.float(alpha[0], "alpha")
	r.emit("MOVBU %s, R%d", r.argument("add", "", 0), add)
	r.emit("CBNZ R%d, add", add)
	for p, sums := range t.sums {
		for column, sum := range sums {
			r.multiplyByLane(sum, sum, alpha, 0)
			r.store(sum, c[p], column*vectorBytes)
		}
	}
	r.emit("RET")

	r.label("add")
	for p, old := range t.loaded {
		for column, sum := range t.sums[p] {
			r.load(old, c[p], column*vectorBytes)
			r.addProductByLane(old, sum, alpha, 0)
			r.store(old, c[p], column*vectorBytes)
		}
	}
	r.end()
}

func (o *output) solve(panels int) {
	r := o.begin(fmt.Sprint("solve", panels), "a []float64, aStride int, b []float64, depth int")
	t := r.newTile(r.panelPointers("a", "aStride", panels), lanes)
	r.loop("many", r.integer("depth"), unroll, t.turn)

	// The pointers now rest on the tile of A to solve for and on B's diagonal tile.
	// The registers that held A are free, and each solved column replaces its sum.
	spare := slices.Concat(t.loaded, r.vectors(3-panels))
	given, floor, reciprocal := spare[0], spare[1], spare[2]
	r.fill(floor, 1e-60)
	for column := range lanes {
		offset := column * vectorBytes
		r.emit("FMOVD $1.0, F%d", reciprocal[0])
		r.emit("FMOVD %d(R%d), F%d", offset+8*column, t.b, reciprocal[1])
		r.emit("FDIVD F%d, F%d", reciprocal[1], reciprocal[0])
		r.load(t.factors, t.b, offset)
		for p, sums := range t.sums {
			x := sums[column]
			r.load(given, t.a[p], offset)
			r.subtract(x, given, x)
			r.multiplyByLane(x, x, reciprocal, 0)
			r.flush(x, floor)
			r.store(x, t.a[p], offset)
			for later := column + 1; later < lanes; later++ {
				r.addProductByLane(sums[later], x, t.factors, later)
			}
		}
	}
	r.end()
}

// norms gives each column the same operations in the same order, however many
// columns there are. So the narrow routine rounds as the wide one does.
func (o *output) norms(name string, panels, columns int) {
	r := o.begin(name, "sums, a, b []float64, depth int, ahead []float64, pace int")
	depth, a := r.integer("depth"), []general{r.pointer("a")}
	for p := range panels - 1 { // each panel of a packed triangle is a tile longer than the last
		next := r.general()
		r.emit("ADD $%d, R%d, R%d", p*lanes, depth, next)
		r.emit("ADD R%d<<5, R%d, R%[1]d", next, a[p]) // a column takes 2⁵ bytes
		a = append(a, next)
	}
	t := r.newTile(a, columns)
	ahead, pace := r.pointer("ahead"), r.byteCount("pace")
	r.loop("many", depth, unroll, func() {
		for range unroll {
			r.emit("PRFM (R%d), PLDL2KEEP", ahead)
			r.advanceBy(pace, ahead)
		}
		t.steps(unroll, 0)
	})
	for first := 1; first < panels; first++ {
		t.steps(lanes, first)
	}

	totals, total := r.pointer("sums"), t.factors
	for column := range columns {
		r.load(total, totals, column*vectorBytes)
		for _, sums := range t.sums {
			r.addProduct(total, sums[column], sums[column])
		}
		r.store(total, totals, column*vectorBytes)
	}
	r.end()
}

// peak keeps every FMA unit busy, and its loop touches no memory.
func (o *output) peak() {
	r := o.begin("peak", "turns int")
	sums, x := r.vectors(12), r.constant(1/6.0)
	r.zero(sums...)
	r.loop("turn", r.integer("turns"), 1, func() {
		for _, sum := range sums {
			r.addProduct(sum, x, x)
		}
	})
	r.end()
}

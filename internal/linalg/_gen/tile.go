package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tile is a block of A·Bᵀ held in registers. Three panels by one vector's
// worth of columns take 12 of AVX2's 16 registers and 24 of AVX-512's 32.
type tile struct {
	*target
	a       []reg.Register // one pointer per panel of A
	b       reg.Register
	sums    [][]reg.VecPhysical // [panel][column]
	loaded  []reg.VecPhysical   // the current column of each panel of A
	scalars []reg.VecPhysical   // broadcast entries of B
}

func (t *target) newTile(a []reg.Register, columns int) *tile {
	k := &tile{target: t, a: a, b: pointer("b")}
	for range a {
		sums := t.vectors(columns)
		zero(sums...)
		k.sums = append(k.sums, sums)
	}
	k.loaded = t.vectors(len(a))
	k.scalars = t.vectors(min(2, t.registers-t.used))
	return k
}

// panelPointers returns pointers to consecutive panels of a matrix.
func panelPointers(slice, stride string, panels int) []reg.Register {
	pointers := []reg.Register{pointer(slice)}
	if panels == 1 {
		return pointers
	}
	gap := byteCount(stride)
	for len(pointers) < panels {
		next := clone(pointers[len(pointers)-1])
		build.ADDQ(gap, next)
		pointers = append(pointers, next)
	}
	return pointers
}

// steps adds n outer products to the panels from first on, and moves the
// pointers past them.
func (k *tile) steps(n, first int) {
	for step := range n {
		offset := step * k.bytes()
		for p := first; p < len(k.a); p++ {
			build.VMOVUPD(at(k.a[p], offset), k.loaded[p])
		}
		for column := range k.sums[0] {
			scalar := k.scalars[column%len(k.scalars)]
			build.VBROADCASTSD(at(k.b, offset+8*column), scalar)
			for p := first; p < len(k.a); p++ {
				build.VFMADD231PD(k.loaded[p], scalar, k.sums[p][column])
			}
		}
	}
	advance(n*k.bytes(), k.a[first:]...)
	advance(n*k.bytes(), k.b)
}

// unroll is the number of outer products in one turn of the main loop. It
// divides every vector width.
const unroll = 4

// fetchB asks for the part of B that is a few turns ahead, which is often the
// only operand that is not yet in the second-level cache.
func (k *tile) fetchB() {
	for line := 0; line < unroll*k.bytes(); line += 64 {
		build.PREFETCHT0(at(k.b, 1024+line))
	}
}

func (t *target) product(panels int) {
	t.begin(fmt.Sprint("product", panels),
		"c []float64, cStride int, a []float64, aStride int, b []float64, depth int, alpha float64, add bool")
	k := t.newTile(panelPointers("a", "aStride", panels), t.lanes)
	depth := integer("depth")
	loop("many", depth, unroll, func() {
		k.fetchB()
		k.steps(unroll, 0)
	})
	loop("one", depth, 1, func() { k.steps(1, 0) })

	c := panelPointers("c", "cStride", panels)
	alpha := k.scalars[0]
	broadcast("alpha", alpha)
	store := func(scale func(old operand.Mem, sum reg.VecPhysical)) {
		for p, sums := range k.sums {
			for column, sum := range sums {
				place := at(c[p], column*t.bytes())
				scale(place, sum)
				build.VMOVUPD(sum, place)
			}
		}
		t.end()
	}
	add := build.Load(build.Param("add"), build.GP8())
	build.TESTB(add, add)
	build.JNZ(operand.LabelRef("add"))
	store(func(_ operand.Mem, sum reg.VecPhysical) { build.VMULPD(alpha, sum, sum) })
	build.Label("add")
	store(func(old operand.Mem, sum reg.VecPhysical) { build.VFMADD213PD(old, alpha, sum) })
}

func (t *target) solve(panels int) {
	t.begin(fmt.Sprint("solve", panels), "a []float64, aStride int, b []float64, depth int")
	k := t.newTile(panelPointers("a", "aStride", panels), t.lanes)
	loop("many", integer("depth"), unroll, func() {
		k.fetchB()
		k.steps(unroll, 0)
	})

	// The pointers now rest on the tile of A to solve for and on B's diagonal tile.
	scalar := k.scalars[0]
	for column := range t.lanes {
		offset := column * t.bytes()
		build.VMOVSD(constant(1), scalar.AsX())
		build.VDIVSD(at(k.b, offset+8*column), scalar.AsX(), scalar.AsX())
		build.VBROADCASTSD(scalar.AsX(), scalar)
		for p, x := range k.loaded {
			build.VMOVUPD(at(k.a[p], offset), x)
			build.VSUBPD(k.sums[p][column], x, x)
			build.VMULPD(scalar, x, x)
			flush(1e-60, x)
			build.VMOVUPD(x, at(k.a[p], offset))
		}
		for later := column + 1; later < t.lanes; later++ {
			build.VBROADCASTSD(at(k.b, offset+8*later), scalar)
			for p, x := range k.loaded {
				build.VFMADD231PD(x, scalar, k.sums[p][later])
			}
		}
	}
	t.end()
}

func (t *target) norms(name string, panels, columns int) {
	t.begin(name, "sums, a, b []float64, depth int, ahead []float64, pace int")
	depth := integer("depth")
	size := clone(depth)
	build.IMUL3Q(operand.U32(t.bytes()), size, size)
	a := []reg.Register{pointer("a")}
	for len(a) < panels { // each panel of a packed triangle is a tile longer than the last
		next := clone(a[len(a)-1])
		build.ADDQ(size, next)
		advance(t.lanes*t.bytes(), size)
		a = append(a, next)
	}
	k := t.newTile(a, columns)
	ahead, pace := pointer("ahead"), byteCount("pace")
	loop("many", depth, unroll, func() {
		for range unroll {
			build.PREFETCHT1(at(ahead, 0))
			build.ADDQ(pace, ahead)
		}
		k.steps(unroll, 0)
	})
	for first := 1; first < panels; first++ {
		k.steps(t.lanes, first)
	}

	sums, total := pointer("sums"), k.scalars[0]
	for column := range columns {
		place := at(sums, column*t.bytes())
		build.VMOVUPD(place, total)
		for p := range panels {
			build.VFMADD231PD(k.sums[p][column], k.sums[p][column], total)
		}
		build.VMOVUPD(total, place)
	}
	t.end()
}

// peak keeps both FMA units busy and touches no memory.
func (t *target) peak() {
	t.begin("peak", "turns int")
	sums, x := t.vectors(12), t.vector()
	zero(sums...)
	build.VMOVUPD(constant(1/6.0), x)
	loop("turn", integer("turns"), 1, func() {
		for _, sum := range sums {
			build.VFMADD231PD(x, x, sum)
		}
	})
	t.end()
}

// Command gen writes the amd64 SIMD routines of package linalg. Each is described
// once, for a vector of any width, and emitted for AVX2+FMA and for AVX-512.
// The plain-Go routines in ../generic.go say what each one computes.
package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("amd64,!noasm")
	for _, t := range []*target{
		{name: "AVX2", lanes: 4, registers: 16, spec: reg.S256},
		{name: "AVX512", lanes: 8, registers: 32, spec: reg.S512},
	} {
		for _, panels := range []int{1, 3} {
			t.product(panels)
			t.solve(panels)
			t.norms(fmt.Sprint("norms", panels), panels, t.lanes)
		}
		t.norms("normsNarrow", 3, 2)
		t.distances()
		t.pointDistances()
		t.spread()
		t.bisect()
		t.within()
		t.taper()
		t.ramp()
		t.waves()
		for _, s := range kernels {
			t.correlation(s)
			t.slope(s)
		}
		t.peak()
	}
	build.Generate()
}

// target is an instruction set. Vector registers are handed out by hand so
// that an AVX2 routine can never spill into the sixteen that only AVX-512 has.
type target struct {
	name      string
	lanes     int
	registers int
	spec      reg.Spec
	used      int // vector registers taken by the current function
}

// bytes is the size of one vector.
func (t *target) bytes() int { return 8 * t.lanes }

func (t *target) begin(name, parameters string) {
	build.TEXT(name+t.name, attr.NOSPLIT, "func("+parameters+")")
	build.Pragma("noescape")
	t.used = 0
}

func (t *target) end() {
	build.VZEROUPPER()
	build.RET()
}

func (t *target) vector() reg.VecPhysical {
	if t.used == t.registers {
		panic("out of vector registers for " + t.name)
	}
	t.used++
	return reg.Vector.Lookup(reg.Index(t.used-1), t.spec).(reg.VecPhysical)
}

func (t *target) vectors(n int) []reg.VecPhysical {
	vs := make([]reg.VecPhysical, n)
	for i := range vs {
		vs[i] = t.vector()
	}
	return vs
}

func zero(vs ...reg.VecPhysical) {
	for _, v := range vs {
		build.VXORPD(v, v, v)
	}
}

var constants = map[float64]operand.Mem{}

// constant returns a read-only vector with v in every lane.
func constant(v float64) operand.Mem {
	if m, ok := constants[v]; ok {
		return m
	}
	m := build.GLOBL(fmt.Sprintf("c%016x", math.Float64bits(v)), attr.RODATA|attr.NOPTR)
	for lane := range 8 {
		build.DATA(8*lane, operand.U64(math.Float64bits(v)))
	}
	constants[v] = m
	return m
}

// flush rounds away whatever in v is below 2⁻⁵³ of the floor.
func flush(floor float64, v reg.VecPhysical) {
	build.VADDPD(constant(floor), v, v)
	build.VSUBPD(constant(floor), v, v)
}

func pointer(slice string) reg.Register { return build.Load(build.Param(slice).Base(), build.GP64()) }
func length(slice string) reg.Register  { return build.Load(build.Param(slice).Len(), build.GP64()) }
func integer(name string) reg.Register  { return build.Load(build.Param(name), build.GP64()) }

// byteCount loads a count of floats as a count of bytes.
func byteCount(name string) reg.Register {
	r := integer(name)
	build.SHLQ(operand.U8(3), r)
	return r
}

func broadcast(name string, v reg.VecPhysical) {
	parameter, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	build.VBROADCASTSD(parameter.Addr, v)
}

func clone(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func advance(bytes int, pointers ...reg.Register) {
	for _, p := range pointers {
		build.ADDQ(operand.U32(bytes), p)
	}
}

// loop emits body once for every whole step in count, and leaves the
// remainder in count.
func loop(label string, count reg.Register, step int, body func()) {
	build.CMPQ(count, operand.U32(step))
	build.JL(operand.LabelRef(label + "Done"))
	build.Label(label)
	body()
	build.SUBQ(operand.U32(step), count)
	build.CMPQ(count, operand.U32(step))
	build.JGE(operand.LabelRef(label))
	build.Label(label + "Done")
}

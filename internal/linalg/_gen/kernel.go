package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// kernel is a correlation function p(s)·exp(−s), where s is rate·r² or its root.
// Polynomials are listed from the highest power down.
type kernel struct {
	name  string
	rate  float64
	root  bool
	value []float64
	slope []float64 // −2 dρ/d(r²) over exp(−s); nil stands for 1/s
}

var kernels = []kernel{
	{"SE", 0.5, false, []float64{1}, []float64{1}},
	{"Matern52", 5, true, []float64{1 / 3.0, 1, 1}, []float64{5 / 3.0, 5 / 3.0}},
	{"Matern32", 3, true, []float64{1, 1}, []float64{3}},
	{"Matern12", 1, true, []float64{1}, nil},
}

// stream is the state of one vector on its way through a kernel. Several are
// interleaved, because each is one long chain of dependent instructions.
type stream struct{ s, power, rest, result reg.VecPhysical }

type streams []stream

func (ss streams) each(emit func(stream)) {
	for _, v := range ss {
		emit(v)
	}
}

// decay sets result to exp(−s) = 2ⁿ·exp(rest), with n the integer nearest to
// −s/ln 2. As |rest| ≤ ½ ln 2, twelve Taylor terms are good to 2·10⁻¹⁶.
func (ss streams) decay() {
	const (
		rounder = 3 << 51 // adding it leaves the nearest integer in the low bits
		ln2High = 2977044471.0 / (1 << 32)
		terms   = 12
	)
	ss.each(func(v stream) {
		build.VMOVUPD(constant(rounder), v.power)
		build.VFNMADD231PD(constant(math.Log2E), v.s, v.power)
		build.VSUBPD(constant(rounder), v.power, v.result)
		build.VMOVAPD(v.s, v.rest)
		build.VFNMSUB231PD(constant(ln2High), v.result, v.rest)
		build.VFNMADD231PD(constant(math.Ln2-ln2High), v.result, v.rest)
		build.VMOVUPD(constant(1/factorial(terms)), v.result)
	})
	for k := terms - 1; k >= 0; k-- {
		ss.each(func(v stream) { build.VFMADD213PD(constant(1/factorial(k)), v.rest, v.result) })
	}
	ss.each(func(v stream) {
		build.VPSLLQ(operand.U8(52), v.power, v.power)
		build.VPADDQ(v.power, v.result, v.result)
	})
}

func factorial(n int) float64 {
	if n == 0 {
		return 1
	}
	return float64(n) * factorial(n-1)
}

// times multiplies result by a polynomial in s, or divides it by s.
func (v stream) times(polynomial []float64) {
	if polynomial == nil {
		build.VMAXPD(constant(1e-12), v.s, v.s)
		build.VDIVPD(v.s, v.result, v.result)
		return
	}
	if len(polynomial) == 1 && polynomial[0] == 1 {
		return
	}
	build.VMOVUPD(constant(polynomial[0]), v.rest)
	for _, c := range polynomial[1:] {
		build.VFMADD213PD(constant(c), v.s, v.rest)
	}
	build.VMULPD(v.rest, v.result, v.result)
}

// sweep emits the loop dst[i] = polynomial(s)·exp(−s)·factor.
func (t *target) sweep(s kernel, polynomial []float64, factor func(dst operand.Mem) operand.Op) {
	ss := make(streams, 4) // all of AVX2's registers
	for i := range ss {
		ss[i] = stream{t.vector(), t.vector(), t.vector(), t.vector()}
	}
	dst, r2 := pointer("dst"), pointer("r2")
	loop("next", length("dst"), len(ss)*t.lanes, func() {
		for i, v := range ss {
			build.VMOVUPD(at(r2, i*t.bytes()), v.s)
			build.VMULPD(constant(s.rate), v.s, v.s)
			if s.root {
				build.VSQRTPD(v.s, v.s)
			}
			build.VMINPD(constant(100), v.s, v.s)
		}
		ss.decay()
		for i, v := range ss {
			place := at(dst, i*t.bytes())
			v.times(polynomial)
			flush(1e-20, v.result)
			build.VMULPD(factor(place), v.result, v.result)
			build.VMOVUPD(v.result, place)
		}
		advance(len(ss)*t.bytes(), dst, r2)
	})
	t.end()
}

func (t *target) correlation(s kernel) {
	t.begin("correlation"+s.name, "dst, r2 []float64, scale float64")
	scale, passing := build.AllocLocal(t.bytes()), t.vector()
	broadcast("scale", passing)
	build.VMOVUPD(passing, scale)
	t.used = 0
	t.sweep(s, s.value, func(operand.Mem) operand.Op { return scale })
}

func (t *target) slope(s kernel) {
	t.begin("slope"+s.name, "dst, r2 []float64")
	t.sweep(s, s.slope, func(dst operand.Mem) operand.Op { return dst })
}

package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (t *target) distances() {
	t.begin("distances", "dst, panel, points []float64, stride, dims int")
	dst, points, stride := pointer("dst"), pointer("points"), byteCount("stride")
	sums, mine, gaps := t.vectors(t.lanes), t.vector(), t.vectors(2)
	loop("tile", length("dst"), t.lanes*t.lanes, func() {
		zero(sums...)
		panel, theirs := pointer("panel"), clone(points)
		loop("dim", integer("dims"), 1, func() {
			build.VMOVUPD(at(panel, 0), mine)
			for k, sum := range sums {
				gap := gaps[k%2]
				build.VBROADCASTSD(at(theirs, 8*k), gap)
				build.VSUBPD(mine, gap, gap)
				build.VFMADD231PD(gap, gap, sum)
			}
			advance(t.bytes(), panel, theirs)
		})
		for k, sum := range sums {
			build.VMOVUPD(sum, at(dst, k*t.bytes()))
		}
		advance(t.lanes*t.bytes(), dst)
		build.ADDQ(stride, points)
	})
	t.end()
}

func (t *target) pointDistances() {
	t.begin("pointDistances", "dst, point, points []float64, stride int")
	dst, points, stride := pointer("dst"), pointer("points"), byteCount("stride")
	sum, gap := t.vector(), t.vector()
	loop("panel", length("dst"), t.lanes, func() {
		zero(sum)
		point, theirs := pointer("point"), clone(points)
		loop("dim", length("point"), 1, func() {
			build.VBROADCASTSD(at(point, 0), gap)
			build.VSUBPD(at(theirs, 0), gap, gap)
			build.VFMADD231PD(gap, gap, sum)
			advance(8, point)
			advance(t.bytes(), theirs)
		})
		build.VMOVUPD(sum, at(dst, 0))
		advance(t.bytes(), dst)
		build.ADDQ(stride, points)
	})
	t.end()
}

func (t *target) spread() {
	t.begin("spread", "sums, weights, panel, points []float64, stride, dims int")
	weights, points, stride := pointer("weights"), pointer("points"), byteCount("stride")
	held, mine, gap, totals := t.vectors(t.lanes), t.vector(), t.vector(), t.vectors(2)
	loop("tile", length("weights"), t.lanes*t.lanes, func() {
		for k, weight := range held {
			build.VMOVUPD(at(weights, k*t.bytes()), weight)
		}
		sums, panel, theirs := pointer("sums"), pointer("panel"), clone(points)
		loop("dim", integer("dims"), 1, func() {
			build.VMOVUPD(at(panel, 0), mine)
			zero(totals...)
			for k, weight := range held {
				build.VBROADCASTSD(at(theirs, 8*k), gap)
				build.VSUBPD(mine, gap, gap)
				build.VMULPD(gap, gap, gap)
				build.VFMADD231PD(gap, weight, totals[k%2])
			}
			build.VADDPD(totals[1], totals[0], totals[0])
			build.VADDPD(at(sums, 0), totals[0], totals[0])
			build.VMOVUPD(totals[0], at(sums, 0))
			advance(t.bytes(), sums, panel, theirs)
		})
		advance(t.lanes*t.bytes(), weights)
		build.ADDQ(stride, points)
	})
	t.end()
}

// tally is what within keeps for each lane, in the order that it stores them.
type tally struct{ count, sum, inside, outside reg.VecPhysical }

func (t *target) within() {
	const lessOrEqual, greater = operand.U8(2), operand.U8(14)
	t.begin("within", "tallies, limits, r2, values []float64")
	limit, one, x, value, mask, kept := t.vector(), t.vector(), t.vector(), t.vector(), t.vector(), t.vector()
	build.VMOVUPD(at(pointer("limits"), 0), limit)
	build.VMOVUPD(constant(1), one)
	var chains [2]tally // two, to hide the latency of the additions
	for i := range chains {
		c := tally{t.vector(), t.vector(), t.vector(), t.vector()}
		zero(c.count, c.sum, c.inside)
		build.VMOVUPD(constant(math.MaxFloat64), c.outside)
		chains[i] = c
	}
	r2, values := pointer("r2"), pointer("values")
	step := func(n int) {
		for i, c := range chains[:n] {
			build.VMOVUPD(at(r2, i*t.bytes()), x)
			build.VBROADCASTSD(at(values, 8*i), value)
			if t.spec == reg.S512 {
				build.VCMPPD(lessOrEqual, limit, x, reg.K1)
				build.VCMPPD(greater, limit, x, reg.K2)
				build.VADDPD(one, c.count, reg.K1, c.count)
				build.VADDPD(value, c.sum, reg.K1, c.sum)
				build.VMAXPD(x, c.inside, reg.K1, c.inside)
				build.VMINPD(x, c.outside, reg.K2, c.outside)
				continue
			}
			build.VCMPPD(lessOrEqual, limit, x, mask)
			build.VANDPD(one, mask, kept)
			build.VADDPD(kept, c.count, c.count)
			build.VANDPD(value, mask, kept)
			build.VADDPD(kept, c.sum, c.sum)
			build.VANDPD(x, mask, kept)
			build.VMAXPD(kept, c.inside, c.inside)
			build.VORPD(x, mask, kept) // a NaN where x is inside, which VMINPD passes over
			build.VMINPD(c.outside, kept, c.outside)
		}
		advance(n*t.bytes(), r2)
		advance(n*8, values)
	}
	left := length("values")
	loop("two", left, 2, func() { step(2) })
	loop("one", left, 1, func() { step(1) })

	a, b := chains[0], chains[1]
	build.VADDPD(b.count, a.count, a.count)
	build.VADDPD(b.sum, a.sum, a.sum)
	build.VMAXPD(b.inside, a.inside, a.inside)
	build.VMINPD(b.outside, a.outside, a.outside)
	tallies := pointer("tallies")
	for i, v := range []reg.VecPhysical{a.count, a.sum, a.inside, a.outside} {
		build.VMOVUPD(v, at(tallies, i*t.bytes()))
	}
	t.end()
}

func (t *target) taper() {
	t.begin("taper", "sums, limits, r2, values []float64")
	limit, nothing, weight, value := t.vector(), t.vector(), t.vector(), t.vector()
	weights, totals := t.vectors(2), t.vectors(2) // two chains, to hide the latency of the additions
	build.VMOVUPD(at(pointer("limits"), 0), limit)
	zero(nothing, weights[0], weights[1], totals[0], totals[1])
	r2, values := pointer("r2"), pointer("values")
	step := func(n int) {
		for i := range n {
			build.VSUBPD(at(r2, i*t.bytes()), limit, weight)
			build.VMAXPD(nothing, weight, weight)
			build.VBROADCASTSD(at(values, 8*i), value)
			build.VADDPD(weight, weights[i], weights[i])
			build.VFMADD231PD(weight, value, totals[i])
		}
		advance(n*t.bytes(), r2)
		advance(n*8, values)
	}
	left := length("values")
	loop("two", left, 2, func() { step(2) })
	loop("one", left, 1, func() { step(1) })
	sums := pointer("sums")
	for i, chains := range [][]reg.VecPhysical{weights, totals} {
		build.VADDPD(chains[1], chains[0], chains[0])
		build.VMOVUPD(chains[0], at(sums, i*t.bytes()))
	}
	t.end()
}

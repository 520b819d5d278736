package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// bisect works on the limits' bits as integers, where adding 2⁵² doubles a number.
func (t *target) bisect() {
	const greaterOrEqual, steps = operand.U8(13), 14
	t.begin("bisect", "limits, r2 []float64, k int")
	limit, k, step, one, mask, other := t.vector(), t.vector(), t.vector(), t.vector(), t.vector(), t.vector()
	counts, limits := t.vectors(4), pointer("limits")
	build.VMOVUPD(at(limits, 0), limit)
	broadcast("k", k)
	build.VMOVUPD(constant(math.Float64frombits(1<<52)), step)
	build.VMOVUPD(constant(math.Float64frombits(1)), one)
	stepsLeft := build.GP64()
	build.MOVQ(operand.U32(steps), stepsLeft)
	loop("step", stepsLeft, 1, func() {
		zero(counts...)
		r2, left := pointer("r2"), length("r2")
		count := func(n int) {
			for i, c := range counts[:n] {
				if t.spec == reg.S512 {
					build.VCMPPD(greaterOrEqual, at(r2, i*t.bytes()), limit, reg.K1)
					build.VPADDQ(one, c, reg.K1, c)
				} else {
					build.VCMPPD(greaterOrEqual, at(r2, i*t.bytes()), limit, mask)
					build.VPSUBQ(mask, c, c)
				}
			}
			advance(n*t.bytes(), r2)
		}
		loop("four", left, 4*t.lanes, func() { count(4) })
		loop("one", left, t.lanes, func() { count(1) })
		for _, c := range counts[1:] {
			build.VPADDQ(c, counts[0], counts[0])
		}
		if t.spec == reg.S512 {
			build.VPCMPGTQ(counts[0], k, reg.K1) // too few
			build.VPCMPGTQ(k, counts[0], reg.K2)
			build.VPADDQ(step, limit, reg.K1, limit)
			build.VPSUBQ(step, limit, reg.K2, limit)
			build.KORTESTW(reg.K1, reg.K2)
		} else {
			build.VPCMPGTQ(counts[0], k, mask) // too few
			build.VPCMPGTQ(k, counts[0], other)
			build.VPOR(mask, other, counts[0])
			build.VPAND(step, mask, mask)
			build.VPAND(step, other, other)
			build.VPADDQ(mask, limit, limit)
			build.VPSUBQ(other, limit, limit)
			build.VPTEST(counts[0], counts[0])
		}
		build.JZ(operand.LabelRef("stepDone"))
		build.VPSRLQ(operand.U8(1), step, step)
	})
	build.VMOVUPD(limit, at(limits, 0))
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

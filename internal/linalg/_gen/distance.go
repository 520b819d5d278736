package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func (t *target) distances() {
	const chains = 8 // sums under way, to hide the latency of the multiply-adds
	t.begin("distances", "dst, panel, points []float64, stride, dims int")
	dst, points, stride := pointer("dst"), pointer("points"), byteCount("stride")
	sums, mine, gaps := t.vectors(chains), t.vector(), t.vectors(2)
	left := length("dst")
	tiles := func(label string, count int) {
		sums := sums[:count*t.lanes]
		loop(label, left, count*t.lanes*t.lanes, func() {
			zero(sums...)
			panel, theirs := pointer("panel"), nextPanels(points, stride, count)
			loop(label+"Dim", integer("dims"), 1, func() {
				build.VMOVUPD(at(panel, 0), mine)
				for k, sum := range sums {
					gap := gaps[k%2]
					build.VBROADCASTSD(at(theirs[k/t.lanes], 8*(k%t.lanes)), gap)
					build.VSUBPD(mine, gap, gap)
					build.VFMADD231PD(gap, gap, sum)
				}
				advance(t.bytes(), append(theirs, panel)...)
			})
			t.storeAndAdvance(sums, dst)
		})
	}
	if t.lanes < chains {
		tiles("tiles", chains/t.lanes)
	}
	tiles("tile", 1)
	t.end()
}

// nextPanels returns pointers to so many panels, and moves points past them.
func nextPanels(points, stride reg.Register, count int) (panels []reg.Register) {
	for range count {
		panels = append(panels, clone(points))
		build.ADDQ(stride, points)
	}
	return panels
}

func (t *target) storeAndAdvance(vs []reg.VecPhysical, dst reg.Register) {
	for k, v := range vs {
		build.VMOVUPD(v, at(dst, k*t.bytes()))
	}
	advance(len(vs)*t.bytes(), dst)
}

func (t *target) pointDistances() {
	t.begin("pointDistances", "dst, point, points []float64, stride int")
	dst, points, stride := pointer("dst"), pointer("points"), byteCount("stride")
	sums, mine, gap := t.vectors(4), t.vector(), t.vector()
	left := length("dst")
	panels := func(label string, count int) {
		sums := sums[:count]
		loop(label, left, count*t.lanes, func() {
			zero(sums...)
			point, theirs := pointer("point"), nextPanels(points, stride, count)
			loop(label+"Dim", length("point"), 1, func() {
				build.VBROADCASTSD(at(point, 0), mine)
				for k, sum := range sums {
					build.VSUBPD(at(theirs[k], 0), mine, gap)
					build.VFMADD231PD(gap, gap, sum)
				}
				advance(8, point)
				advance(t.bytes(), theirs...)
			})
			t.storeAndAdvance(sums, dst)
		})
	}
	panels("panels", len(sums))
	panels("panel", 1)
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

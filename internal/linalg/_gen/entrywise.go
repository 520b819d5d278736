package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func (t *target) ramp() {
	t.begin("ramp", "panel, biases []float64")
	panel, biases, a, root := pointer("panel"), pointer("biases"), t.vector(), t.vector()
	loop("column", length("biases"), 1, func() {
		build.VBROADCASTSD(at(biases, 0), a)
		build.VADDPD(at(panel, 0), a, a)
		build.VMULPD(a, a, root)
		build.VADDPD(constant(1), root, root)
		build.VSQRTPD(root, root)
		build.VADDPD(a, root, root)
		build.VSUBPD(constant(1), root, root)
		build.VMULPD(constant(0.5), root, root)
		build.VMOVUPD(root, at(panel, 0))
		advance(t.bytes(), panel)
		advance(8, biases)
	})
	t.end()
}

// wave is the state of one vector of angles. Several are interleaved, as streams are.
type wave struct{ turn, square, cosine, sine reg.VecPhysical }

func (t *target) waves() {
	const rounder, terms = 3 << 51, 9
	t.begin("waves", "cosines, sines, turns []float64")
	cosines, sines, turns := pointer("cosines"), pointer("sines"), pointer("turns")
	waves := make([]wave, t.lanes/2)
	for i := range waves {
		waves[i] = wave{t.vector(), t.vector(), t.vector(), t.vector()}
	}
	// coefficient is that of tⁿ in the series of cos(πt) or sin(πt).
	coefficient := func(n int) float64 { return float64(1-n/2%2*2) * math.Pow(math.Pi, float64(n)) / factorial(n) }
	loop("next", length("turns"), len(waves)*t.lanes, func() {
		for i, w := range waves {
			build.VMOVUPD(at(turns, i*t.bytes()), w.turn)
			build.VADDPD(constant(rounder), w.turn, w.square)
			build.VSUBPD(constant(rounder), w.square, w.square)
			build.VSUBPD(w.square, w.turn, w.turn)
			build.VMAXPD(constant(-0.5), w.turn, w.turn)
			build.VMINPD(constant(0.5), w.turn, w.turn)
			build.VMULPD(w.turn, w.turn, w.square)
			build.VMOVUPD(constant(coefficient(2*terms-2)), w.cosine)
			build.VMOVUPD(constant(coefficient(2*terms-1)), w.sine)
		}
		for k := terms - 2; k >= 0; k-- {
			for _, w := range waves {
				build.VFMADD213PD(constant(coefficient(2*k)), w.square, w.cosine)
				build.VFMADD213PD(constant(coefficient(2*k+1)), w.square, w.sine)
			}
		}
		for i, w := range waves {
			build.VMULPD(w.turn, w.sine, w.sine)
			build.VMULPD(w.cosine, w.cosine, w.square)
			build.VFNMADD231PD(w.sine, w.sine, w.square)
			build.VMOVUPD(w.square, at(cosines, i*t.bytes()))
			build.VADDPD(w.sine, w.sine, w.sine)
			build.VMULPD(w.cosine, w.sine, w.sine)
			build.VMOVUPD(w.sine, at(sines, i*t.bytes()))
		}
		advance(len(waves)*t.bytes(), cosines, sines, turns)
	})
	t.end()
}

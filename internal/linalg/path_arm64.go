//go:build arm64 && !noasm

package linalg

// assemblyPaths asks nothing of the processor, since Go itself needs NEON on arm64.
// A vector is two registers, so the panels are those of the plain-Go path, and
// any routine that is not replaced here still works.
func assemblyPaths() []*path {
	p := genericPath()
	p.name = "neon"
	p.product = [...]productRoutine{1: product1NEON, tall: product3NEON}
	p.solve = [...]solveRoutine{1: solve1NEON, tall: solve3NEON}
	p.norms = [...]normsRoutine{1: norms1NEON, tall: norms3NEON}
	p.normsNarrow = normsNarrowNEON
	p.distances = distancesNEON
	p.pointDistances = pointDistancesNEON
	p.spread = spreadNEON
	p.within = withinNEON
	p.taper = taperNEON
	p.ramp = rampNEON
	p.waves = wavesNEON
	copy(p.correlation[:], []correlationRoutine{correlationSENEON, correlationMatern52NEON, correlationMatern32NEON, correlationMatern12NEON})
	copy(p.slope[:], []slopeRoutine{slopeSENEON, slopeMatern52NEON, slopeMatern32NEON, slopeMatern12NEON})
	p.peak = peakNEON
	return []*path{p}
}

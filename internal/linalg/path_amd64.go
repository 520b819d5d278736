//go:build amd64 && !noasm

package linalg

import "golang.org/x/sys/cpu"

// assemblyPaths honours GODEBUG=cpu.avx512f=off and cpu.avx2=off, through package cpu.
func assemblyPaths() []*path {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ || !cpu.X86.HasAVX512VL {
		return []*path{&avx2}
	}
	return []*path{&avx512, &avx2}
}

var avx2 = path{
	name:           "avx2",
	shift:          2,
	product:        [...]productRoutine{1: product1AVX2, tall: product3AVX2},
	solve:          [...]solveRoutine{1: solve1AVX2, tall: solve3AVX2},
	norms:          [...]normsRoutine{1: norms1AVX2, tall: norms3AVX2},
	normsNarrow:    normsNarrowAVX2,
	distances:      distancesAVX2,
	pointDistances: pointDistancesAVX2,
	spread:         spreadAVX2,
	bisect:         bisectAVX2,
	within:         withinAVX2,
	taper:          taperAVX2,
	correlation:    [...]correlationRoutine{correlationSEAVX2, correlationMatern52AVX2, correlationMatern32AVX2, correlationMatern12AVX2},
	slope:          [...]slopeRoutine{slopeSEAVX2, slopeMatern52AVX2, slopeMatern32AVX2, slopeMatern12AVX2},
	waves:          wavesAVX2,
	ramp:           rampAVX2,
	peak:           peakAVX2,
}

var avx512 = path{
	name:           "avx512",
	shift:          3,
	product:        [...]productRoutine{1: product1AVX512, tall: product3AVX512},
	solve:          [...]solveRoutine{1: solve1AVX512, tall: solve3AVX512},
	norms:          [...]normsRoutine{1: norms1AVX512, tall: norms3AVX512},
	normsNarrow:    normsNarrowAVX512,
	distances:      distancesAVX512,
	pointDistances: pointDistancesAVX512,
	spread:         spreadAVX512,
	bisect:         bisectAVX512,
	within:         withinAVX512,
	taper:          taperAVX512,
	correlation:    [...]correlationRoutine{correlationSEAVX512, correlationMatern52AVX512, correlationMatern32AVX512, correlationMatern12AVX512},
	slope:          [...]slopeRoutine{slopeSEAVX512, slopeMatern52AVX512, slopeMatern32AVX512, slopeMatern12AVX512},
	waves:          wavesAVX512,
	ramp:           rampAVX512,
	peak:           peakAVX512,
}

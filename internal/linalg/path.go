// Package linalg is the dense linear algebra of a Gaussian process, built on a
// few SIMD routines that are chosen for the processor at run time.
//
// Every matrix is stored in panels (see [Matrix]), the form that the routines
// read and write, so nothing is repacked between the kernel matrix, its
// Cholesky factor, the inverse and the products. The routines are generated for
// AVX2+FMA and AVX-512 by _gen, and for NEON by _gen/arm64; generic.go has their
// plain-Go equals, which serve other processors and the noasm build tag.
//
// The routines do not check bounds. The exported functions slice their operands
// to the full extent first, so a wrong shape panics in Go.
package linalg

//go:generate go run -C _gen . -out ../routines_amd64.s -stubs ../routines_amd64.go -pkg linalg
//go:generate go run -C _gen ./arm64 ..

// maxLanes is the widest vector of any path.
const maxLanes = 8

// tall is the number of panels that the large SIMD routines work on at once.
const tall = 3

// path is one implementation of the SIMD routines. Arrays are indexed by the
// number of panels (1 or tall) or by Kernel.
type path struct {
	name           string
	shift          uint // log₂ of the lanes in a vector
	product        [tall + 1]productRoutine
	solve          [tall + 1]solveRoutine
	norms          [tall + 1]normsRoutine
	normsNarrow    normsRoutine // tall panels, but only two rows of b
	distances      func(dst, panel, points []float64, stride, dims int)
	pointDistances func(dst, point, points []float64, stride int)
	spread         func(sums, weights, panel, points []float64, stride, dims int)
	bisect         func(limits, r2 []float64, k int) // may be nil; see [Nearest.start]
	within         func(tallies, limits, r2, values []float64)
	taper          func(sums, limits, r2, values []float64)
	correlation    [kernels]correlationRoutine
	slope          [kernels]slopeRoutine
	waves          func(cosines, sines, turns []float64)
	ramp           func(panel, biases []float64)
	peak           func(turns int)
}

type (
	productRoutine     func(c []float64, cStride int, a []float64, aStride int, b []float64, depth int, alpha float64, add bool)
	solveRoutine       func(a []float64, aStride int, b []float64, depth int)
	normsRoutine       func(sums, a, b []float64, depth int, ahead []float64, pace int)
	correlationRoutine func(dst, r2 []float64, scale float64)
	slopeRoutine       func(dst, r2 []float64)
)

// paths lists what this processor can run, fastest first.
var paths = append(assemblyPaths(), genericPath())

var active = paths[0]

// Path names the routines in use: "avx512", "avx2", "neon" or "go".
func Path() string { return active.name }

// EachPath calls f once under every path that the processor can run. It is for
// tests and benchmarks: nothing else may use the package meanwhile, and a
// matrix does not outlive the call that made it.
func EachPath(f func(name string)) {
	defer func() { active = paths[0] }()
	for _, active = range paths {
		f(active.name)
	}
}

// Lanes is the number of rows in a panel.
func Lanes() int { return 1 << active.shift }

// panelsFor is the number of panels that hold n rows.
func panelsFor(n int) int { return (n + Lanes() - 1) >> active.shift }

// Padded rounds n up to whole panels.
func Padded(n int) int { return panelsFor(n) << active.shift }

// PeakFLOPs runs independent fused multiply-adds and returns how many floating-point
// operations it made. Timing it gives the core's peak.
func PeakFLOPs(turns int) float64 {
	active.peak(turns)
	return float64(turns) * 12 * 2 * float64(Lanes())
}

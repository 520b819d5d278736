package linalg

import "slices"

// Kernel is a correlation function ρ of the distance r.
type Kernel int

// The kernels.
const (
	SquaredExponential Kernel = iota // exp(−r²/2)
	Matern52                         // (1 + s + s²/3)·exp(−s), s = √5·r
	Matern32                         // (1 + s)·exp(−s), s = √3·r
	Matern12                         // exp(−r)
	kernels
)

// KernelNamed returns the kernel that users know by the name.
func KernelNamed(name string) (Kernel, bool) {
	s := slices.Index([]string{"se", "matern52", "matern32", "matern12"}, name)
	return Kernel(s), s >= 0
}

// Cross makes m the matrix of scale·ρ between the rows of a and those of b.
func (k Kernel) Cross(m, a, b *Matrix, scale float64) {
	m.Reset(a.rows, b.rows)
	for p := range m.Panels() {
		Distances(m.Panel(p), a, p, b)
		k.Correlate(m.Panel(p), m.Panel(p), scale)
	}
}

// Correlate sets dst[i] to scale·ρ(r2[i]), over whole tiles. The slices may be the same.
func (k Kernel) Correlate(dst, r2 []float64, scale float64) {
	active.correlation[k](wholeTiles(dst), r2[:len(dst)], scale)
}

// TimesSlope multiplies dst[i] by −2 dρ/d(r²) at r2[i], over whole tiles.
func (k Kernel) TimesSlope(dst, r2 []float64) {
	active.slope[k](wholeTiles(dst), r2[:len(dst)])
}

func wholeTiles(v []float64) []float64 {
	sameShape(len(v)&(1<<(2*active.shift)-1) == 0)
	return v
}

// Distances fills dst, laid out as a panel of whole tiles, with the squared
// distances from the rows in panel p of a to the first rows of b. They are sums
// of squared differences, so close rows lose no digits and equal rows give 0.
func Distances(dst []float64, a *Matrix, p int, b *Matrix) {
	sameShape(a.cols == b.cols && len(dst) <= Padded(b.rows)*Lanes())
	active.distances(wholeTiles(dst), a.Panel(p), b.data, b.stride, a.cols)
}

// PointDistances returns the squared distances from a point to the rows of m.
// They are stored in buffer, which must have room for the padding rows too.
func PointDistances(buffer, point []float64, m *Matrix) []float64 {
	sameShape(len(point) == m.cols)
	active.pointDistances(buffer[:Padded(m.rows)], point, m.data, m.stride)
	return buffer[:m.rows]
}

// addSpread adds Σₖ wᵢₖ·(aᵢⱼ − bₖⱼ)² to entry (i, j) of the one-panel matrix
// sums, for the rows i in panel p of a. The weights w are laid out as dst is
// for [Distances].
func addSpread(sums *Matrix, weights []float64, a *Matrix, p int, b *Matrix) {
	sameShape(a.cols == b.cols && sums.cols == a.cols && len(weights) <= Padded(b.rows)*Lanes())
	active.spread(sums.Panel(0), wholeTiles(weights), a.Panel(p), b.data, b.stride, a.cols)
}

// AddLengthTerms is addSpread with each weight first multiplied, in place, by
// −2 dρ/d(r²). For rows z = x/ℓ that sums wᵢₖ·∂ρᵢₖ/∂log ℓⱼ. The slice r2 is
// working space, at least as long as the weights.
func (k Kernel) AddLengthTerms(sums *Matrix, weights, r2 []float64, a *Matrix, p int, b *Matrix) {
	Distances(r2[:len(weights)], a, p, b)
	k.TimesSlope(weights, r2)
	addSpread(sums, weights, a, p, b)
}

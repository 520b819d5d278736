package linalg

import "math"

// The plain-Go SIMD routines. They define what the assembly computes.

const genericLanes = 4

// genericTile is a square block of a matrix, as [column][row].
type genericTile [genericLanes][genericLanes]float64

func genericPath() *path {
	p := &path{
		name:           "go",
		shift:          2,
		normsNarrow:    genericNorms(tall, 2),
		distances:      genericDistances,
		pointDistances: genericPointDistances,
		spread:         genericSpread,
		within:         genericWithin,
		taper:          genericTaper,
		waves:          genericWaves,
		ramp:           genericRamp,
		peak:           genericPeak,
	}
	for _, panels := range []int{1, tall} {
		p.product[panels] = genericProduct(panels)
		p.solve[panels] = genericSolve(panels)
		p.norms[panels] = genericNorms(panels, genericLanes)
	}
	for k := range kernels {
		p.correlation[k] = func(dst, r2 []float64, scale float64) {
			for i := range dst {
				value, _ := k.at(r2[i])
				dst[i] = scale * value
			}
		}
		p.slope[k] = func(dst, r2 []float64) {
			for i := range dst {
				_, slope := k.at(r2[i])
				dst[i] *= slope
			}
		}
	}
	return p
}

// at returns ρ and −2 dρ/d(r²). Values below about 10⁻³⁶ become zero, so that
// no product of them is subnormal.
func (k Kernel) at(r2 float64) (value, slope float64) {
	x := r2 / 2
	if k != SquaredExponential {
		x = math.Sqrt([...]float64{Matern52: 5, Matern32: 3, Matern12: 1}[k] * r2)
	}
	x = min(x, 100)
	e := math.Exp(-x)
	switch k {
	case Matern52:
		value, slope = (1+x+x*x/3)*e, 5.0/3*(1+x)*e
	case Matern32:
		value, slope = (1+x)*e, 3*e
	case Matern12:
		value, slope = e, e/max(x, 1e-12)
	default:
		value, slope = e, e
	}
	return flush(value, 1e-20), flush(slope, 1e-20)
}

// flush rounds away whatever in v is below 2⁻⁵³ of the floor.
func flush(v, floor float64) float64 { return (v + floor) - floor }

// multiply returns the first columns of a·bᵀ for one panel of each. It takes
// two columns at a time, so that the eight sums stay in registers.
func multiply(a, b []float64, depth, columns int) (t genericTile) {
	a = a[:depth*genericLanes]
	for j := 0; j < columns; j += 2 {
		var s0, s1, s2, s3, t0, t1, t2, t3 float64
		for k := 0; k+genericLanes <= len(a); k += genericLanes {
			x, y := (*[genericLanes]float64)(a[k:]), (*[2]float64)(b[k+j:])
			s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[0], s2+x[2]*y[0], s3+x[3]*y[0]
			t0, t1, t2, t3 = t0+x[0]*y[1], t1+x[1]*y[1], t2+x[2]*y[1], t3+x[3]*y[1]
		}
		t[j], t[j+1] = [genericLanes]float64{s0, s1, s2, s3}, [genericLanes]float64{t0, t1, t2, t3}
	}
	return t
}

// genericProduct sets one tile in each panel of c to alpha·a·bᵀ, or adds that to it.
func genericProduct(panels int) productRoutine {
	return func(c []float64, cStride int, a []float64, aStride int, b []float64, depth int, alpha float64, add bool) {
		for p := range panels {
			tile := c[p*cStride:][:genericLanes*genericLanes]
			if !add {
				clear(tile)
			}
			for j, column := range multiply(a[p*aStride:], b, depth, genericLanes) {
				for i, v := range column {
					tile[j*genericLanes+i] += alpha * v
				}
			}
		}
	}
}

// genericSolve replaces the tile X that follows depth columns in each panel of a
// by (X − a·bᵀ)·D⁻ᵀ, where D is the lower-triangular tile that follows in b.
func genericSolve(panels int) solveRoutine {
	return func(a []float64, aStride int, b []float64, depth int) {
		d := b[depth*genericLanes:]
		for p := range panels {
			sums := multiply(a[p*aStride:], b, depth, genericLanes)
			x := a[p*aStride+depth*genericLanes:]
			for j := range genericLanes {
				for i := range genericLanes {
					v := flush((x[j*genericLanes+i]-sums[j][i])/d[j*genericLanes+j], 1e-60)
					x[j*genericLanes+i] = v
					for later := j + 1; later < genericLanes; later++ {
						sums[later][i] += v * d[j*genericLanes+later]
					}
				}
			}
		}
	}
}

// genericNorms adds the squares of a·bᵀ to a tile of sums, for consecutive panels
// of a packed triangle of which the first is depth wide. The assembly also
// prefetches ahead, pace floats for each column.
func genericNorms(panels, columns int) normsRoutine {
	return func(sums, a, b []float64, depth int, _ []float64, _ int) {
		for range panels {
			t := multiply(a, b, depth, columns)
			for j, column := range t[:columns] {
				for i, v := range column {
					sums[j*genericLanes+i] += v * v
				}
			}
			a, depth = a[depth*genericLanes:], depth+genericLanes
		}
	}
}

// genericDistances sets dst[k·lanes + i] to ‖panel row i − point k‖².
func genericDistances(dst, panel, points []float64, stride, dims int) {
	for k := range len(dst) / genericLanes {
		point := points[k/genericLanes*stride+k%genericLanes:]
		var s0, s1, s2, s3 float64
		for d := range dims {
			x, y := (*[genericLanes]float64)(panel[d*genericLanes:]), point[d*genericLanes]
			g0, g1, g2, g3 := x[0]-y, x[1]-y, x[2]-y, x[3]-y
			s0, s1, s2, s3 = s0+g0*g0, s1+g1*g1, s2+g2*g2, s3+g3*g3
		}
		*(*[genericLanes]float64)(dst[k*genericLanes:]) = [genericLanes]float64{s0, s1, s2, s3}
	}
}

// genericPointDistances sets dst[k] to ‖point − point k‖².
func genericPointDistances(dst, point, points []float64, stride int) {
	for k := range dst {
		other, sum := points[k/genericLanes*stride+k%genericLanes:], 0.0
		for d, x := range point {
			gap := x - other[d*genericLanes]
			sum += gap * gap
		}
		dst[k] = sum
	}
}

// genericSpread adds Σₖ weights[k·lanes + i]·(panel[i, d] − point k[d])² to
// sums[d·lanes + i].
func genericSpread(sums, weights, panel, points []float64, stride, dims int) {
	for k := range len(weights) / genericLanes {
		point := points[k/genericLanes*stride+k%genericLanes:]
		for d := range dims {
			for i := range genericLanes {
				gap := panel[d*genericLanes+i] - point[d*genericLanes]
				sums[d*genericLanes+i] += weights[k*genericLanes+i] * gap * gap
			}
		}
	}
}

// genericWithin stores four vectors. For each lane they hold how many r2 are at
// most its limit, the sum of their values, the largest of them, and the
// smallest of the others.
func genericWithin(tallies, limits, r2, values []float64) {
	for i, limit := range limits[:genericLanes] {
		count, sum, inside, outside := 0.0, 0.0, 0.0, math.MaxFloat64
		for k, value := range values {
			if x := r2[k*genericLanes+i]; x <= limit {
				count, sum, inside = count+1, sum+value, max(inside, x)
			} else if x < outside {
				outside = x
			}
		}
		for part, v := range [...]float64{count, sum, inside, outside} {
			tallies[part*genericLanes+i] = v
		}
	}
}

// genericTaper stores two vectors. With weights max(limit − r2, 0), they hold for
// each lane the sum of the weights, and the weighted sum of the values.
func genericTaper(sums, limits, r2, values []float64) {
	for i, limit := range limits[:genericLanes] {
		weights, total := 0.0, 0.0
		for k, value := range values {
			weight := max(limit-r2[k*genericLanes+i], 0)
			weights, total = weights+weight, total+weight*value
		}
		sums[i], sums[genericLanes+i] = weights, total
	}
}

// genericRamp replaces each x in column j of a panel by (a + √(a² + 1) − 1)/2, with a = x + biases[j].
func genericRamp(panel, biases []float64) {
	for j, bias := range biases {
		column := panel[j*genericLanes:][:genericLanes]
		for i, x := range column {
			a := x + bias
			column[i] = (a + math.Sqrt(a*a+1) - 1) / 2
		}
	}
}

// genericPeak makes twelve vectors' worth of multiply-adds a turn.
func genericPeak(turns int) {
	const depth = 12 / genericLanes
	var a [64 * depth * genericLanes]float64
	for ; turns > 0; turns -= 64 {
		multiply(a[:], a[:], min(turns, 64)*depth, genericLanes)
	}
}

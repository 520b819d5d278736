package main

import "math"

func (o *output) distances() {
	r := o.begin("distances", "dst, panel, points []float64, stride, dims int")
	dst, points, stride := r.pointer("dst"), r.pointer("points"), r.byteCount("stride")
	sums, mine, other, gap := r.vectors(lanes), r.vector(), r.uniform(), r.vector()
	r.loop("tile", r.length("dst"), lanes*lanes, func() {
		r.zero(sums...)
		panel, theirs := r.pointer("panel"), r.clone(points)
		r.loop("dim", r.integer("dims"), 1, func() {
			r.load(mine, panel, 0)
			r.advance(vectorBytes, panel)
			for _, sum := range sums {
				r.broadcastNext(other, theirs)
				r.subtract(gap, other, mine)
				r.addProduct(sum, gap, gap)
			}
		})
		for k, sum := range sums {
			r.store(sum, dst, k*vectorBytes)
		}
		r.advance(lanes*vectorBytes, dst)
		r.advanceBy(stride, points)
	})
	r.end()
}

func (o *output) pointDistances() {
	r := o.begin("pointDistances", "dst, point, points []float64, stride int")
	dst, points, stride := r.pointer("dst"), r.pointer("points"), r.byteCount("stride")
	sum, mine, gap := r.vector(), r.uniform(), r.vector()
	r.loop("panel", r.length("dst"), lanes, func() {
		r.zero(sum)
		point, theirs := r.pointer("point"), r.clone(points)
		r.loop("dim", r.length("point"), 1, func() {
			r.broadcastNext(mine, point)
			r.load(gap, theirs, 0)
			r.advance(vectorBytes, theirs)
			r.subtract(gap, mine, gap)
			r.addProduct(sum, gap, gap)
		})
		r.store(sum, dst, 0)
		r.advance(vectorBytes, dst)
		r.advanceBy(stride, points)
	})
	r.end()
}

func (o *output) spread() {
	r := o.begin("spread", "sums, weights, panel, points []float64, stride, dims int")
	weights, points, stride := r.pointer("weights"), r.pointer("points"), r.byteCount("stride")
	held, mine, other, gap, old := r.vectors(lanes), r.vector(), r.uniform(), r.vector(), r.vector()
	totals := r.vectors(2) // two chains, to hide the latency of the additions
	r.loop("tile", r.length("weights"), lanes*lanes, func() {
		for k, weight := range held {
			r.load(weight, weights, k*vectorBytes)
		}
		sums, panel, theirs := r.pointer("sums"), r.pointer("panel"), r.clone(points)
		r.loop("dim", r.integer("dims"), 1, func() {
			r.load(mine, panel, 0)
			for k, weight := range held {
				r.broadcastNext(other, theirs)
				r.subtract(gap, other, mine)
				r.multiply(gap, gap, gap)
				if k < len(totals) {
					r.multiply(totals[k], gap, weight)
				} else {
					r.addProduct(totals[k%2], gap, weight)
				}
			}
			r.load(old, sums, 0)
			r.add(totals[0], totals[0], totals[1])
			r.add(old, old, totals[0])
			r.store(old, sums, 0)
			r.advance(vectorBytes, sums, panel)
		})
		r.advance(lanes*vectorBytes, weights)
		r.advanceBy(stride, points)
	})
	r.end()
}

// eachPoint emits a walk over the parameters r2 and values. The points take turns
// between two chains, to hide the latency of the additions.
func (r *routine) eachPoint(body func(chain int, x, value vector)) {
	r2, values, left := r.pointer("r2"), r.pointer("values"), r.length("values")
	x, value := r.vector(), r.uniform()
	points := func(n int) {
		for chain := range n {
			r.load(x, r2, chain*vectorBytes)
			r.broadcastNext(value, values)
			body(chain, x, value)
		}
		r.advance(n*vectorBytes, r2)
	}
	r.loop("two", left, 2, func() { points(2) })
	r.loop("one", left, 1, func() { points(1) })
}

func (o *output) within() {
	r := o.begin("within", "tallies, limits, r2, values []float64")
	limit, mask, kept := r.vector(), r.vector(), r.vector()
	count, sum, inside, outside := r.vectors(2), r.vectors(2), r.vectors(2), r.vectors(2)
	r.load(limit, r.pointer("limits"), 0)
	for chain := range 2 {
		r.zero(count[chain], sum[chain], inside[chain])
		r.fill(outside[chain], math.MaxFloat64)
	}
	r.eachPoint(func(chain int, x, value vector) {
		r.atLeast(mask, limit, x)
		r.subtractIntegers(count[chain], count[chain], mask) // a full mask is −1
		r.and(kept, value, mask)
		r.add(sum[chain], sum[chain], kept)
		r.and(kept, x, mask)
		r.larger(inside[chain], inside[chain], kept)
		r.or(kept, x, mask) // a quiet NaN where x is inside
		r.smaller(outside[chain], outside[chain], kept)
	})
	r.addIntegers(count[0], count[0], count[1])
	r.fromInteger(count[0], count[0])
	r.add(sum[0], sum[0], sum[1])
	r.larger(inside[0], inside[0], inside[1])
	r.smaller(outside[0], outside[0], outside[1])
	tallies := r.pointer("tallies")
	for i, v := range []vector{count[0], sum[0], inside[0], outside[0]} {
		r.store(v, tallies, i*vectorBytes)
	}
	r.end()
}

func (o *output) taper() {
	r := o.begin("taper", "sums, limits, r2, values []float64")
	limit, weight, weights, totals := r.vector(), r.vector(), r.vectors(2), r.vectors(2)
	r.load(limit, r.pointer("limits"), 0)
	r.zero(weights...)
	r.zero(totals...)
	r.eachPoint(func(chain int, x, value vector) {
		r.subtract(weight, limit, x)
		r.larger(weight, weight, r.constant(0))
		r.add(weights[chain], weights[chain], weight)
		r.addProduct(totals[chain], weight, value)
	})
	sums := r.pointer("sums")
	for i, chains := range [][]vector{weights, totals} {
		r.add(chains[0], chains[0], chains[1])
		r.store(chains[0], sums, i*vectorBytes)
	}
	r.end()
}

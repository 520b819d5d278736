package main

import "math"

// kernel is a correlation function p(s)·exp(−s), where s is rate·r² or its root.
// Polynomials are listed from the highest power down.
type kernel struct {
	name  string
	rate  float64
	root  bool
	value []float64
	slope []float64 // −2 dρ/d(r²) over exp(−s); nil stands for 1/s
}

var kernels = []kernel{
	{"SE", 0.5, false, []float64{1}, []float64{1}},
	{"Matern52", 5, true, []float64{1 / 3.0, 1, 1}, []float64{5 / 3.0, 5 / 3.0}},
	{"Matern32", 3, true, []float64{1, 1}, []float64{3}},
	{"Matern12", 1, true, []float64{1}, nil},
}

// stream is the state of one vector on its way through a kernel. Two are
// interleaved, because each is one long chain of dependent instructions.
type stream struct{ s, power, rest, result, spare vector }

func (r *routine) streams() []stream {
	ss := make([]stream, 2)
	for i := range ss {
		ss[i] = stream{r.vector(), r.vector(), r.vector(), r.vector(), r.vector()}
	}
	return ss
}

// horner is a polynomial being evaluated at x. FMLA overwrites its addend, so
// the running value alternates between two vectors, and ends in result.
type horner struct{ x, result, spare vector }

func (r *routine) evaluate(polynomial []float64, hs ...horner) {
	for i, c := range polynomial {
		for _, h := range hs {
			next, last := h.result, h.spare
			if (len(polynomial)-i)%2 == 0 {
				next, last = last, next
			}
			r.fill(next, c)
			if i > 0 {
				r.addProduct(next, last, h.x)
			}
		}
	}
}

// decay sets result to exp(−s) = 2ⁿ·exp(rest), with n the integer nearest to
// −s/ln 2. As |rest| ≤ ½ ln 2, twelve Taylor terms are good to 2·10⁻¹⁶.
func (r *routine) decay(ss []stream) {
	const (
		rounder = 3 << 51 // adding it leaves the nearest integer in the low bits
		ln2High = 2977044471.0 / (1 << 32)
		terms   = 12
	)
	var series []horner
	for _, v := range ss {
		n := v.spare
		r.fill(v.power, rounder)
		r.subtractProduct(v.power, v.s, r.constant(math.Log2E))
		r.subtract(n, v.power, r.constant(rounder))
		r.negate(v.rest, v.s)
		r.subtractProduct(v.rest, n, r.constant(ln2High))
		r.subtractProduct(v.rest, n, r.constant(math.Ln2-ln2High))
		series = append(series, horner{v.rest, v.result, v.spare})
	}
	taylor := make([]float64, terms+1)
	for k := range taylor {
		taylor[terms-k] = 1 / factorial(k)
	}
	r.evaluate(taylor, series...)
	for _, v := range ss {
		r.shiftLeft(v.power, 52)
		r.addIntegers(v.result, v.result, v.power)
	}
}

func factorial(n int) float64 {
	product := 1.0
	for k := range n {
		product *= float64(k + 1)
	}
	return product
}

// times multiplies result by a polynomial in s, or divides it by s.
func (r *routine) times(v stream, polynomial []float64) {
	switch {
	case polynomial == nil:
		r.larger(v.s, v.s, r.constant(1e-12))
		r.divide(v.result, v.result, v.s)
	case len(polynomial) > 1 || polynomial[0] != 1:
		r.evaluate(polynomial, horner{v.s, v.rest, v.spare})
		r.multiply(v.result, v.result, v.rest)
	}
}

// sweep emits the loop dst[i] = polynomial(s)·exp(−s)·factor, where factor is
// told the place of dst[i].
func (r *routine) sweep(k kernel, polynomial []float64, factor func(dst general, offset int) vector) {
	ss, dst, r2 := r.streams(), r.pointer("dst"), r.pointer("r2")
	r.loop("next", r.length("dst"), len(ss)*lanes, func() {
		for i, v := range ss {
			r.load(v.s, r2, i*vectorBytes)
			if k.rate != 1 {
				r.multiply(v.s, v.s, r.constant(k.rate))
			}
			if k.root {
				r.squareRoot(v.s, v.s)
			}
			r.smaller(v.s, v.s, r.constant(100))
		}
		r.decay(ss)
		for i, v := range ss {
			r.times(v, polynomial)
			r.flush(v.result, r.constant(1e-20))
			r.multiply(v.result, v.result, factor(dst, i*vectorBytes))
			r.store(v.result, dst, i*vectorBytes)
		}
		r.advance(len(ss)*vectorBytes, dst, r2)
	})
}

func (o *output) correlation(k kernel) {
	r := o.begin("correlation"+k.name, "dst, r2 []float64, scale float64")
	scale := r.uniform()
	r.float(scale[0], "scale")
	r.sweep(k, k.value, func(general, int) vector { return scale })
	r.end()
}

func (o *output) slope(k kernel) {
	r := o.begin("slope"+k.name, "dst, r2 []float64")
	old := r.vector()
	r.sweep(k, k.slope, func(dst general, offset int) vector {
		r.load(old, dst, offset)
		return old
	})
	r.end()
}

package linalg

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// Every path is held to gonum or to a closed form, and so to the generic one, at sizes
// below, at and past the edges of a panel and of a tall block.
var awkwardSizes = []int{1, 7, 8, 25, 513}

func eachPathAndSize(t *testing.T, f func(t *testing.T, n int, rng *rand.Rand)) {
	EachPath(func(name string) {
		for _, n := range awkwardSizes {
			t.Run(fmt.Sprint(name, "/", n), func(t *testing.T) { f(t, n, rand.New(rand.NewPCG(1, uint64(n)))) })
		}
	})
}

func random(rng *rand.Rand, rows, cols int) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	a.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, a)
	return a
}

func positiveDefinite(rng *rand.Rand, n int) *mat.SymDense {
	var s mat.SymDense
	s.SymOuterK(0.1, random(rng, n, 9))
	for i := range n {
		s.SetSym(i, i, s.At(i, i)+1)
	}
	return &s
}

// poisoned returns a matrix whose memory is all NaN, which shows up in any
// result that depends on padding or on leftovers.
func poisoned() *Matrix {
	return &Matrix{data: slices.Repeat([]float64{math.NaN()}, 540*540)}
}

func load(a mat.Matrix) *Matrix {
	m := poisoned()
	m.Reset(a.Dims())
	for i := range m.rows {
		for j := range m.cols {
			m.Set(i, j, a.At(i, j))
		}
	}
	return m
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Fatalf("%s = %.17g, want %.17g", what, got, want)
	}
}

func matches(t *testing.T, what string, got *Matrix, want mat.Matrix, lowerOnly bool) {
	t.Helper()
	rows, cols := want.Dims()
	for i := range rows {
		for j := range cols {
			if (j <= i || !lowerOnly) && !(math.Abs(got.At(i, j)-want.At(i, j)) <= 1e-11) {
				t.Fatalf("%s(%d, %d) = %g, want %g", what, i, j, got.At(i, j), want.At(i, j))
			}
		}
	}
}

func TestProductsMatchGonum(t *testing.T) {
	eachPathAndSize(t, func(t *testing.T, n int, rng *rand.Rand) {
		a, b := random(rng, n, n), random(rng, 13, n)
		var want mat.Dense
		want.Mul(a, b.T())
		got := poisoned()
		got.Product(load(a), load(b))
		matches(t, "product", got, &want, false)

		got.AddProduct(-3, load(a), load(b))
		want.Scale(-2, &want)
		matches(t, "sum", got, &want, false)

		flipped := poisoned()
		flipped.Transpose(got)
		matches(t, "transpose", flipped, want.T(), false)

		dots := make([]float64, n)
		RowDots(dots, load(a), load(a.T()))
		for i, dot := range dots {
			near(t, "dot", dot, mat.Dot(a.RowView(i), a.ColView(i)), 1e-12)
		}

		var gram mat.Dense
		gram.Mul(b.T(), b)
		gram.Add(&gram, a)
		got = load(a)
		got.AddLowerGram(1, load(b.T()))
		matches(t, "gram", got, &gram, true)
	})
}

func TestFactorsMatchGonum(t *testing.T) {
	eachPathAndSize(t, func(t *testing.T, n int, rng *rand.Rand) {
		c := positiveDefinite(rng, n)
		var chol mat.Cholesky
		var factor mat.TriDense
		var inverse mat.SymDense
		if !chol.Factorize(c) || chol.InverseTo(&inverse) != nil {
			t.Fatal("gonum refused the matrix")
		}
		chol.LTo(&factor)

		// Once from nothing, and once from the factors of a leading block.
		lead, leadInverse := load(c.SliceSym(0, (n+1)/2)), &Upper{*poisoned()}
		lead.Cholesky(nil)
		leadInverse.Invert(lead, nil)
		for known, knownInverse := range map[*Matrix]*Upper{nil: nil, lead: leadInverse} {
			l, u, got := load(c), &Upper{*poisoned()}, poisoned()
			if !l.Cholesky(known) {
				t.Fatal("refused a positive definite matrix")
			}
			matches(t, "factor", l, &factor, true)
			u.Invert(l, knownInverse)
			got.LowerInverse(1, u)
			matches(t, "inverse", got, &inverse, true)

			diagonal := make([]float64, n)
			u.InverseDiagonal(diagonal)
			for i, v := range diagonal {
				near(t, "diagonal", v, inverse.At(i, i), 1e-12)
			}

			x := random(rng, 29, n)
			var want mat.Dense
			want.Mul(x, &inverse)
			half := load(x)
			half.Solve(l)
			got.BackSolve(half, u)
			matches(t, "solution", got, &want, false)
		}
	})
}

func TestCholeskyRefusesWhatIsNotPositiveDefinite(t *testing.T) {
	eachPathAndSize(t, func(t *testing.T, n int, rng *rand.Rand) {
		for _, bad := range []float64{0, -1, math.NaN(), math.Inf(1)} {
			m := load(positiveDefinite(rng, n))
			m.Set(n-1, n-1, bad)
			if m.Cholesky(nil) {
				t.Errorf("accepted %g on the diagonal", bad)
			}
		}
	})
}

func TestNormsMatchGonumInAnyBatch(t *testing.T) {
	eachPathAndSize(t, func(t *testing.T, n int, rng *rand.Rand) {
		l, u := load(positiveDefinite(rng, n)), new(Upper)
		l.Cholesky(nil)
		u.Invert(l, nil)
		factor := mat.NewTriDense(n, mat.Lower, nil)
		for i := range n {
			for j := range i + 1 {
				factor.SetTri(i, j, l.At(i, j))
			}
		}
		const rows = 19
		x := random(rng, rows, n)
		var solved mat.Dense
		if err := factor.SolveTo(&solved, false, x.T()); err != nil {
			t.Fatal(err)
		}
		for _, from := range []int{0, n / 2} {
			root, all, some := NewInverseFactor(u, from), make([]float64, rows), make([]float64, rows)
			root.Norms(all, load(x), poisoned())
			for i, got := range all {
				tail := solved.Slice(from, n, i, i+1)
				near(t, "norm", math.Sqrt(got), mat.Norm(tail, 2), 1e-12)
			}
			for count := 1; count < 10; count++ {
				root.Norms(some, load(x.Slice(3, 3+count, 0, n)), poisoned())
				if !slices.Equal(some[:count], all[3:3+count]) {
					t.Fatalf("a batch of %d gave %v, not %v", count, some[:count], all[3:3+count])
				}
			}
		}
	})
}

func TestDistancesAndSpread(t *testing.T) {
	eachPathAndSize(t, func(t *testing.T, n int, rng *rand.Rand) {
		const dims = 5
		lanes := Lanes()
		a, b := random(rng, lanes, dims), random(rng, n, dims)
		var points, sums Matrix
		points.Load(b.RawMatrix().Data, dims)
		r2, weights := make([]float64, Padded(n)*lanes), make([]float64, Padded(n)*lanes)
		copy(weights, random(rng, n, lanes).RawMatrix().Data)
		Distances(r2, load(a), 0, &points)
		sums.Zero(lanes, dims)
		addSpread(&sums, weights, load(a), 0, &points)

		spread := mat.NewDense(lanes, dims, nil)
		for i := range lanes {
			fromPoint := PointDistances(make([]float64, Padded(n)), a.RawRowView(i), load(b))
			for k := range n {
				want := 0.0
				for d := range dims {
					square := math.Pow(a.At(i, d)-b.At(k, d), 2)
					want += square
					spread.Set(i, d, spread.At(i, d)+weights[k*lanes+i]*square)
				}
				near(t, "distance", r2[k*lanes+i], want, 1e-14)
				near(t, "point distance", fromPoint[k], want, 1e-14)
			}
		}
		matches(t, "spread", &sums, spread, false)
	})
}

func TestKernelsMatchTheirClosedForms(t *testing.T) {
	forms := map[Kernel]func(r float64) float64{
		SquaredExponential: func(r float64) float64 { return math.Exp(-r * r / 2) },
		Matern52:           func(r float64) float64 { return (1 + math.Sqrt(5)*r + 5*r*r/3) * math.Exp(-math.Sqrt(5)*r) },
		Matern32:           func(r float64) float64 { return (1 + math.Sqrt(3)*r) * math.Exp(-math.Sqrt(3)*r) },
		Matern12:           func(r float64) float64 { return math.Exp(-r) },
	}
	r2 := make([]float64, 1024)
	for i := range r2 {
		r2[i] = math.Pow(1.01, float64(i-700))
	}
	r2[0], r2[1], r2[2] = 0, 1e5, math.MaxFloat64
	EachPath(func(name string) {
		for kernel, form := range forms {
			values, slopes := make([]float64, len(r2)), slices.Repeat([]float64{3}, len(r2))
			kernel.Correlate(values, r2, 2)
			kernel.TimesSlope(slopes, r2)
			if values[0] != 2 || values[1] != 0 || values[2] != 0 || slopes[2] != 0 {
				t.Errorf("%s, kernel %d: at no distance and far away: %v", name, kernel, values[:3])
			}
			for i := 3; i < len(r2); i++ {
				const h = 1e-5
				r := math.Sqrt(r2[i])
				near(t, name+" value", values[i]/(2*form(r)), 1, 1e-14)
				near(t, name+" slope", slopes[i], -3*(form(r+h)-form(r-h))/(2*h*r), 1e-7)
			}
		}
	})
}

func TestBisectingFindsALimitWithSoManyPointsInside(t *testing.T) {
	EachPath(func(name string) {
		if active.bisect == nil {
			return
		}
		const points, k = 103, 48
		lanes, limits := Lanes(), slices.Repeat([]float64{100}, maxLanes)
		r2 := make([]float64, points*lanes)
		for i := range r2 {
			r2[i] = float64((1 + i%lanes) * (1 + i/lanes*37%points)) // lane i has the multiples of i + 1
		}
		active.bisect(limits, r2, k)
		for i, limit := range limits[:lanes] {
			if int(limit)/(i+1) != k {
				t.Errorf("%s: lane %d has the limit %g", name, i, limit)
			}
		}
	})
}

func TestNearestMatchesSorting(t *testing.T) {
	eachPathAndSize(t, func(t *testing.T, n int, rng *rand.Rand) {
		var search, smooth Nearest
		for _, draw := range []func() float64{
			rng.Float64,
			func() float64 { return float64(rng.IntN(20)) }, // ties
			func() float64 { return 0 },
			func() float64 { return math.Exp(40 * rng.NormFloat64()) },
		} {
			lanes, values := Lanes(), random(rng, 1, n).RawRowView(0)
			r2 := make([]float64, n*lanes)
			for i := range r2 {
				r2[i] = draw()
			}
			search.Find(r2, values, lanes-1, 32)
			smooth.FindSmoothly(r2, values, lanes-1, 32)
			for i := range lanes - 1 {
				distances := mat.Col(nil, i, mat.NewDense(n, lanes, r2))
				radius := slices.Sorted(slices.Values(distances))[min(32, n)-1]
				var count, sum float64
				for k, d := range distances {
					if d <= radius {
						count, sum = count+1, sum+values[k]
					}
				}
				near(t, "count", search.Count[i], count, 0)
				near(t, "sum", search.Sum[i], sum, 1e-12)

				var weights, weighted float64
				for k, d := range distances {
					weight := max(1.1*radius+1e-100-d, 0)
					weights, weighted = weights+weight, weighted+weight*values[k]
				}
				near(t, "tapered mean", smooth.Sum[i]/smooth.Count[i], weighted/weights, 1e-12)
			}
		}
	})
}

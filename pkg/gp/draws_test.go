package gp_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gpstream/gpstream/pkg/gp"
)

// exactCovariance is K** − K*ᵀC⁻¹K*, from the kernels' closed forms and gonum's solver.
func exactCovariance(p gp.Params, data gp.Data, x []float64) *mat.Dense {
	inputs := len(p.Lengths)
	kernel := func(a, b []float64) *mat.Dense {
		k := mat.NewDense(len(a)/inputs, len(b)/inputs, nil)
		k.Apply(func(i, j int, _ float64) float64 {
			r2 := 0.0
			for d, length := range p.Lengths {
				r2 += math.Pow((a[i*inputs+d]-b[j*inputs+d])/length, 2)
			}
			r, s3, s5 := math.Sqrt(r2), math.Sqrt(3*r2), math.Sqrt(5*r2)
			return p.Signal * map[gp.Kernel]float64{
				gp.SquaredExponential: math.Exp(-r2 / 2), gp.Matern52: (1 + s5 + s5*s5/3) * math.Exp(-s5), gp.Matern32: (1 + s3) * math.Exp(-s3), gp.Matern12: math.Exp(-r),
			}[p.Kernel]
		}, k)
		return k
	}
	c, cross, covariance := kernel(data.X, data.X), kernel(data.X, x), kernel(x, x)
	for i := range data.Y {
		c.Set(i, i, c.At(i, i)+p.Noise+data.Noise[i])
	}
	var solved, explained mat.Dense
	_ = solved.Solve(c, cross) // the noise keeps it well conditioned
	explained.Mul(cross.T(), &solved)
	covariance.Sub(covariance, &explained)
	return covariance
}

func TestDrawsHaveTheExactPosteriorsCovariance(t *testing.T) {
	const rows, count = 90, 2000
	rng := rand.New(rand.NewPCG(1, 1))
	for _, kernel := range gp.Kernels() {
		for _, inputs := range []int{1, 4} {
			p, data := gp.Params{Kernel: kernel, Lengths: slices.Repeat([]float64{0.8}, inputs), Signal: 2, Noise: 1e-4}, gp.Data{}
			for i := range rows * inputs {
				if data.X = append(data.X, rng.Float64()); i < rows {
					data.Y, data.Noise = append(data.Y, rng.NormFloat64()), append(data.Noise, float64(i%2)*0.01)
				}
			}
			var x []float64
			for _, v := range []float64{0.5, 0.502, 0.6, 1.2, 1.5, 9} { // amid the rows, beside them and far away
				x = append(x, slices.Repeat([]float64{v}, inputs)...)
			}
			got, want := drawAt(t, p, data, 7, count, x), exactCovariance(p, data, x)
			for i := range got {
				for j := range got {
					covariance := mat.Dot(mat.NewVecDense(count, got[i]), mat.NewVecDense(count, got[j])) / count
					standardError := math.Sqrt((want.At(i, i)*want.At(j, j) + want.At(i, j)*want.At(i, j)) / count)
					if !(math.Abs(covariance-want.At(i, j)) < 4*standardError) {
						t.Errorf("%s, %d inputs: covariance %d,%d is %g, want %g ± %g", kernel, inputs, i, j, covariance, want.At(i, j), standardError)
					}
				}
			}
			if few := drawAt(t, p, data, 7, 3, x[inputs:]); !slices.Equal(few[0], got[1][:3]) {
				t.Errorf("%s: three draws are %v, and the first of many %v", kernel, few[0], got[1][:3])
			}
		}
	}
}

func drawAt(t *testing.T, p gp.Params, data gp.Data, seed uint64, count int, x []float64) [][]float64 {
	expert, err := gp.NewExpert(p, data)
	if err != nil {
		t.Fatal(err)
	}
	var q gp.Question
	if q.Prior, err = gp.NewPrior(p, seed, count); err != nil {
		t.Fatal(err)
	}
	if q.Draws, err = expert.Condition(q.Prior, data); err != nil {
		t.Fatal(err)
	}
	posterior, err := expert.Answer(x, q)
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(slices.Chunk(posterior.Draws, count))
}

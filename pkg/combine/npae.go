package combine

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// BestLinear is NPAE: the best predictor of the function that is linear in the
// experts' means (Rullière et al., as equation 8 of Liu et al. 2018 gives it):
//
//	μ = bᵀB⁻¹(μ₁ … μ_M),  v = s² − bᵀB⁻¹b
//
// The covariance B of the means is row-major, and its diagonal is b, their
// covariance with the function. The variance returned is the latent one, and is
// at least 10⁻¹⁰s².
func BestLinear(means, covariance []float64, signal float64) (Gaussian, error) {
	m := len(means)
	if err := checkMoments(means, covariance, signal); err != nil {
		return Gaussian{}, err
	}
	// B is nearly singular: drop the experts that know nothing here, and scale
	// the rest to a unit diagonal.
	var kept []int
	var sd, scaledMeans []float64
	for i, mean := range means {
		if b := covariance[i*m+i]; b > 1e-24*signal {
			kept, sd, scaledMeans = append(kept, i), append(sd, math.Sqrt(b)), append(scaledMeans, mean/math.Sqrt(b))
		}
	}
	k := len(kept)
	if k == 0 {
		return Gaussian{Variance: signal}, nil
	}
	correlation := mat.NewSymDense(k, nil)
	for r, i := range kept {
		for c, j := range kept[:r] {
			correlation.SetSym(r, c, covariance[i*m+j]/(sd[r]*sd[c]))
		}
	}
	b := mat.NewVecDense(k, sd)
	for jitter := 1e-13; jitter < 1; jitter *= 100 {
		for r := range k {
			correlation.SetSym(r, r, 1+jitter)
		}
		var factor mat.Cholesky
		var weights mat.VecDense
		if factor.Factorize(correlation) && factor.SolveVecTo(&weights, b) == nil {
			g := Gaussian{
				Mean:     mat.Dot(&weights, mat.NewVecDense(k, scaledMeans)),
				Variance: max(signal-mat.Dot(&weights, b), 1e-10*signal),
			}
			return g, g.Validate()
		}
	}
	return Gaussian{}, errors.New("the covariance of the experts' means is not positive definite")
}

func checkMoments(means, covariance []float64, signal float64) error {
	m := len(means)
	if len(covariance) != m*m {
		return fmt.Errorf("%d covariances do not fit %d means", len(covariance), m)
	}
	if !finite(signal) || signal <= 0 {
		return fmt.Errorf("the signal variance is %g; it must be a number above 0", signal)
	}
	for i, mean := range means {
		if !finite(mean) {
			return fmt.Errorf("mean %d is %g; it must be a finite number", i+1, mean)
		}
		for j, c := range covariance[i*m:][:m] {
			if !finite(c) || (i == j && c < 0) {
				return fmt.Errorf("the covariance of means %d and %d is %g; it must be finite, and not negative on the diagonal", i+1, j+1, c)
			}
		}
	}
	return nil
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

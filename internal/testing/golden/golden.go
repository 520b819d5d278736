// Package golden gives tests values that independent programs computed.
//
// In gp.json, "exact" and "fitc" come from the GPML toolbox (Rasmussen and
// Nickisch), and "rules" from the MATLAB code of Liu et al. (2018). The
// precisions in glasso.json come from R's glasso (Friedman, Hastie and
// Tibshirani), with the diagonal unpenalised.
package golden

import (
	_ "embed"
	"encoding/json"
	"math"
	"slices"
	"testing"
)

var (
	//go:embed gp.json
	gpJSON []byte
	//go:embed glasso.json
	glassoJSON []byte
)

// Matrix is a JSON array of rows, flattened in row-major order.
type Matrix []float64

// UnmarshalJSON implements [json.Unmarshaler].
func (m *Matrix) UnmarshalJSON(text []byte) error {
	var rows [][]float64
	err := json.Unmarshal(text, &rows)
	*m = slices.Concat(rows...)
	return err
}

// Problem is 240 rows of 8 inputs in six experts, with 20 queries. The last two
// are a training row and a point far from all data. Nothing is scaled.
type Problem struct {
	X, Queries Matrix
	Y          []float64
	Expert     []int
	Lengths    []float64
	Signal     float64           `json:"signal_variance"`
	Noise      float64           `json:"noise_variance"`
	Exact      map[string]Answer // by kernel
	Rules      map[string]Answer // by rule: squared exponential, y-space
	FITC       Answer            // squared exponential, the first 30 rows inducing
}

// Answer is what a method gives on the [Problem]. Gradients are in the log
// lengths, the log signal sd and the log noise sd.
type Answer struct {
	NLML               float64
	Gradient           []float64
	Mean               []float64
	LatentVariance     []float64 `json:"f_variance"`
	Variance           []float64 `json:"y_variance"`
	FactorisedNLML     float64   `json:"factorised_nlml"`
	FactorisedGradient []float64 `json:"factorised_gradient"`
}

// Rows returns the training rows of the given experts, expert by expert.
func (p Problem) Rows(experts ...int) (x, y []float64) {
	d := len(p.Lengths)
	for _, expert := range experts {
		for i, e := range p.Expert {
			if e == expert {
				x, y = append(x, p.X[i*d:][:d]...), append(y, p.Y[i])
			}
		}
	}
	return x, y
}

// Graph is a correlation matrix with its graphical-lasso solution.
type Graph struct {
	S, Precision Matrix
	Penalty      float64
	Groups       []int // what spectral clustering must find, if given
}

// GP returns the regression problem.
func GP(t testing.TB) Problem { return decode[Problem](t, gpJSON) }

// Graphs returns the graphical-lasso problems by name.
func Graphs(t testing.TB) map[string]Graph { return decode[map[string]Graph](t, glassoJSON) }

func decode[T any](t testing.TB, text []byte) (v T) {
	t.Helper()
	if err := json.Unmarshal(text, &v); err != nil {
		t.Fatal(err)
	}
	return v
}

// Near fails the test unless got and want are equally long, not empty, and
// nowhere further apart than the tolerance.
func Near(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Fatalf("%s: %d values, want %d", what, len(got), len(want))
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tolerance) {
			t.Fatalf("%s[%d] = %.15g, want %.15g within %g", what, i, got[i], want[i], tolerance)
		}
	}
}

// Package gp is exact Gaussian-process regression with a zero prior mean and a
// stationary kernel that has a length scale for each input:
//
//	k(x, x′) = s²·ρ(r),  r² = Σᵢ (xᵢ − x′ᵢ)²/ℓᵢ²
//
// It follows Rasmussen and Williams, "Gaussian Processes for Machine Learning"
// (2006). Matrices are flat slices in row-major order. Values are best scaled
// to about unit variance first, as package committee does.
package gp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/linalg"
)

// Kernel names the correlation function ρ.
type Kernel string

// The kernels, from the smoothest to the roughest.
const (
	SquaredExponential Kernel = "se"       // exp(−r²/2)
	Matern52           Kernel = "matern52" // (1 + √5r + 5r²/3)·exp(−√5r)
	Matern32           Kernel = "matern32" // (1 + √3r)·exp(−√3r)
	Matern12           Kernel = "matern12" // exp(−r)
)

// Kernels lists every kernel, from the smoothest to the roughest.
func Kernels() []Kernel { return []Kernel{SquaredExponential, Matern52, Matern32, Matern12} }

// MaxRows is the most rows that one exact GP takes. Time grows with the cube of
// the rows; at this limit a fit needs about 5 GiB.
const MaxRows = 16384

// Params are the hyperparameters.
type Params struct {
	Kernel  Kernel    `json:"kernel"`
	Lengths []float64 `json:"lengths"` // ℓ, one for each input
	Signal  float64   `json:"signal"`  // s², the prior variance of the function
	Noise   float64   `json:"noise"`   // σₙ², the variance of an observation about it
}

// Validate reports the first value that is out of range.
func (p Params) Validate() error {
	if _, ok := linalg.KernelNamed(string(p.Kernel)); !ok {
		return fmt.Errorf("unknown kernel %.40q; use one of %v", p.Kernel, Kernels())
	}
	if len(p.Lengths) == 0 {
		return errors.New("no length scales; give one for each input")
	}
	const smallest, largest = 1e-30, 1e30
	for i, length := range p.Lengths {
		if !(length >= smallest && length <= largest) {
			return fmt.Errorf("length scale %d is %g; it must be between %g and %g", i+1, length, smallest, largest)
		}
	}
	if !(p.Signal >= smallest && p.Signal <= largest) {
		return fmt.Errorf("the signal variance is %g; it must be between %g and %g", p.Signal, smallest, largest)
	}
	if !(p.Noise >= 0 && p.Noise <= largest) {
		return fmt.Errorf("the noise variance is %g; it must be between 0 and %g", p.Noise, largest)
	}
	return nil
}

func (p Params) kernel() linalg.Kernel {
	kernel, _ := linalg.KernelNamed(string(p.Kernel))
	return kernel
}

// rows checks x and returns how many rows it has.
func (p Params) rows(x []float64) (int, error) {
	if len(x)%len(p.Lengths) != 0 {
		return 0, fmt.Errorf("%d values are not whole rows of %d inputs", len(x), len(p.Lengths))
	}
	return len(x) / len(p.Lengths), checkRange("input", x)
}

// checkRange keeps squared distances, and sums of them, finite.
func checkRange(what string, values []float64) error {
	for i, v := range values {
		if !(math.Abs(v) <= 1e100) {
			return fmt.Errorf("%s value %d is %g; it must be a number between -1e100 and 1e100", what, i+1, v)
		}
	}
	return nil
}

// Data are training rows. X has a column for each length scale. Y has a column
// for each output; several outputs share one kernel, and so one factorisation.
type Data struct {
	X, Y []float64
	// Noise, if not nil, has for each row a variance that is added to [Params.Noise],
	// such as that of a known measurement error.
	Noise []float64
	// Weights, if not nil, has for each row a number that [Params.Noise] is divided by,
	// such as the count of the observations that its target is the mean of.
	Weights []float64
}

func (d Data) weightOf(i int) float64 {
	if d.Weights == nil {
		return 1
	}
	return d.Weights[i]
}

// noiseOf returns row i's own noise.
func (d Data) noiseOf(i int) float64 {
	if d.Noise == nil {
		return 0
	}
	return d.Noise[i]
}

// size is [Data.shape] for the rows of an exact GP.
func (d Data) size(p Params) (rows, outputs int, err error) {
	if rows, outputs, err = d.shape(p); err == nil && (rows == 0 || rows > MaxRows) {
		err = fmt.Errorf("an exact GP takes from 1 to %d rows, not %d", MaxRows, rows)
	}
	return rows, outputs, err
}

// shape checks the data and returns its numbers of rows and outputs.
func (d Data) shape(p Params) (rows, outputs int, err error) {
	if err := p.Validate(); err != nil {
		return 0, 0, err
	}
	if rows, err = p.rows(d.X); err != nil || rows == 0 {
		return 0, 0, err
	}
	if len(d.Y) == 0 || len(d.Y)%rows != 0 {
		return 0, 0, fmt.Errorf("%d targets do not fit %d rows", len(d.Y), rows)
	}
	if d.Noise != nil && len(d.Noise) != rows {
		return 0, 0, fmt.Errorf("%d noise variances do not fit %d rows", len(d.Noise), rows)
	}
	if i := slices.IndexFunc(d.Noise, func(v float64) bool { return !(v >= 0 && v <= 1e30) }); i >= 0 {
		return 0, 0, fmt.Errorf("the noise variance of row %d is %g; it must be between 0 and 1e30", i+1, d.Noise[i])
	}
	if d.Weights != nil && len(d.Weights) != rows {
		return 0, 0, fmt.Errorf("%d weights do not fit %d rows", len(d.Weights), rows)
	}
	if i := slices.IndexFunc(d.Weights, func(w float64) bool { return !(w >= 1e-30 && w <= 1e30) }); i >= 0 {
		return 0, 0, fmt.Errorf("the weight of row %d is %g; it must be between 1e-30 and 1e30", i+1, d.Weights[i])
	}
	return rows, len(d.Y) / rows, checkRange("target", d.Y)
}

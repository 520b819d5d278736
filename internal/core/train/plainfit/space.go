package plainfit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/pkg/gp"
)

// bounds limit a hyperparameter: a length, or a standard deviation, in scaled
// units. The noise's floor keeps repeated rows and noiseless targets well posed.
type bounds struct{ low, high float64 }

var (
	lengthBounds = bounds{0.001, 1000}
	signalBounds = bounds{0.01, 30}
	noiseBounds  = bounds{0.003, 2}
	// With jitter where rounding calls for it, a noiseless target can have far less.
	noiselessBounds = bounds{1e-6, 2}
)

// The limits that diagnostics look for.
var (
	ShortestLength  = lengthBounds.low
	LargestSignal   = signalBounds.high // an sd, as is the next
	UsualLeastNoise = noiseBounds.low
)

// rounding is the least noise, as a share of the signal. With less, the kernel matrix may still factorise,
// but the answers are then off by more than its variances say, and by another amount in each fit.
const rounding = 1e-13

// steepness sets how near to a bound, in logarithms, [bounds.squash] starts to bend.
const steepness = 4

// squash maps the optimiser's free coordinate u into the bounds, and returns the
// value and the slope of its logarithm. Away from the bounds the value is eᵘ, so
// the map costs L-BFGS nothing there.
func (b bounds) squash(u float64) (value, slope float64) {
	softplus := func(z float64) float64 { return max(z, 0) + math.Log1p(math.Exp(-math.Abs(z))) }
	sigmoid := func(z float64) float64 { return 1 / (1 + math.Exp(-z)) }
	above, beyond := steepness*(u-math.Log(b.low)), steepness*(u-math.Log(b.high))
	value = b.low * math.Exp((softplus(above)-softplus(beyond))/steepness)
	return min(max(value, b.low), b.high), sigmoid(above) - sigmoid(beyond)
}

// free inverts squash, after moving the value far enough from the bounds that it
// has some slope left.
func (b bounds) free(value float64) float64 {
	const margin = 1.02
	value = min(max(value, b.low*margin), b.high/margin)
	return math.Log(value) + (math.Log1p(-math.Pow(b.low/value, steepness))-math.Log1p(-math.Pow(value/b.high, steepness)))/steepness
}

// space maps hyperparameters to the optimiser's coordinates and back.
type space struct {
	kernel    gp.Kernel
	dims      int
	isotropic bool
	noise     bounds
}

func (s space) lengths() int {
	if s.isotropic {
		return 1
	}
	return s.dims
}

func (s space) coordinates(p gp.Params) (u []float64) {
	for _, length := range p.Lengths[:s.lengths()] {
		u = append(u, lengthBounds.free(length))
	}
	return append(u, signalBounds.free(math.Sqrt(p.Signal)), s.noise.free(math.Sqrt(max(p.Noise-rounding*p.Signal, 0))))
}

func (s space) params(u []float64) gp.Params {
	p, k := gp.Params{Kernel: s.kernel, Lengths: make([]float64, s.dims)}, s.lengths()
	for j := range p.Lengths {
		p.Lengths[j], _ = lengthBounds.squash(u[j%k])
	}
	signal, _ := signalBounds.squash(u[k])
	noise, _ := s.noise.squash(u[k+1])
	p.Signal, p.Noise = signal*signal, noise*noise+rounding*signal*signal
	return p
}

// sum adds up likelihoods, in order, and divides by weight. It stores the gradient in u.
func (s space) sum(parts []gp.Likelihood, weight float64, u, gradient []float64) (total gp.Likelihood) {
	total.Gradient = make([]float64, s.dims+2)
	for _, part := range parts {
		total.Value, total.Jitter = total.Value+part.Value/weight, max(total.Jitter, part.Jitter)
		floats.AddScaled(total.Gradient, 1/weight, part.Gradient)
	}
	k, p := s.lengths(), s.params(u)
	ofSignal := total.Gradient[s.dims+1] * rounding * p.Signal / p.Noise
	total.Gradient[s.dims], total.Gradient[s.dims+1] = total.Gradient[s.dims]+ofSignal, total.Gradient[s.dims+1]-ofSignal
	clear(gradient[:k+2])
	for j, g := range total.Gradient {
		b, at := lengthBounds, j%k
		if j >= s.dims {
			b, at = []bounds{signalBounds, s.noise}[j-s.dims], k+j-s.dims
		}
		_, slope := b.squash(u[at])
		gradient[at] += slope * g
	}
	return total
}

// addPrior adds weight times the gradient of a prior to that in u, and returns weight
// times its negative logarithm. A few rows cannot tell a short length from noise, or
// forty lengths from each other, and the likeliest values are then wild ones. The
// logarithms of the lengths are taken to lie about log √d + ½, the signal's about 0
// and the noise's about log 0.3, each as Student's t. Its long tails give way to rows
// that show an input to be idle, or a target to be exact.
func (s space) addPrior(u, gradient []float64, weight float64) (loss float64) {
	const degrees = 4.0
	centres := append(slices.Repeat([]float64{math.Log(float64(s.dims))/2 + 0.5}, s.lengths()), 0, math.Log(0.3))
	for i, centre := range centres {
		z := u[i] - centre
		loss += weight * (degrees + 1) / 2 * math.Log1p(z*z/degrees)
		gradient[i] += weight * (degrees + 1) * z / (degrees + z*z)
	}
	return loss
}

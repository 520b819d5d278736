package gp

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"

	"github.com/gpstream/gpstream/internal/linalg"
)

// A draw from the posterior is one from the prior, corrected by the rows (Wilson et al.,
// "Efficiently Sampling Functions from Gaussian Process Posteriors", 2020):
//
//	f(x) − μ(x) = g(x) − kᵀC⁻¹(g(X) + ε)
//
// The prior's draw g is a sum of waves with random weights, and ε is a draw of the rows' noise.

const (
	// frequencies is how many a draw has. Each gives a sine and a cosine.
	frequencies = 512
	// family is how many draws share their frequencies. That makes them cheap, and
	// what error the frequencies leave still averages out over many draws.
	family = 128
)

// Prior is some functions drawn from a GP before it has seen any rows. It is safe for concurrent use.
type Prior struct {
	params   Params
	seed     uint64
	count    int
	families []waves
}

type waves struct {
	frequencies linalg.Matrix // a row for each, in turns for each unit of x/ℓ
	weights     linalg.Matrix // a row for each draw: those of the cosines, then those of the sines
}

// NewPrior draws so many functions. With one seed, the first of them are the same whatever their number.
func NewPrior(p Params, seed uint64, count int) (*Prior, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if count < 1 {
		return nil, fmt.Errorf("cannot make %d draws; ask for at least one", count)
	}
	prior := &Prior{params: p, seed: seed, count: count, families: make([]waves, (count+family-1)/family)}
	for k := range prior.families {
		prior.families[k].draw(p, rand.New(rand.NewPCG(scramble(seed), uint64(k))), min(family, count-k*family))
	}
	return prior, nil
}

// draw spreads the frequencies evenly over the kernel's spectrum, and half of them far into its tail,
// with weights that make up for it. Amid many rows, all that is left of the variance is in that tail.
func (f *waves) draw(p Params, rng *rand.Rand, count int) {
	const half, depth = frequencies / 2, 25.0 // the tail is sampled down to a share of e^−depth
	inputs, amplitudes, total := len(p.Lengths), make([]float64, frequencies), 0.0
	f.frequencies.Zero(frequencies, inputs)
	direction := make([]float64, inputs)
	for m := range frequencies {
		beyond := (float64(m%half) + 1 - rng.Float64()) / half // the share of the spectrum at higher frequencies
		if m >= half {
			beyond = math.Exp(-depth * beyond * beyond)
		}
		amplitudes[m] = 1 / (1 + tailDensity(beyond, depth))
		total += amplitudes[m]
		norm := 0.0
		for d := range direction {
			direction[d] = rng.NormFloat64()
			norm += direction[d] * direction[d]
		}
		turns := p.Kernel.frequencyBeyond(beyond, inputs) / (2 * math.Pi * math.Sqrt(norm))
		for d, v := range direction {
			f.frequencies.Set(m, d, turns*v)
		}
	}
	f.weights.Zero(count, 2*frequencies)
	for m, share := range amplitudes {
		amplitudes[m] = math.Sqrt(p.Signal * share / total)
	}
	for i := range count {
		for m := range 2 * frequencies {
			f.weights.Set(i, m, amplitudes[m%frequencies]*rng.NormFloat64())
		}
	}
}

// tailDensity is that of exp(−depth·u²) for a uniform u.
func tailDensity(q, depth float64) float64 {
	return 1 / (2 * q * math.Sqrt(depth*max(-math.Log(q), 1e-12)))
}

// frequencyBeyond returns the ‖ω‖ above which a share of the spectrum lies. The squared exponential's
// is a Gaussian, and a Matérn's is Student's t with 2ν degrees of freedom (Rasmussen and Williams, 4.15).
func (k Kernel) frequencyBeyond(share float64, inputs int) float64 {
	share = min(share, 1-1e-12)
	if k == SquaredExponential {
		return math.Sqrt(2 * mathext.GammaIncRegCompInv(float64(inputs)/2, share))
	}
	nu := map[Kernel]float64{Matern52: 2.5, Matern32: 1.5, Matern12: 0.5}[k]
	b := max(mathext.InvRegIncBeta(nu, float64(inputs)/2, share), 1e-30) // 2ν/(2ν + ‖ω‖²)
	return math.Sqrt(2 * nu * (1 - b) / b)
}

// Bytes is about the memory that p holds.
func (p *Prior) Bytes() (bytes int) {
	for k := range p.families {
		bytes += p.families[k].frequencies.Bytes() + p.families[k].weights.Bytes()
	}
	return bytes
}

// drawSpace is the working memory for the draws of one block of rows.
type drawSpace struct{ phases, waves, values linalg.Matrix }

// at leaves in w.values one family's draws at some scaled rows.
func (f *waves) at(w *drawSpace, points *linalg.Matrix) {
	w.phases.Product(points, &f.frequencies)
	w.waves.CosinesAndSines(&w.phases)
	w.values.Product(&w.waves, &f.weights)
}

// Draws are a [Prior]'s functions, as one expert's rows correct them. They are safe for concurrent use.
type Draws struct {
	seed        uint64
	count       int
	corrections []linalg.Matrix // for each family, a row of C⁻¹(g(X) + ε) for each draw
}

// Condition corrects a prior's draws by the data, which must be those that e was made from. A row's
// noise is drawn from the row itself, so experts that share rows agree where those rows decide.
func (e *Expert) Condition(prior *Prior, data Data) (*Draws, error) {
	p := &e.posterior
	rows, inputs := p.points.Rows(), p.points.Cols()
	if len(data.Y) != rows || len(data.X) != rows*inputs || len(prior.params.Lengths) != inputs || e.residuals == nil || e.residuals.squares == nil {
		return nil, errors.New("draws take an exact GP with one output, its own data, and a prior with its inputs")
	}
	d := &Draws{seed: prior.seed, count: prior.count, corrections: make([]linalg.Matrix, len(prior.families))}
	w := spareQuerySpaces.Get().(*querySpace)
	defer spareQuerySpaces.Put(w)
	var observed, white linalg.Matrix
	source := rand.NewPCG(0, 0)
	rng := rand.New(source)
	for k := range prior.families {
		f := &prior.families[k]
		observed.Zero(f.weights.Rows(), rows)
		for from := 0; from < rows; from += linalg.Block() {
			to := min(rows, from+linalg.Block())
			w.points.LoadScaled(data.X[from*inputs:to*inputs], p.params.Lengths)
			f.at(&w.draws, &w.points)
			for j := from; j < to; j++ {
				source.Seed(fingerprint(prior.seed, data.X[j*inputs:][:inputs], data.Y[j]), uint64(k))
				sd := math.Sqrt(p.params.Noise/data.weightOf(j) + e.jitter + data.noiseOf(j))
				for i := range observed.Rows() {
					observed.Set(i, j, w.draws.values.At(j-from, i)+sd*rng.NormFloat64())
				}
			}
		}
		p.inverse.Whiten(&white, &observed)
		p.inverse.BackSolve(&d.corrections[k], &white)
	}
	return d, nil
}

// Bytes is about the memory that d holds. It keeps neither its prior nor its expert alive.
func (d *Draws) Bytes() (bytes int) {
	for k := range d.corrections {
		bytes += d.corrections[k].Bytes()
	}
	return bytes
}

// store writes f − μ of each draw, for a block of rows whose kernel is in w.
func (d *Draws) store(dst []float64, prior *Prior, w *querySpace) {
	for k := range prior.families {
		prior.families[k].at(&w.draws, &w.points)
		w.draws.values.AddProduct(-1, &w.kernel, &d.corrections[k])
		for i := range w.points.Rows() {
			w.draws.values.Row(dst[i*prior.count+k*family:][:w.draws.values.Cols()], i)
		}
	}
}

func fingerprint(seed uint64, x []float64, y float64) uint64 {
	hash := scramble(scramble(seed) ^ math.Float64bits(y))
	for _, v := range x {
		hash = scramble(hash ^ math.Float64bits(v))
	}
	return hash
}

// scramble is SplitMix64's step, after which near numbers have nothing in common.
func scramble(v uint64) uint64 {
	v += 0x9e3779b97f4a7c15
	v = (v ^ v>>30) * 0xbf58476d1ce4e5b9
	v = (v ^ v>>27) * 0x94d049bb133111eb
	return v ^ v>>31
}

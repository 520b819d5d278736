package gp

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/gpstream/gpstream/internal/linalg"
)

// Posterior is what a GP believes of the function at some query rows.
type Posterior struct {
	Mean     []float64 // kᵀα, a column for each output
	Variance []float64 // s² − ‖L⁻¹k‖², without the noise; at least 10⁻¹⁰s²
	Scale    []float64 // only from the methods that calibrate
}

// Expert is an exact GP, ready to predict in n² operations a row. A row's
// answer does not depend on the rows asked with it. It is safe for concurrent use.
type Expert struct {
	posterior predictor
	residuals *residuals // nil with several outputs
	jitter    float64
}

// NewExpert conditions a GP on the data, in ⅔n³ operations. It keeps L⁻¹, which
// takes 4n² bytes.
func NewExpert(p Params, data Data) (*Expert, error) {
	f := spareFactors.Get().(*Factor)
	defer spareFactors.Put(f)
	if err := f.fit(p, data, nil); err != nil {
		return nil, err
	}
	e := &Expert{posterior: f.predictor(0), jitter: f.jitter}
	if f.weights.Rows() == 1 {
		e.residuals = f.leaveOneOut()
	}
	return e, nil
}

// Jitter is the variance that had to be added to the noise to factorise the
// kernel matrix. It is zero unless rows repeat and the noise is tiny.
func (e *Expert) Jitter() float64 { return e.jitter }

// Bytes is about the memory that e holds.
func (e *Expert) Bytes() int { return e.posterior.bytes() + 8*e.posterior.points.Rows() }

// Predict returns the posterior at the rows of x.
func (e *Expert) Predict(x []float64) (Posterior, error) { return e.posterior.predict(x, nil, nil) }

// PredictCalibrated also returns, for each row, the factor by which the
// predictive variance should grow to match the errors made nearby. It is the
// mean squared leave-one-out z-score of the 32 nearest training rows, drawn
// slightly towards that of all rows, to the power 1 − v/s². So it follows noise
// that varies from place to place, and is 1 far from the data.
func (e *Expert) PredictCalibrated(x []float64) (Posterior, error) {
	return e.calibrate(x, false)
}

// PredictSmoothlyCalibrated is [Expert.PredictCalibrated] with a factor that is
// continuous in x. It weighs the 48 nearest rows, the farther the less.
func (e *Expert) PredictSmoothlyCalibrated(x []float64) (Posterior, error) {
	return e.calibrate(x, true)
}

func (e *Expert) calibrate(x []float64, smooth bool) (Posterior, error) {
	if e.residuals == nil {
		return Posterior{}, errors.New("calibration takes a GP with one output")
	}
	r := *e.residuals
	r.smooth = smooth
	return e.posterior.predict(x, nil, &r)
}

const (
	neighbours       = 32 // training rows whose residuals calibrate a query
	fadingNeighbours = 48 // as many as come to about the same, when their weights fade
	pseudoRows       = 4  // further rows at the expert's mean, which steady it
	smallestScale    = 1e-4
	varianceFloor    = 1e-10 // as a share of s²; rounding error decides below it
)

// residuals are the squared leave-one-out z-scores αᵢ²/C⁻¹ᵢᵢ (Rasmussen and
// Williams, equation 5.12).
type residuals struct {
	squares []float64
	mean    float64
	smooth  bool
}

func (f *Factor) leaveOneOut() *residuals {
	r := &residuals{squares: make([]float64, f.points.Rows())}
	f.upper.InverseDiagonal(r.squares)
	for i, precision := range r.squares {
		alpha := f.weights.At(0, i)
		r.squares[i] = alpha * alpha / precision
		r.mean += r.squares[i] / float64(len(r.squares))
	}
	return r
}

// predictor is the part of a factorisation that prediction reads.
type predictor struct {
	params  Params
	points  linalg.Matrix
	weights linalg.Matrix
	inverse *linalg.InverseFactor
}

// predictor keeps the rows of L⁻¹ from the given one on.
func (f *Factor) predictor(from int) predictor {
	p := predictor{params: f.params, inverse: linalg.NewInverseFactor(&f.upper, from)}
	p.params.Lengths = slices.Clone(p.params.Lengths)
	p.points.Copy(&f.points)
	p.weights.Copy(&f.weights)
	return p
}

func (p *predictor) bytes() int { return p.points.Bytes() + p.weights.Bytes() + p.inverse.Bytes() }

// querySpace is the working memory for one block of query rows.
type querySpace struct {
	points, kernel, mean, sums linalg.Matrix
	nearest                    linalg.Nearest
}

var spareQuerySpaces = sync.Pool{New: func() any { return new(querySpace) }}

// predict subtracts what the rows explain from before, or from s² if that is
// nil, and calibrates if there are residuals.
func (p *predictor) predict(x, before []float64, r *residuals) (Posterior, error) {
	rows, err := p.params.rows(x)
	if err != nil {
		return Posterior{}, err
	}
	inputs, outputs, signal := len(p.params.Lengths), p.weights.Rows(), p.params.Signal
	out := Posterior{Mean: make([]float64, rows*outputs), Variance: make([]float64, rows)}
	if r != nil {
		out.Scale = make([]float64, rows)
	}
	w := spareQuerySpaces.Get().(*querySpace)
	defer spareQuerySpaces.Put(w)

	// Even blocks, since a last one of a few rows would read the whole factor for little.
	blocks := max(1, (rows+linalg.Block()-1)/linalg.Block())
	size := linalg.Padded((rows + blocks - 1) / blocks)
	for from := 0; from < rows; from += size {
		to := min(rows, from+size)
		w.points.LoadScaled(x[from*inputs:to*inputs], p.params.Lengths)
		p.fillKernel(w, r, out.Scale[min(from, len(out.Scale)):])
		w.mean.Product(&w.kernel, &p.weights)
		w.mean.Store(out.Mean[from*outputs:])
		p.inverse.Norms(out.Variance[from:to], &w.kernel, &w.sums)
	}
	for i, explained := range out.Variance {
		v := signal
		if before != nil {
			v = before[i]
		}
		out.Variance[i] = max(v-explained, varianceFloor*signal)
		if r != nil {
			out.Scale[i] = math.Pow(max(out.Scale[i], smallestScale), 1-out.Variance[i]/signal)
		}
	}
	return out, nil
}

// fillKernel computes the kernel between the queries and the training rows, a
// panel at a time so that the distances are still in the cache when they are
// used. With residuals it also stores their mean near each query in local.
func (p *predictor) fillKernel(w *querySpace, r *residuals, local []float64) {
	rows, lanes, kernel := w.points.Rows(), linalg.Lanes(), p.params.kernel()
	w.kernel.Reset(rows, p.points.Rows())
	for q := range w.kernel.Panels() {
		panel := w.kernel.Panel(q)
		linalg.Distances(panel, &w.points, q, &p.points)
		if r != nil {
			count := min(lanes, rows-q*lanes)
			if r.smooth {
				w.nearest.FindSmoothly(panel, r.squares, count, fadingNeighbours)
			} else {
				w.nearest.Find(panel, r.squares, count, neighbours)
			}
			for i := range count {
				local[q*lanes+i] = (w.nearest.Sum[i] + pseudoRows*r.mean) / (w.nearest.Count[i] + pseudoRows)
			}
		}
		kernel.Correlate(panel, panel, p.params.Signal)
	}
}

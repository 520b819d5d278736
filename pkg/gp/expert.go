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

	// These come from [Expert.Answer].
	Slopes []float64 // for each row, the gradients of Mean, Variance and Scale, one after the other
	Draws  []float64 // for each row, each drawn function less Mean
}

// Question is what [Expert.Answer] gives besides the mean and the variance. All of it is for a GP with one output.
type Question struct {
	// Calibrate asks for the factor of [Expert.PredictCalibrated]. With Smoothly it is
	// continuous in x: it weighs the 48 nearest rows, the farther the less.
	Calibrate, Smoothly bool
	// Slopes doubles the work, and may change the variance's last digits.
	Slopes bool
	// Draws, if not nil, are what [Expert.Condition] made of Prior.
	Prior *Prior
	Draws *Draws
}

// Expert is an exact GP, or an [Inducing] one, ready to predict in n² operations a row. A row's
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
func (e *Expert) Predict(x []float64) (Posterior, error) { return e.Answer(x, Question{}) }

// PredictCalibrated also returns, for each row, the factor by which the
// predictive variance should grow to match the errors made nearby. It is the
// mean squared leave-one-out z-score of the 32 nearest training rows, drawn
// slightly towards that of all rows, to the power 1 − v/s². So it follows noise
// that varies from place to place, and is 1 far from the data.
func (e *Expert) PredictCalibrated(x []float64) (Posterior, error) {
	return e.Answer(x, Question{Calibrate: true})
}

// Answer returns the posterior at the rows of x, with what else is asked.
func (e *Expert) Answer(x []float64, q Question) (Posterior, error) {
	switch d := q.Draws; {
	case e.residuals == nil && q.Calibrate:
		return Posterior{}, errors.New("calibration takes a GP with one output")
	case e.residuals == nil && q.Slopes:
		return Posterior{}, errors.New("slopes take a GP with one output")
	case d != nil && (q.Prior == nil || d.seed != q.Prior.seed || d.count != q.Prior.count || d.corrections[0].Cols() != e.posterior.points.Rows()):
		return Posterior{}, errors.New("the draws are not this expert's for this prior")
	}
	return e.posterior.predict(x, nil, e.residuals, q)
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
	squares []float64 // nil if only their mean is known
	mean    float64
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
	nugget  float64 // as [NewInducing] has it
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
	slopes                     slopeSpace
	draws                      drawSpace
}

var spareQuerySpaces = sync.Pool{New: func() any { return new(querySpace) }}

// predict subtracts what the rows explain from before, or from s² if that is nil.
func (p *predictor) predict(x, before []float64, r *residuals, q Question) (Posterior, error) {
	rows, err := p.params.rows(x)
	if err != nil {
		return Posterior{}, err
	}
	inputs, signal := len(p.params.Lengths), p.params.Signal
	out := q.makeRoom(rows, inputs, p.weights.Rows())
	w := spareQuerySpaces.Get().(*querySpace)
	defer spareQuerySpaces.Put(w)
	most := linalg.Block()
	if q.Slopes {
		w.slopes.start(&p.points)
		most *= 3 // each block transposes the factor
	}

	// Even blocks, since a last one of a few rows would read the whole factor for little.
	blocks := max(1, (rows+most-1)/most)
	size := linalg.Padded((rows + blocks - 1) / blocks)
	for from := 0; from < rows; from += size {
		w.points.LoadScaled(x[from*inputs:min(rows, from+size)*inputs], p.params.Lengths)
		p.answerBlock(&out, from, w, r, q)
	}
	for i, explained := range out.Variance {
		v, local, scale := signal, 1.0, 0.0
		if before != nil {
			v = before[i]
		}
		out.Variance[i] = max(v-explained, varianceFloor*signal)
		if q.Calibrate {
			local = out.Scale[i]
			scale = math.Pow(max(local, smallestScale), 1-out.Variance[i]/signal)
			out.Scale[i] = scale
		}
		if q.Slopes {
			finishSlopes(out.Slopes[3*i*inputs:][:3*inputs], local, out.Variance[i], scale, signal)
		}
	}
	return out, nil
}

func (q Question) makeRoom(rows, inputs, outputs int) Posterior {
	out := Posterior{Mean: make([]float64, rows*outputs), Variance: make([]float64, rows)}
	if q.Calibrate {
		out.Scale = make([]float64, rows)
	}
	if q.Slopes {
		out.Slopes = make([]float64, 3*rows*inputs)
	}
	if q.Draws != nil {
		out.Draws = make([]float64, rows*q.Prior.count)
	}
	return out
}

// answerBlock fills in the rows in w, from a row of out on. It leaves what they explain in
// place of the variance, and the mean of the residuals near them in place of the scale.
func (p *predictor) answerBlock(out *Posterior, from int, w *querySpace, r *residuals, q Question) {
	explained := out.Variance[from:][:w.points.Rows()]
	p.fillKernel(w, r, q, out.Scale[min(from, len(out.Scale)):])
	w.mean.Product(&w.kernel, &p.weights)
	w.mean.Store(out.Mean[from*p.weights.Rows():])
	if q.Slopes {
		w.slopes.explain(explained, p, &w.kernel)
		w.slopes.store(out.Slopes[3*from*p.points.Cols():], p, &w.points)
	} else {
		p.inverse.Norms(explained, &w.kernel, &w.sums)
	}
	if q.Draws != nil {
		q.Draws.store(out.Draws[from*q.Prior.count:], q.Prior, w)
	}
}

// fillKernel computes the kernel between the queries and the training rows, a
// panel at a time so that the distances are still in the cache when they are used.
func (p *predictor) fillKernel(w *querySpace, r *residuals, q Question, local []float64) {
	rows, lanes, kernel := w.points.Rows(), linalg.Lanes(), p.params.kernel()
	w.kernel.Reset(rows, p.points.Rows())
	if q.Slopes {
		w.slopes.startBlock(rows, p.points.Rows())
	}
	for k := range w.kernel.Panels() {
		panel, count := w.kernel.Panel(k), min(lanes, rows-k*lanes)
		linalg.Distances(panel, &w.points, k, &p.points)
		if q.Calibrate {
			r.meanNear(local[k*lanes:][:count], panel, &w.nearest, q.Smoothly)
		}
		if q.Slopes && q.Calibrate && q.Smoothly && r.squares != nil {
			w.nearest.Slopes(w.slopes.ofLocal.Panel(k), panel, r.squares, count)
		}
		if q.Slopes {
			w.slopes.setKernelSlopes(kernel, k, panel)
		}
		p.correlate(panel)
	}
}

// smoothSignal is the part of s² that the kernel's ρ carries.
func (p *predictor) smoothSignal() float64 { return (1 - p.nugget) * p.params.Signal }

// correlate replaces a panel of squared distances by the kernel.
func (p *predictor) correlate(panel []float64) {
	const equal = 1e-18 // but for rounding
	var same []int
	for i := 0; p.nugget > 0 && i < len(panel); i++ {
		if panel[i] < equal {
			same = append(same, i)
		}
	}
	p.params.kernel().Correlate(panel, panel, p.smoothSignal())
	for _, i := range same {
		panel[i] = p.params.Signal
	}
}

// meanNear sets the mean of the residuals near each of the first rows of a panel of squared distances.
func (r *residuals) meanNear(dst, r2 []float64, nearest *linalg.Nearest, smoothly bool) {
	if r.squares == nil {
		for i := range dst {
			dst[i] = r.mean
		}
		return
	}
	if smoothly {
		nearest.FindSmoothly(r2, r.squares, len(dst), fadingNeighbours)
	} else {
		nearest.Find(r2, r.squares, len(dst), neighbours)
	}
	for i := range dst {
		dst[i] = (nearest.Sum[i] + pseudoRows*r.mean) / (nearest.Count[i] + pseudoRows)
	}
}

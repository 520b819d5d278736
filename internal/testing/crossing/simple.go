package crossing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// Outputs returns a table's targets with a column for each class, or one for a number.
func Outputs(t observe.Table) *mat.Dense {
	classes := len(t.Schema.Classes())
	if classes == 0 {
		return mat.NewDense(len(t.Y), 1, t.Y)
	}
	y := mat.NewDense(len(t.Y), classes, nil)
	for i, class := range t.Y {
		y.Set(i, int(class), 1)
	}
	return y
}

// Error is the RMSE of some answers to a table, or the root of their Brier score.
func Error(said mat.Matrix, asked observe.Table) float64 {
	var errors mat.Dense
	errors.Sub(said, Outputs(asked))
	return errors.Norm(2) / math.Sqrt(float64(len(asked.Y)))
}

// SimpleError is that of the better of a constant and a ridge or logistic regression.
func SimpleError(known, asked observe.Table) float64 {
	x, at, y := design(known, known), design(asked, known), Outputs(known)
	_, outputs := y.Dims()
	constant := mat.NewDense(len(asked.Y), outputs, nil)
	constant.Apply(func(_, c int, _ float64) float64 { return mat.Sum(y.ColView(c)) / float64(len(known.Y)) }, constant)
	var said mat.Dense
	if outputs == 1 {
		said.Mul(at, ridge(x, y))
	} else {
		said.Mul(at, logistic(x, y))
		softmax(&said)
	}
	return min(Error(constant, asked), Error(&said, asked))
}

// design has a constant, each number standardised as the known rows have it, the levels, and indicators of gaps.
func design(t, known observe.Table) *mat.Dense {
	width, origins := t.Schema.Width(), t.Schema.Origins()
	x := mat.NewDense(len(t.Y), 1+2*width, nil)
	for j := range width {
		values := slices.DeleteFunc(mat.Col(nil, j, mat.NewDense(len(known.Y), width, known.X)), math.IsNaN)
		mean, sd := stat.MeanStdDev(values, nil)
		if t.Schema.Inputs[origins[j]].Kind == schema.Categorical {
			sd = 1
		}
		for i := range t.Y {
			x.Set(i, 0, 1e3) // so that the penalty is nothing to it
			if v := t.X[i*width+j]; math.IsNaN(v) {
				x.Set(i, 1+width+j, 1)
			} else {
				x.Set(i, 1+j, (v-mean)/sd)
			}
		}
	}
	return x
}

// ridge picks its penalty by generalised cross-validation (Golub, Heath and Wahba, 1979).
func ridge(x, y *mat.Dense) (weights *mat.Dense) {
	var svd mat.SVD
	var u, v, projected mat.Dense
	svd.Factorize(x, mat.SVDThin)
	svd.UTo(&u)
	svd.VTo(&v)
	projected.Mul(u.T(), y)
	rows, least := float64(y.RawMatrix().Rows), math.Inf(1)
	for _, penalty := range floats.LogSpan(make([]float64, 17), 1e-4, 1e4) {
		var shrunk, next, errors mat.Dense
		shrunk.CloneFrom(&projected)
		used := 0.0
		for k, s := range svd.Values(nil) {
			shrunk.Set(k, 0, projected.At(k, 0)*s/(s*s+penalty))
			used += s * s / (s*s + penalty)
		}
		next.Mul(&v, &shrunk)
		errors.Mul(x, &next)
		errors.Sub(&errors, y)
		if score := errors.Norm(2) / (rows - used); score < least {
			weights, least = &next, score
		}
	}
	return weights
}

// logistic has a penalty of ½‖w‖².
func logistic(x, y *mat.Dense) *mat.Dense {
	_, inputs := x.Dims()
	_, classes := y.Dims()
	scaled := func(w []float64) *mat.Dense { // the constant is large, so its weights move less
		weights := mat.NewDense(inputs, classes, slices.Clone(w))
		floats.Scale(1e-3, weights.RawRowView(0))
		return weights
	}
	chances := func(w []float64) *mat.Dense {
		var p mat.Dense
		p.Mul(x, scaled(w))
		softmax(&p)
		return &p
	}
	best, _ := optimize.Minimize(optimize.Problem{ // wherever it stops is good enough
		Func: func(w []float64) float64 {
			p := chances(w)
			p.Apply(func(i, c int, v float64) float64 { return -y.At(i, c) * math.Log(v+1e-300) }, p)
			return mat.Sum(p) + floats.Dot(w[classes:], w[classes:])/2
		},
		Grad: func(gradient, w []float64) {
			p := chances(w)
			p.Sub(p, y)
			mat.NewDense(inputs, classes, gradient).Mul(x.T(), p)
			floats.Scale(1e-3, gradient[:classes])
			floats.Add(gradient[classes:], w[classes:])
		},
	}, make([]float64, inputs*classes), &optimize.Settings{MajorIterations: 100}, &optimize.LBFGS{})
	return scaled(best.X)
}

func softmax(m *mat.Dense) {
	for i := range m.RawMatrix().Rows {
		row := m.RawRowView(i)
		total := floats.LogSumExp(row)
		for c, v := range row {
			row[c] = math.Exp(v - total)
		}
	}
}

package finish

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

// Fit sets the width, the shape and the tail from held-back rows and their targets,
// as the table has them. With no rows, the committee's Gaussians stay as they are.
func (f *Finish) Fit(rows []Row, targets []float64) {
	f.Width, f.Shape, f.Offset, f.Tail = Width{Factor: 1, Power: 1}, slices.Clone(scores), 0, Tail{}
	if len(rows) == 0 {
		return
	}
	errors := make([]float64, len(rows))
	for i, r := range rows {
		errors[i] = f.Transform.Forward(targets[i]) - r.Mean
	}
	f.Tail = Tail{Miss: min(floats.Norm(errors, math.Inf(1)), 1e6), Chance: 1 / float64(len(rows)+1)}
	f.Width = fitWidth(rows, errors)
	for i, r := range rows {
		errors[i] /= math.Sqrt(f.Width.of(r))
	}
	f.Shape = fitShape(errors)
	offset := floats.Dot(scoreWeights, f.Shape)
	f.Offset = offset * min(1, 4/(float64(len(rows))*offset*offset)) // all of it, up to two standard errors
	if f.Transform.Scale != Identity {
		f.Tail.Variance = fitLeastVariance(f.Predict(rows, prediction.Request{}), targets)
	}
}

// fitLeastVariance returns the highest floor that adds next to nothing to the Gaussian
// log loss. It insures against wild targets, of which the held-back rows may have none.
func fitLeastVariance(p prediction.Prediction, targets []float64) float64 {
	loss := func(floor float64) (sum float64) {
		for i, y := range targets {
			v := max(p.Variance[i], floor)
			sum += (math.Log(v) + (y-p.Mean[i])*(y-p.Mean[i])/v) / 2
		}
		return sum
	}
	const premium, tries = 0.02, 20 // for each row
	n := float64(len(targets))
	floors, losses := make([]float64, tries+1), make([]float64, tries+1) // the last is 0
	for k := range floors {
		if k < tries {
			floors[k] = math.Pow(floats.Distance(targets, p.Mean, 2), 2) / n * math.Exp2(-float64(k)/2)
		}
		losses[k] = loss(floors[k])
	}
	affordable := slices.Min(losses) + premium*n
	return floors[max(0, slices.IndexFunc(losses, func(loss float64) bool { return loss <= affordable }))]
}

func within(v, low, high float64) float64 { return min(max(v, low), high) }

// minimise is Nelder and Mead's method, for a few parameters and a loss that is never NaN.
func minimise(loss func(x []float64) float64, start []float64) []float64 {
	settings := &optimize.Settings{FuncEvaluations: 300, Converger: &optimize.FunctionConverge{Absolute: 0.01, Iterations: 20}}
	best, err := optimize.Minimize(optimize.Problem{Func: loss}, start, settings, &optimize.NelderMead{SimplexSize: 0.5})
	if err != nil {
		return start
	}
	return best.X
}

// fitWidth minimises the Gaussian log loss, under priors that matter when the rows are few.
func fitWidth(rows []Row, errors []float64) Width {
	const usualPower = 0.8
	const leastFloor = -4  // the logarithm of its share of the mean squared error
	const rounding = 1e-12 // errors below it are those of the arithmetic, and differ from one fit to the next
	meanSquare := min(floats.Dot(errors, errors)/float64(len(errors)), 1e6)
	width := func(x []float64) Width {
		return Width{Factor: math.Exp(within(x[0], -9, 9)), Power: within(x[1], 0, 1.2), Floor: rounding + meanSquare*math.Exp(within(x[2], leastFloor, 0))}
	}
	return width(minimise(func(x []float64) float64 {
		w, sum := width(x), x[0]*x[0]+8*(x[1]-usualPower)*(x[1]-usualPower)+0.1*(x[2]-leastFloor)*(x[2]-leastFloor)
		for i, r := range rows {
			v := w.of(r)
			sum += math.Log(v) + errors[i]*errors[i]/v
		}
		return sum / 2
	}, []float64{0, usualPower, leastFloor + 0.5}))
}

// student is the quantile, at a normal score, of an error whose size was judged by so many others.
func student(z float64, others int) float64 {
	t := distuv.StudentsT{Sigma: 1, Nu: float64(max(others-1, 3))}
	return math.Copysign(t.Quantile(distuv.UnitNormal.CDF(-math.Abs(z))), z)
}

// Widen is [Finish.Fit] for a table too small to hold rows back.
func (f *Finish) Widen() {
	f.Fit(nil, nil)
	f.Width.Factor = 3 // so few rows mostly understate the spread
	for k, z := range scores {
		f.Shape[k] = student(z, 0)
	}
}

// fitShape returns the quantiles of the standardised errors, drawn towards those
// of Student's t when they are few. It sorts them.
func fitShape(errors []float64) []float64 {
	slices.Sort(errors)
	n := float64(len(errors))
	// A new error falls below the i-th of n with probability i/(n + 1).
	empirical := func(z float64) float64 {
		place := within(distuv.UnitNormal.CDF(z)*(n+1)-1, 0, n-1)
		i := int(place)
		return errors[i] + (place-float64(i))*(errors[min(i+1, len(errors)-1)]-errors[i])
	}
	outermost, trust := distuv.UnitNormal.Quantile(n/(n+1)), n/(n+100)
	shape := make([]float64, shapeSize)
	for k, z := range scores {
		q := empirical(z)
		if beyond := math.Abs(z) - outermost; beyond > 0 {
			// The tail goes on as steeply as it came, and no less steeply than the normal's.
			slope := math.Abs(q - empirical(math.Copysign(max(outermost-1, 0), z)))
			q += math.Copysign(beyond*max(slope, 1), z)
		}
		shape[k] = within(trust*q+(1-trust)*student(z, len(errors)), -1e5, 1e5)
	}
	return shape
}

// LogLoss is the mean negative log density of the targets, were the shape normal,
// up to a constant that is the same for every transform. It leaves out targets at
// a bound, where some transforms are infinitely steep.
func (f *Finish) LogLoss(rows []Row, targets []float64) float64 {
	const step = 1e-6
	sum, count := 0.0, 0.0
	for i, r := range rows {
		if y := targets[i]; y > f.Low && y < f.High && y != 0 {
			v, width := f.Transform.Forward(y), f.Width.of(r)
			slope := (f.Transform.Inverse(v+step) - f.Transform.Inverse(v-step)) / (2 * step)
			sum, count = sum+(math.Log(width)+(v-r.Mean)*(v-r.Mean)/width)/2+math.Log(slope), count+1
		}
	}
	return sum / max(count, 1)
}

package finish

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// HeldBack is what one committee said of rows that it had not seen.
type HeldBack struct {
	// The committee's own way to show the targets to its experts: one of these.
	Transform Transform
	Shares    []float64

	Rows    []Row     // a classifier has one for each class
	Targets []float64 // as the table has them
	// Weights say how much each row counts. Over all the committees, they add up to the number of independent rows.
	Weights []float64
}

// Gaussian is the calibration that leaves a committee's answers as they are.
func Gaussian() Calibration {
	return Calibration{Width: Width{Factor: 1, Power: 1}, Shape: slices.Clone(scores), Mean: &Mean{}}
}

// Cautious is the calibration for a table too small to hold rows back.
func Cautious() Calibration {
	c := Gaussian()
	c.Width.Factor = 3 // so few rows mostly understate the spread
	for k, z := range scores {
		c.Shape[k] = student(z, 0)
	}
	return c
}

// Calibrate fits a width, a shape and a tail to held-back rows, of which there must be some.
func Calibrate(held []HeldBack) Calibration { return calibrate(held, false) }

// CalibrateForecast is [Calibrate] for errors that went together. They might as well have gone the other way, so the shape is symmetric.
func CalibrateForecast(held []HeldBack) Calibration { return calibrate(held, true) }

func calibrate(held []HeldBack, symmetric bool) Calibration {
	var rows []Row
	var errors, weights []float64
	c := Calibration{Mean: &Mean{Straight: straightness(held)}}
	for _, h := range held {
		rows, weights = append(rows, h.Rows...), append(weights, h.Weights...)
		for i, r := range h.Rows {
			errors = append(errors, h.Transform.Forward(h.Targets[i])-r.Mean)
		}
	}
	c.Tail, c.Width = fitTail(errors, weights), fitWidth(rows, errors, weights)
	for i, r := range rows {
		errors[i] /= math.Sqrt(c.Width.of(r))
	}
	n := floats.Sum(weights)
	if symmetric {
		errors = append(errors, floats.ScaleTo(make([]float64, len(errors)), -1, errors)...)
		weights = append(weights, weights...)
		floats.Scale(0.5, weights)
	}
	c.Shape = fitShape(errors, weights)
	offset := floats.Dot(scoreWeights, c.Shape)
	c.Offset = offset * min(1, 4/(n*offset*offset)) // what chance explains: all of it, up to two standard errors
	return c
}

// fitTail finds the row whose error counts most.
func fitTail(errors, weights []float64) (tail Tail) {
	total := floats.Sum(weights) * float64(len(errors)+1) / float64(len(errors))
	for i, e := range errors {
		if miss, chance := min(math.Abs(e), 1e6), weights[i]/total; chance*miss*miss >= tail.Chance*tail.Miss*tail.Miss {
			tail = Tail{Miss: miss, Chance: chance}
		}
	}
	return tail
}

// Towards returns the calibration a share of the way to another.
func (c Calibration) Towards(other Calibration, share float64) *Calibration {
	mix := func(a, b float64) float64 { return between(a, b, share) }
	out := &Calibration{
		Width:  Width{mix(c.Width.Factor, other.Width.Factor), mix(c.Width.Power, other.Width.Power), mix(c.Width.Floor, other.Width.Floor)},
		Tail:   Tail{mix(c.Tail.Miss, other.Tail.Miss), mix(c.Tail.Chance, other.Tail.Chance), mix(c.Tail.Variance, other.Tail.Variance)},
		Offset: mix(c.Offset, other.Offset), Mean: other.Mean,
	}
	if c.Mean != nil && other.Mean != nil {
		out.Mean = &Mean{mix(c.Mean.Straight, other.Mean.Straight), mix(c.Mean.Shift, other.Mean.Shift), max(c.Mean.Widest, other.Mean.Widest)}
	}
	for k, s := range c.Shape {
		out.Shape = append(out.Shape, mix(s, other.Shape[k]))
	}
	slices.Sort(out.Shape) // against rounding
	return out
}

func between(a, b, share float64) float64 { return within(a+share*(b-a), min(a, b), max(a, b)) }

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
func fitWidth(rows []Row, errors, weights []float64) Width {
	const usualPower = 0.8
	const leastFloor = -7.0 // the logarithm of its share of the mean squared error
	const rounding = 1e-12  // errors below it are those of the arithmetic, and differ from one fit to the next
	meanSquare := min(stat.MomentAbout(2, errors, 0, weights), 1e6)
	width := func(x []float64) Width {
		return Width{Factor: math.Exp(within(x[0], -9, 9)), Power: within(x[1], 0, 1.2), Floor: rounding + meanSquare*math.Exp(within(x[2], leastFloor, 0))}
	}
	logScales := make([]float64, len(rows)) // a power would be most of the work
	for i, r := range rows {
		logScales[i] = math.Log(r.Scale)
	}
	return width(minimise(func(x []float64) float64 {
		w, sum := width(x), x[0]*x[0]+8*(x[1]-usualPower)*(x[1]-usualPower)+0.1*(x[2]-leastFloor)*(x[2]-leastFloor)
		for i, r := range rows {
			v := w.around(w.Factor*(r.Latent+r.Noise)*math.Exp(w.Power*logScales[i])*r.unevenness(), r)
			sum += weights[i] * (math.Log(v) + errors[i]*errors[i]/v)
		}
		return sum / 2
	}, []float64{0, usualPower, leastFloor + 0.5}))
}

// student is the quantile, at a normal score, of an error whose size was judged by so many others.
func student(z float64, others float64) float64 {
	t := distuv.StudentsT{Sigma: 1, Nu: max(others-1, 3)}
	return math.Copysign(t.Quantile(distuv.UnitNormal.CDF(-math.Abs(z))), z)
}

// fitShape returns the quantiles of the standardised errors, drawn towards those
// of Student's t when they are few. It sorts them, with their weights.
func fitShape(errors, weights []float64) []float64 {
	stat.SortWeighted(errors, weights)
	// A new error falls below the i-th of n with probability i/(n + 1). An error of weight w takes up w such places.
	n, places := 0.0, make([]float64, len(errors))
	for i, w := range weights {
		places[i], n = n+(w+1)/2, n+w
	}
	empirical := func(z float64) float64 {
		place := distuv.UnitNormal.CDF(z) * (n + 1)
		i, _ := slices.BinarySearch(places, place)
		if i == 0 || i == len(places) {
			return errors[min(i, len(places)-1)]
		}
		return between(errors[i-1], errors[i], (place-places[i-1])/(places[i]-places[i-1]))
	}
	outermost, trust := distuv.UnitNormal.Quantile(n/(n+1)), n/(n+100)
	shape := make([]float64, shapeSize)
	for k, z := range scores {
		q := empirical(z)
		if beyond := math.Abs(z) - outermost; beyond > 0 {
			// The tail goes on as steeply as it came, and no less steeply than the normal's.
			const steepestTail = 3 // or one wild error would make up most of every row's variance
			slope := math.Abs(q - empirical(math.Copysign(max(outermost-1, 0), z)))
			q += math.Copysign(beyond*within(slope, 1, steepestTail), z)
		}
		shape[k] = within(trust*q+(1-trust)*student(z, n), -1e5, 1e5)
	}
	return shape
}

// StandardSquares returns each squared error over its width.
func (f *Finish) StandardSquares(h HeldBack) []float64 {
	squares := make([]float64, len(h.Targets))
	for i, r := range h.Rows {
		squares[i] = math.Pow(h.Transform.Forward(h.Targets[i])-r.Mean, 2) / f.Width.of(r)
	}
	return squares
}

// LogLosses returns the negative log density of each target, were the shape normal, up to a constant that
// is the same for every transform. It is 0 at a bound, where some transforms are infinitely steep.
func (f *Finish) LogLosses(h HeldBack) []float64 {
	losses := make([]float64, len(h.Targets))
	for i, y := range h.Targets {
		if y > f.Low && y < f.High && y != 0 {
			r, v := h.Rows[i], h.Transform.Forward(y)
			_, slope := h.Transform.inverseWithSlope(v)
			width := f.Width.of(r)
			losses[i] = (math.Log(width)+(v-r.Mean)*(v-r.Mean)/width)/2 + math.Log(slope)
		}
	}
	return losses
}

package finish

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Scale names the scale on which a target is modelled. Model files store these names.
type Scale string

// The scales.
const (
	Identity Scale = "none"
	Sqrt     Scale = "sqrt"
	Log      Scale = "log"
	Logit    Scale = "logit"
)

// Scales lists every scale, the mildest first.
func Scales() []Scale { return []Scale{Identity, Sqrt, Log, Logit} }

// Transform takes a target y to what the experts see:
//
//	(g((y − Origin)/Unit) − Centre)/Spread,  g = identity, √, log or logit
type Transform struct {
	Scale          Scale
	Origin, Unit   float64
	Centre, Spread float64
	// Above Top, the logarithm is undone by its tangent and not by an exponential,
	// so that a wide interval stays a number. It lies well above every training target.
	Top float64
	// Intercept and Slope are the straight line that best undoes g for the training targets.
	Intercept, Slope float64
}

// HighestTop keeps the exponential finite.
const HighestTop = 100

// Takes reports whether a target has a value on the scale.
func (t *Transform) Takes(y float64) bool {
	u := (y - t.Origin) / t.Unit
	return t.Scale == Identity || t.Scale == Sqrt && u >= 0 || u > 0 && (t.Scale != Logit || u < 1)
}

// Forward transforms a target. One that came after training, and that the scale
// does not take, is put far out on its side.
func (t *Transform) Forward(y float64) float64 {
	const farOut = 5
	u := (y - t.Origin) / t.Unit
	if (t.Scale == Log || t.Scale == Logit) && !t.Takes(y) {
		return math.Copysign(farOut, u-0.5)
	}
	switch t.Scale {
	case Sqrt:
		u = math.Copysign(math.Sqrt(math.Abs(u)), u)
	case Log:
		u = math.Log(u)
	case Logit:
		u = math.Log(u / (1 - u))
	}
	return (u - t.Centre) / t.Spread
}

// Inverse undoes Forward. It rises, and is finite, everywhere.
func (t *Transform) Inverse(v float64) float64 {
	u := t.Centre + t.Spread*v
	switch t.Scale {
	case Sqrt:
		u *= math.Abs(u)
	case Log:
		u = math.Exp(min(u, t.Top)) * (1 + max(u-t.Top, 0))
	case Logit:
		u = 1 / (1 + math.Exp(-u))
	}
	return t.Origin + t.Unit*u
}

// FitLine sets the line by least squares, given targets and their weights. It is exact for a target of two values.
func (t *Transform) FitLine(y, weights []float64) {
	t.Intercept, t.Slope = 0, 1
	if t.Scale == Identity {
		return
	}
	transformed, plain := make([]float64, len(y)), make([]float64, len(y))
	for i, v := range y {
		transformed[i], plain[i] = t.Centre+t.Spread*t.Forward(v), (v-t.Origin)/t.Unit
	}
	t.Intercept, t.Slope = stat.LinearRegression(transformed, plain, weights, false)
	if !(t.Slope > 0 && t.Slope <= steepestLine) { // the targets are all alike
		t.Intercept, t.Slope = stat.Mean(plain, weights), 0
	}
}

const steepestLine = 1e100

// line is the straight stand-in for [Transform.Inverse].
func (t *Transform) line(v float64) float64 {
	return t.Origin + t.Unit*(t.Intercept+t.Slope*(t.Centre+t.Spread*v))
}

func (t *Transform) validate(largestScale float64) error {
	if !slices.Contains(Scales(), t.Scale) {
		return fmt.Errorf("unknown transform %.40q", t.Scale)
	}
	reach := math.Abs(t.Inverse(3) - t.Inverse(-3))
	if !(t.Unit > 0 && t.Spread > 0 && reach <= 1e6*largestScale) || t.Scale != Identity && !(math.Abs(t.Centre)+t.Spread <= 1e4 && t.Top <= HighestTop) ||
		!(t.Slope >= 0 && t.Slope <= steepestLine && math.Abs(t.Intercept) <= 1e4*steepestLine) {
		return errOutOfRange
	}
	return nil
}

package finish

import (
	"math"
	"testing"

	"github.com/gpstream/gpstream/internal/core/prediction"
)

func upperTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }

func finishOn(scale Scale, low, high float64) *Finish {
	return &Finish{Transform: Transform{Scale: scale, Unit: 1, Spread: 1, Top: 3, Slope: 1}, Low: low, High: high, Calibration: Gaussian()}
}

func TestTheChanceAboveMatchesClosedForms(t *testing.T) {
	inf, row := math.Inf(1), Row{Mean: 1, Latent: 1, Noise: 3, Scale: 1} // an sd of 2
	for _, c := range []struct {
		scale              Scale
		low, high, y, want float64
	}{
		{Identity, -inf, inf, -3, upperTail(-2)},
		{Identity, -inf, inf, 21, upperTail(10)},
		{Identity, -inf, inf, math.MaxFloat64, 0},
		{Identity, 0, 4, 0, upperTail(-0.5)},
		{Identity, 0, 4, -1e-9, 1},
		{Identity, 0, 4, 4, 0},
		{Sqrt, 0, inf, 9, upperTail(1)},
		{Log, 0, inf, math.Exp(2), upperTail(0.5)},
		{Log, 0, inf, 3 * math.Exp(3), upperTail(2)}, // on the tangent, 2 above the top
		{Log, 0, inf, 0, 1},
		{Logit, -inf, inf, 0.5, upperTail(-0.5)},
		{Logit, -inf, inf, 1, 0},
	} {
		if got := finishOn(c.scale, c.low, c.high).Observation(row).Above(c.y); !(math.Abs(got-c.want) <= 1e-9*c.want) {
			t.Errorf("%+v: got %g", c, got)
		}
	}
	if got := NormalObservation(10, 4, 1).Above(13); math.Abs(got-upperTail(1.5)) > 1e-12 {
		t.Errorf("a normal observation gave %g", got)
	}
}

func TestTheChanceAboveUndoesTheQuantilesOfEitherCalibration(t *testing.T) {
	levels := []float64{1e-7, 0.01, 0.3, 0.5, 0.9, 1 - 1e-7}
	for _, scale := range Scales() {
		f := finishOn(scale, math.Inf(-1), math.Inf(1))
		f.Known = new(Cautious())
		for k, z := range scores {
			f.Shape[k] = math.Expm1(z/3) * 3
		}
		for _, known := range []bool{false, true} {
			row := Row{Mean: 0.5, Latent: 0.001, Noise: 0.002, Scale: 1.5, Doubt: 0.001, Known: known}
			for k, y := range f.Predict([]Row{row}, prediction.Request{Quantiles: levels}).Quantiles[0] {
				if got := f.Observation(row).Above(y); !(math.Abs(got-(1-levels[k])) < 1e-9) {
					t.Errorf("%s, known %v: the chance above the quantile at %g is %g", scale, known, levels[k], got)
				}
			}
		}
	}
}

func TestAValueThatHasAChanceOfItsOwnIsNotAboveItself(t *testing.T) {
	f := finishOn(Log, 0, math.Inf(1))
	for k, z := range scores {
		f.Shape[k] = max(z, 0) // half of the observations are the median
	}
	for mean := 0.1; mean < 2; mean += 0.1 {
		row := Row{Mean: mean, Latent: 1, Scale: 1}
		median := f.Transform.Inverse(mean)
		if at, below := f.Observation(row).Above(median), f.Observation(row).Above(0.999*median); math.Abs(at-0.5) > 1e-9 || below != 1 {
			t.Errorf("the chance above the median is %g, and above a little less %g", at, below)
		}
	}
}

func TestDrawsAreMovedALittleTowardsTheReportedMean(t *testing.T) {
	o := finishOn(Log, 0, math.Inf(1)).Observation(Row{Latent: 0.09, Noise: 0.16, Scale: 1})
	// The mean is exp(centre + sd²/2), and a draw is exp(centre + 0.3·function + 0.4·noise).
	for centre, moved := range map[float64]float64{0: 0, 0.02: 0.02, -0.03: -0.03, 1: 0.05, -1: -0.05} {
		if got := math.Log(o.Averaging(math.Exp(centre+0.125)).Draw(1, -2)); math.Abs(got-(moved-0.5)) > 1e-3 {
			t.Errorf("for a centre of %g, the draw moved by %g", centre, got+0.5)
		}
	}
}

func TestAKnownErrorGivesTheTargetItsSD(t *testing.T) {
	for _, c := range []struct {
		scale Scale
		sd    float64
	}{{Identity, 3}, {Sqrt, 0.1}, {Sqrt, 3}, {Log, 0.1}, {Log, 8}, {Logit, 0.001}} {
		f := finishOn(c.scale, math.Inf(-1), math.Inf(1))
		f.Transform.Unit, f.Transform.Spread, f.Transform.Top, f.Calibration = 2, 1.5, 50, Cautious()
		own, row := f.WithKnownError(Row{Mean: 1, Latent: 1e-12, Noise: 0.7, Scale: 1}, 0.7, c.sd)
		if got := math.Sqrt(own.Predict([]Row{row}, prediction.Request{}).Variance[0]); math.Abs(got/c.sd-1) > 0.02 {
			t.Errorf("%+v: got %g", c, got)
		}
		for _, sd := range []float64{0, 1e-300, math.MaxFloat64} {
			for _, v := range []float64{-1e6, 0, 1e6} {
				if noise := f.Transform.NoiseAt(v, sd); !(noise >= 0 && noise <= 1e12) {
					t.Errorf("%s: an sd of %g at %g gave %g", c.scale, sd, v, noise)
				}
			}
		}
	}
}

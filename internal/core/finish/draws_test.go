package finish_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/finish"
)

func TestShapedDrawsKeepTheirMomentsTheirOrderAndTheBounds(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range [][4]float64{{3, 2, -inf, inf}, {3, 2, 0, inf}, {3, 1, -inf, 5}, {0.5, 0.01, 0, 1}, {0.03, 0.05, 0, 1}, {80, 25, 0, 100}, {1e-3, 1e-3, 0, 1}} {
		draws := make([]float64, 50_000)
		for i := range draws {
			draws[i] = distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(len(draws)))
		}
		finish.ShapeDraws(draws, c[0], c[1], c[2], c[3])
		mean, sd := stat.MeanStdDev(draws, nil)
		if !(math.Abs(mean-c[0]) < 0.002*c[1] && math.Abs(sd/c[1]-1) < 0.01) || !slices.IsSorted(draws) || draws[0] < c[2] || draws[len(draws)-1] > c[3] {
			t.Errorf("%v gave a mean of %v and an sd of %v, from %v to %v", c, mean, sd, draws[0], draws[len(draws)-1])
		}
	}
}

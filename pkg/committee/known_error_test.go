package committee_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/committee"
	"github.com/gpstream/gpstream/pkg/field"
)

// measuredWave returns a table whose rows have the known errors in turn, and further noise of sd 0.05.
func measuredWave(seed uint64, rows int, sds ...float64) committee.Table {
	random, table := rand.New(rand.NewPCG(seed, 1)), committee.Table{Columns: []string{"x", "error", "y"}}
	for i := range rows {
		x, sd := random.Float64(), sds[i%len(sds)]
		table.Rows = append(table.Rows, field.Numbers(x, sd, math.Sin(6*x)+math.Hypot(sd, 0.05)*random.NormFloat64()))
	}
	return table
}

func TestARowsIntervalFollowsItsOwnKnownError(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]committee.Options{
		"finished": {Map: "none", Kernel: "se", CellSize: 64},
		"gaussian": {Kernel: "se", Experts: 4, FitExperts: 4},
	} {
		m, err := committee.Trainer{Target: "y", NoiseSD: "error", Options: options}.Train(t.Context(), measuredWave(1, 600, 0.02, 1))
		pipetest.Must(t, err)
		for _, sd := range []float64{0.02, 1, 3} {
			scores, err := m.Evaluate(t.Context(), measuredWave(2, 1000, sd), combine.Options{})
			pipetest.Must(t, err)
			best := 0.5 + math.Log(2*math.Pi*(sd*sd+0.05*0.05))/2
			if t.Logf("%s, errors of %g: coverage %.3f, NLPD %.3f of %.3f", name, sd, scores.Coverage, scores.NLPD, best); math.Abs(scores.Coverage-0.95) > 0.04 || scores.NLPD > best+0.15 {
				t.Fail()
			}
		}

		half := field.Number(0.5)
		m = m.Asking(committee.Request{Quantiles: []float64{0.9}, Above: []float64{math.Sin(3) + 2}})
		usual, err := m.Predict(t.Context(), [][]float64{{0.5}}, combine.Options{})
		pipetest.Must(t, err)
		own, err := m.PredictFields(t.Context(), []string{"Error", "x"}, [][]field.Value{{{}, half}, {field.Number(2), half}}, combine.Options{})
		pipetest.Must(t, err)
		if own.Variance[0] != usual.Variance[0] || !slices.Equal(own.Quantiles[0], usual.Quantiles[0]) || own.Mean[1] != usual.Mean[0] ||
			math.Abs(own.Above[1][0]-0.1587) > 0.04 || math.Abs(own.Quantiles[1][0]-math.Sin(3)-2*1.2816) > 0.4 {
			t.Errorf("%s: a gap and an error of 2 gave %+v, and no column %+v", name, own, usual)
		}
		rough, err := m.UpdateFields(t.Context(), []string{"error", "x"}, [][]field.Value{field.Numbers(1000, 0.5)}, field.Numbers(50), 0)
		pipetest.Must(t, err)
		if after := answer(t, rough, [][]float64{{0.5}}, committee.Request{}); math.Abs(after.Mean[0]-usual.Mean[0]) > 0.02 || after.Variance[0] > 1.5*usual.Variance[0] {
			t.Errorf("%s: one rough row took the answer from %+v to %+v", name, usual, after)
		}
		if _, err := m.PredictFields(t.Context(), []string{"error", "x"}, [][]field.Value{{field.Number(-1), half}}, combine.Options{}); !errors.Is(err, committee.ErrBadData) {
			t.Errorf("a negative error gave %v", err)
		}
	}
}

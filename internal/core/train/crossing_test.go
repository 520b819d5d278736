//go:build statistics

package train_test

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/testing/crossing"
)

// A law that holds by statistics fails now and then by chance, so a few of the tables may break one.
func TestTheCrossingKeepsTheLaws(t *testing.T) {
	cases, allowed := crossing.Cases(160*effort, seed), 160*effort/50
	if testing.Short() {
		cases, allowed = slices.DeleteFunc(cases, func(c crossing.Case) bool { return c.Rows > 1000 })[:32], 1
	}
	var mu sync.Mutex
	var broken, worse []string
	var ratios []float64
	t.Run("tables", func(t *testing.T) {
		for _, c := range cases {
			t.Run(c.String(), func(t *testing.T) {
				t.Parallel()
				breaches, ratio := tryCase(t, c)
				mu.Lock()
				defer mu.Unlock()
				if ratios = append(ratios, ratio); breaches != nil {
					broken = append(broken, fmt.Sprint(c, breaches))
				}
				if ratio > 1.03+5/float64(c.Rows) {
					worse = append(worse, fmt.Sprintf("%s %.3f", c, ratio))
				}
			})
		}
	})
	t.Logf("the error is %.4f of a simple model's, and too far above it on %d of %d: %q", stat.GeometricMean(ratios, nil), len(worse), len(ratios), worse)
	t.Logf("%d break a law: %q", len(broken), broken)
	if len(broken) > allowed || len(worse) > allowed {
		t.Errorf("only %d may do either", allowed)
	}
}

// tryCase returns the laws that a case breaks, and its error over a simple model's.
func tryCase(t *testing.T, c crossing.Case) (breaches []string, ratio float64) {
	known, asked := c.Tables(4000)
	m, request := fit(t, known, recipe.Options{}), prediction.Request{}
	if m.Head.Classifier == nil {
		request.Level = 0.95
	}
	p := ask(t, m, asked.X, request)
	said := mat.NewDense(len(asked.Y), m.Head.Outputs(), slices.Concat(p.Mean, slices.Concat(p.Probability...)))
	breaches = biases(said, known, asked, c.Rows)
	if p.Lower != nil {
		breaches = append(breaches, dishonesties(&p.Prediction, asked, c.Rows)...)
	}
	const exact = 0.02 // of the target's sd; errors below it are all alike
	slack := exact * m.Head.Scaling.TargetScale
	ratio = (crossing.Error(said, asked) + slack) / (crossing.SimpleError(known, asked) + slack)
	t.Logf("%.3f of a simple model's error, with %s, %s %q", ratio, m.Head.DescribeMap(), m.Head.DescribeTarget(), breaches)
	return breaches, ratio
}

// biases lists the outputs whose answers average over two standard errors from the table's own
// average. The way from that to the new rows' average is no bias: it is what the inputs explain.
func biases(said *mat.Dense, known, asked train.Data, independentRows int) (breaches []string) {
	for c := range said.RawMatrix().Cols {
		own, sd := stat.MeanStdDev(mat.Col(nil, c, crossing.Outputs(known)), nil)
		truth, got := stat.Mean(mat.Col(nil, c, crossing.Outputs(asked)), nil), stat.Mean(mat.Col(nil, c, said), nil)
		if off := max(got-max(own, truth), min(own, truth)-got); off > 2*sd/math.Sqrt(float64(independentRows)) {
			breaches = append(breaches, fmt.Sprintf("averages %.4g, the table %.4g and new rows %.4g", got, own, truth))
		}
	}
	return breaches
}

// dishonesties lists where 95% intervals hold too few rows: of them all, or from 1,000 rows of a third along an input.
func dishonesties(p *prediction.Prediction, asked train.Data, rows int) (breaches []string) {
	cover := func(among func(row int) bool) float64 {
		var held, all float64
		for i, y := range asked.Y {
			if among(i) {
				if all++; p.Lower[i] <= y && y <= p.Upper[i] {
					held++
				}
			}
		}
		return held / all
	}
	if got := cover(func(int) bool { return true }); got < 0.88 {
		return []string{fmt.Sprintf("covers %.3f", got)}
	}
	width, first := asked.Schema.Width(), 0
	for _, column := range asked.Schema.Inputs {
		values := make([]float64, len(asked.Y))
		for i := range values {
			cell := asked.X[i*width+first:][:column.Width()]
			if values[i] = cell[0]; column.Levels != nil {
				values[i] = float64(slices.Index(cell, 1))
			}
		}
		first += column.Width()
		sorted := slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(values), math.IsNaN)))
		for third := 0; third < 3 && rows >= 1000; third++ {
			low, high := sorted[third*len(sorted)/3], sorted[(third+1)*len(sorted)/3-1]
			if got := cover(func(i int) bool { return low <= values[i] && values[i] <= high }); got < 0.89 {
				return []string{fmt.Sprintf("covers %.3f in third %d of %s", got, third+1, column.Name)}
			}
		}
	}
	return nil
}

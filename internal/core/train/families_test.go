//go:build statistics

package train_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
)

// world is a random smooth function of a few numbers and a category, with noise.
type world struct {
	inputs      int
	frequencies [][]float64
	offsets     []float64 // for each level
	noise       float64

	repeats, skewed, heavy, gaps bool
}

func newWorld(family string, rng *rand.Rand) world {
	w := world{inputs: 1 + rng.IntN(4), noise: 0.05 + 0.4*rng.Float64(), offsets: []float64{0}}
	w.repeats, w.skewed, w.heavy, w.gaps = family == "repeats", family == "skew", family == "heavy tails", family == "gaps"
	for range 3 {
		frequency := make([]float64, w.inputs+1) // and a phase
		for j := range frequency {
			frequency[j] = 4 * rng.NormFloat64() / math.Sqrt(float64(w.inputs))
		}
		w.frequencies = append(w.frequencies, frequency)
	}
	for family == "categories" && len(w.offsets) < 3+rng.IntN(20) {
		w.offsets = append(w.offsets, rng.NormFloat64())
	}
	return w
}

// target draws one for a row's numbers and level. It draws the first number too, if that is a gap.
func (w world) target(x []float64, level int, rng *rand.Rand) float64 {
	y, first := w.offsets[level], x[0]
	if math.IsNaN(first) {
		first = rng.Float64()
	}
	for _, frequency := range w.frequencies {
		angle := frequency[w.inputs] + frequency[0]*first
		for j := 1; j < w.inputs; j++ {
			angle += frequency[j] * x[j]
		}
		y += math.Sin(angle) / 1.5
	}
	noise := w.noise * rng.NormFloat64()
	if w.heavy { // Student's t with 2 degrees of freedom
		noise /= math.Sqrt(rng.ExpFloat64())
	}
	if w.skewed {
		return math.Exp(y + noise)
	}
	return y + noise
}

// table also returns the mean width of the rows' true central 95%.
func (w world) table(rows int, rng *rand.Rand) (data train.Data, width float64) {
	const oracleRows, oracleDraws = 60, 400
	data.Schema = schema.Numbered(w.inputs + 1)
	data.Schema.Inputs[w.inputs], data.Schema.KeepsGaps = levels("site", len(w.offsets)), true
	for i := range rows {
		x := make([]float64, w.inputs+len(w.offsets))
		for j := range w.inputs {
			x[j] = rng.Float64()
		}
		level := int(float64(len(w.offsets)) * math.Pow(rng.Float64(), 2)) // some are rare
		x[w.inputs+level] = 1
		if w.gaps && rng.IntN(5) == 0 {
			x[0] = math.NaN()
		}
		data.X, data.Y = append(data.X, x...), append(data.Y, w.target(x, level, rng))
		if i < oracleRows {
			draws := make([]float64, oracleDraws)
			for k := range draws {
				draws[k] = w.target(x, level, rng)
			}
			slices.Sort(draws)
			width += (stat.Quantile(0.975, stat.LinInterp, draws, nil) - stat.Quantile(0.025, stat.LinInterp, draws, nil)) / oracleRows
		}
	}
	return data, width
}

// In every family the intervals must hold, from 10 rows up. Once the rows are
// enough to learn the function, they must also be nearly as narrow as the truth's.
func TestIntervalsHoldInEveryFamilyOfTables(t *testing.T) {
	t.Parallel()
	const enoughRows = 400
	for f, family := range []string{"repeats", "skew", "heavy tails", "gaps", "categories"} {
		t.Run(family, func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(seed, uint64(f)))
			var covers, widths []float64
			for _, rows := range slices.Repeat([]int{10, 10, 15, 20, 30, 45, 80, 150, 500, 5000}, effort) {
				w := newWorld(family, rng)
				data, _ := w.table(rows, rng)
				if w.repeats {
					data = repeated(data, 1+rng.IntN(rows), 1+rng.IntN(3), 0)
				}
				test, needed := w.table(1000, rng)
				o := judge(t, fit(t, data, recipe.Options{}), newRows{Data: test})
				t.Logf("%d rows of %d inputs: cover %.3f, %.2f times as wide as the truth", rows, w.inputs, o.cover, o.width/needed)
				covers = append(covers, o.cover)
				if rows >= enoughRows {
					widths = append(widths, o.width/needed)
				}
			}
			if cover, width := stat.Mean(covers, nil), stat.Mean(widths, nil); cover < 0.88 || cover > 0.99 || width > 1.35 {
				t.Errorf("the intervals hold %.3f of the rows, and are %.2f times as wide as the truth's", cover, width)
			}
		})
	}
}

// Package crossing generates tables in which kinds of input, signal, target and repetition
// meet, since that is where the faults of training lie.
package crossing

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// The axes.
var (
	Inputs  = []string{"continuous", "discrete", "levels", "correlated", "gaps", "dates"}
	Signals = []string{"none", "linear", "curved", "interaction", "exact"}
	Targets = []string{"normal", "uneven", "lognormal", "counts", "zeros", "binary", "rare", "classes"}
	Sizes   = []int{150, 400, 1000, 2000, 5000}
	Copies  = []string{"once", "twice", "some"}
)

// Case is one kind from each axis.
type Case struct {
	Inputs, Signal, Target, Copies string
	Rows                           int // before any are written twice
	Seed                           uint64
}

func (c Case) String() string {
	return fmt.Sprintf("%s-%s-%s-%d-%s", c.Inputs, c.Signal, c.Target, c.Rows, c.Copies)
}

// Cases deals each axis's kinds evenly and at random.
func Cases(count int, seed uint64) []Case {
	rng, cases := rand.New(rand.NewPCG(seed, 0)), make([]Case, count)
	inputs, signals, targets, sizes, copies := rng.Perm(count), rng.Perm(count), rng.Perm(count), rng.Perm(count), rng.Perm(count)
	for i := range cases {
		cases[i] = Case{
			Inputs: Inputs[inputs[i]%len(Inputs)], Signal: Signals[signals[i]%len(Signals)], Target: Targets[targets[i]%len(Targets)],
			Rows: Sizes[sizes[i]%len(Sizes)], Copies: Copies[copies[i]%len(Copies)], Seed: rng.Uint64(),
		}
	}
	return cases
}

// Tables returns the case's training table, and so many new rows.
func (c Case) Tables(newRows int) (known, asked observe.Table) {
	rng := rand.New(rand.NewPCG(c.Seed, 1))
	s, draw := c.inputs(rng)
	switch c.Target {
	case "rare":
		s.Target = Levels("y", 2)
	case "classes":
		s.Target = Levels("y", 4)
	}
	table := func(rows int) observe.Table {
		t := observe.Table{Schema: s}
		for range rows {
			x, at := draw()
			t.X, t.Y = append(t.X, x...), append(t.Y, c.target(at, rng))
		}
		return t
	}
	known, asked = table(c.Rows), table(newRows)
	again := map[string]int{"twice": c.Rows, "some": c.Rows / 4}[c.Copies]
	known.X, known.Y = append(known.X, known.X[:again*s.Width()]...), append(known.Y, known.Y[:again]...)
	return known, asked
}

// Levels returns a categorical column with numbers for names.
func Levels(name string, count int) schema.Column {
	c := schema.Column{Name: name, Kind: schema.Categorical}
	for level := range count {
		c.Levels = append(c.Levels, strconv.Itoa(level))
	}
	return c
}

// causes are what a row's target depends on. Each lies from 0 to 1, and the inputs show it.
type causes struct{ a, b float64 }

func oneHot(level, count int) []float64 {
	x := make([]float64, count)
	x[level] = 1
	return x
}

// inputs returns the columns, and a function that draws a row.
func (c Case) inputs(rng *rand.Rand) (schema.Schema, func() ([]float64, causes)) {
	s := schema.Numbered(2)
	switch c.Inputs {
	case "discrete":
		const ages, regions = 20, 3
		s.Inputs[1] = Levels("region", regions)
		return s, func() ([]float64, causes) {
			age, region := float64(rng.IntN(ages)), rng.IntN(regions)
			return append([]float64{20 + age}, oneHot(region, regions)...), causes{age / (ages - 1), float64(region) / (regions - 1)}
		}
	case "levels":
		const shops = 60
		s.Inputs[1] = Levels("shop", shops)
		effects := rng.Perm(shops)
		return s, func() ([]float64, causes) {
			a, shop := rng.Float64(), int(math.Pow(shops+1, rng.Float64()))-1 // Zipf's law
			return append([]float64{a}, oneHot(shop, shops)...), causes{a, float64(effects[shop]) / (shops - 1)}
		}
	case "correlated":
		const columns = 24
		return schema.Numbered(columns), func() ([]float64, causes) {
			at, third, x := causes{rng.Float64(), rng.Float64()}, rng.Float64(), make([]float64, columns)
			for j := range x {
				turn := math.Pi * float64(j) / columns
				x[j] = at.a*math.Cos(turn) + at.b*math.Sin(turn) + third*math.Cos(3*turn)/2 + 0.05*rng.NormFloat64()
			}
			return x, at
		}
	case "gaps":
		s = schema.Numbered(3)
		s.KeepsGaps = true
		return s, func() ([]float64, causes) {
			z, x := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}, make([]float64, 3)
			for j := range x {
				if x[j] = math.Exp(1.5 * z[j]); rng.IntN(8) == 0 {
					x[j] = math.NaN()
				}
			}
			return x, causes{distuv.UnitNormal.CDF(z[0]), distuv.UnitNormal.CDF(z[1])}
		}
	case "dates":
		const first, days = 18_000, 1100
		s.Inputs[0].Kind = schema.Time
		return s, func() ([]float64, causes) {
			day, b := float64(rng.IntN(days)), rng.Float64()
			return []float64{(first + day) * inputmap.Day, b}, causes{day / days, b}
		}
	}
	return schema.Numbered(4), func() ([]float64, causes) {
		x := []float64{rng.Float64(), rng.Float64(), rng.Float64(), rng.Float64()}
		return x, causes{x[0], x[1]}
	}
}

// signal has a mean near 0 and an sd near 0.75, unless there is none.
func (c Case) signal(at causes) float64 {
	switch c.Signal {
	case "none":
		return 0
	case "linear":
		return 2*(at.a-0.5) + 1.5*(at.b-0.5)
	case "interaction":
		return 8 * (at.a - 0.5) * (at.b - 0.5)
	}
	return math.Sin(6*at.a) + 3*(at.b-0.5)*(at.b-0.5) - 0.25
}

func (c Case) target(at causes, rng *rand.Rand) float64 {
	f, noise, chance := c.signal(at), rng.NormFloat64(), rng.Float64()
	happens := func(logOdds float64) float64 { return math.Floor(chance + 1/(1+math.Exp(-logOdds))) }
	if c.Signal == "exact" {
		noise, happens = 0, func(logOdds float64) float64 { return min(max(math.Ceil(f-0.6+logOdds/8), 0), 1) }
	}
	switch c.Target {
	case "uneven":
		return f + (0.05+at.b)*noise
	case "lognormal":
		return math.Exp(f + 0.7*noise)
	case "counts":
		if c.Signal == "exact" {
			return math.Floor(math.Exp(f) / 1.5)
		}
		return distuv.Poisson{Lambda: 0.08 * math.Exp(f), Src: rng}.Rand()
	case "zeros":
		return happens(f-2) * math.Exp(3+f/2+0.6*noise)
	case "binary":
		return happens(1.5*f - 1)
	case "rare":
		return happens(f - 3.5)
	case "classes":
		heights := []float64{0.5, f, -f, c.signal(causes{at.b, at.a}) - 0.5}
		for k := range heights {
			if c.Signal != "exact" {
				heights[k] -= math.Log(rng.ExpFloat64()) / 1.5 // Gumbel's noise makes a softmax
			}
		}
		return float64(slices.Index(heights, slices.Max(heights)))
	}
	return f + 0.5*noise
}

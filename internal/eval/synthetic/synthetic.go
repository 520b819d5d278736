// Package synthetic generates tables whose truth is known, for the demo, the
// benchmarks and tests.
package synthetic

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train"
)

// Table draws rows with inputs uniform in [0, 1], and a target that may use more randomness.
func Table(rows, inputs int, seed uint64, target func(x []float64, rng *rand.Rand) float64) train.Data {
	rng := rand.New(rand.NewPCG(seed, 0x5eed))
	d := train.Data{Schema: schema.Numbered(inputs), X: make([]float64, rows*inputs), Y: make([]float64, rows)}
	for i := range d.Y {
		x := d.X[i*inputs:][:inputs]
		for j := range x {
			x[j] = rng.Float64()
		}
		d.Y[i] = target(x, rng)
	}
	return d
}

// Reach is that of a planar robot arm, given the angle of each joint.
func Reach(x []float64) float64 {
	var angle, east, north float64
	for j, turn := range x {
		angle += (turn - 0.5) * math.Pi
		link := 1 - float64(j)/float64(2*len(x))
		east, north = east+link*math.Cos(angle), north+link*math.Sin(angle)
	}
	return math.Hypot(east-1, north-1)
}

// Arm measures [Reach]. The sensor's noise grows with it, so no single error bar fits every row.
func Arm(rows, joints int, seed uint64) train.Data {
	return Table(rows, joints, seed, func(x []float64, rng *rand.Rand) float64 {
		reach := Reach(x)
		return reach + 0.03*reach*rng.NormFloat64()
	})
}

// LiuNoise is the noise variance of [Liu].
const LiuNoise = 0.25

// Liu is the toy problem of Liu et al. (2018), equation 17.
func Liu(rows int, seed uint64) train.Data {
	return Table(rows, 1, seed, func(row []float64, rng *rand.Rand) float64 {
		x := row[0]
		return 5*x*x*math.Sin(12*x) + (x*x*x-0.5)*math.Sin(3*x-0.5) + 4*math.Cos(2*x) + math.Sqrt(LiuNoise)*rng.NormFloat64()
	})
}

// Classes gives each row the class whose wave is highest there, blurred by noise.
func Classes(rows, inputs, classes int, seed uint64) train.Data {
	d := Table(rows, inputs, seed, func(x []float64, rng *rand.Rand) float64 {
		class, highest := 0, math.Inf(-1)
		for c := range classes {
			height := math.Sin(5*x[c%inputs]+3*x[(c+1)%inputs]+2*float64(c)) + 0.05*rng.NormFloat64()
			if height > highest {
				class, highest = c, height
			}
		}
		return float64(class)
	})
	d.Schema.Target.Kind = schema.Categorical
	for c := range classes {
		d.Schema.Target.Levels = append(d.Schema.Target.Levels, "c"+strconv.Itoa(c))
	}
	return d
}

package source

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestFloatsAreWrittenAsStrconvWritesThem(t *testing.T) {
	rng, values := rand.New(rand.NewPCG(1, 1)), []float64{0, 1, 1e-5, 1e14, 1e15, 1e21, 120, 0.5, math.MaxFloat64, math.Inf(1), math.NaN()}
	for range 20_000 {
		digits := math.Pow10(1 + rng.IntN(18))
		values = append(values, math.Round(rng.Float64()*digits)/digits*math.Pow10(rng.IntN(32)-8))
	}
	for _, size := range values {
		form := byte('f')
		if size != 0 && (size < 1e-5 || size >= 1e21) {
			form = 'e'
		}
		for _, v := range []float64{size, -size} {
			if got, want := string(AppendFloat([]byte("x"), v)), "x"+strconv.FormatFloat(v, form, -1, 64); got != want {
				t.Fatalf("got %s, want %s", got, want)
			}
		}
	}
}

package linalg

import (
	"math"
	"testing"
)

func TestEntrywiseRoutinesMatchTheirClosedForms(t *testing.T) {
	const rows, cols = 11, 16
	values, biases := make([]float64, rows*cols), make([]float64, cols)
	for i := range values {
		values[i], biases[i%cols] = float64(i-90)*0.125+float64(i%3)*0.0371, float64(i%cols)
	}
	EachPath(func(name string) {
		var a, waves Matrix
		a.Load(values, cols)
		waves.CosinesAndSines(&a)
		a.Ramp(biases)
		for k, v := range values {
			i, j := k/cols, k%cols
			sine, cosine := math.Sincos(2 * math.Pi * v)
			ramp := (v + biases[j] + math.Hypot(v+biases[j], 1) - 1) / 2
			if miss := math.Abs(waves.At(i, j)-cosine) + math.Abs(waves.At(i, cols+j)-sine) + math.Abs(a.At(i, j)-ramp); !(miss < 1e-11) {
				t.Fatalf("%s: at %v they are off by %g", name, v, miss)
			}
		}
	})
}

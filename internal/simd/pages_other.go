//go:build !linux

package simd

func allocate(n int) []float64 { return make([]float64, n) }

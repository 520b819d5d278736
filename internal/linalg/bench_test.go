package linalg

import (
	"math/rand/v2"
	"testing"
)

func benchEachPath(b *testing.B, setUp func() (work func(), operations float64)) {
	EachPath(func(name string) {
		b.Run(name, func(b *testing.B) {
			work, operations := setUp()
			for b.Loop() {
				work()
			}
			b.ReportMetric(operations*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
		})
	})
}

func BenchmarkPeak(b *testing.B) {
	benchEachPath(b, func() (func(), float64) { return func() { PeakFLOPs(1 << 16) }, PeakFLOPs(1 << 16) })
}

const benchSize = 1024

func benchGram() *Matrix { return load(positiveDefinite(rand.New(rand.NewPCG(1, 2)), benchSize)) }

func BenchmarkCholesky(b *testing.B) {
	benchEachPath(b, func() (func(), float64) {
		gram, l := benchGram(), new(Matrix)
		return func() { l.Copy(gram); l.Cholesky(nil) }, benchSize * benchSize * benchSize / 3
	})
}

func BenchmarkNorms(b *testing.B) {
	benchEachPath(b, func() (func(), float64) {
		l, u := benchGram(), new(Upper)
		l.Cholesky(nil)
		u.Invert(l, nil)
		root, x := NewInverseFactor(u, 0), load(random(rand.New(rand.NewPCG(3, 4)), Block(), benchSize))
		dst, sums := make([]float64, Block()), new(Matrix)
		return func() { root.Norms(dst, x, sums) }, float64(Block()) * benchSize * benchSize
	})
}

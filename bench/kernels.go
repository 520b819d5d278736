package main

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/pkg/gp"
)

// kernels times one expert on the problem that speed.py sets itself.
func (s *rig) kernels() error {
	const n, dims, runs = 1024, 8, 9
	peer, err := s.peerSpeed()
	if err != nil {
		return err
	}
	report("the peer's OpenBLAS kernel and its product", "%s, %.1f GFLOP/s", peer.Kernel, peer.GEMM)

	rng, values := rand.New(rand.NewPCG(0, 0)), make([]float64, n*(2*dims+1))
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	x, queries, y := values[:n*dims], values[n*dims:2*n*dims], values[2*n*dims:]
	p := gp.Params{Kernel: gp.Matern52, Lengths: slices.Repeat([]float64{math.Exp(0.7)}, dims), Signal: 1, Noise: math.Exp(-4)}
	expert, err := gp.NewExpert(p, gp.Data{X: x, Y: y})
	if err != nil {
		return err
	}
	var points, gram, factor linalg.Matrix
	points.Load(x, dims)
	linalg.Matern52.Cross(&gram, &points, &points, 1)
	for i := range n {
		gram.Add(i, i, 0.01)
	}

	compare := func(what string, peerMS, operations float64, work func()) {
		seconds := fastest(runs, work)
		report(what, "%.2f ms, peer %.2f ms: %.1f× as fast, %.0f%% of peak", 1000*seconds, peerMS, peerMS/1000/seconds, 100*operations/seconds/s.peak)
	}
	compare("Cholesky, 1,024 rows, with a copy", peer.CholeskyMS, n*n*n/3, func() {
		factor.Copy(&gram)
		if !factor.Cholesky(nil) {
			err = errors.New("the factorisation failed")
		}
	})
	compare("likelihood and gradient, 512 rows", peer.GradientMS, 512*512*512, func() {
		_, failure := gp.NegLogLikelihood(p, gp.Data{X: x[:512*dims], Y: y[:512]})
		err = errors.Join(err, failure)
	})
	compare("1,024 calibrated queries, 1,024 rows", peer.PredictMS, n*n*n, func() {
		_, failure := expert.PredictCalibrated(queries)
		err = errors.Join(err, failure)
	})
	return err
}

package main

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/gpstream/gpstream/internal/engine"
	"github.com/gpstream/gpstream/internal/model"
	"github.com/gpstream/gpstream/pkg/combine"
)

// inProcess predicts a table's rows here, with every expert already factorised.
type inProcess struct {
	ctx       context.Context
	predictor *engine.Predictor
	x         []float64
	width     int
}

func (s *session) inProcess(t training) (*inProcess, error) {
	m, err := model.Load(t.path)
	if err != nil {
		return nil, err
	}
	p := &inProcess{ctx: s.ctx, predictor: engine.NewPredictor(m, engine.DefaultMemory), x: t.test.X, width: m.Head.Schema.Width()}
	return p, p.predict(p.x)
}

func (p *inProcess) predict(x []float64) error {
	_, err := p.predictor.Predict(p.ctx, x, combine.Options{})
	return err
}

// rate is the best of a few passes over the table, in rows a second.
func (p *inProcess) rate(on cores, batchRows int) (float64, error) {
	err := pin(on)
	seconds := fastest(7, func() {
		for batch := range slices.Chunk(p.x, batchRows*p.width) {
			err = cmp.Or(err, p.predict(batch))
		}
	})
	return float64(len(p.x)/p.width) / seconds, cmp.Or(err, pin(bothCores))
}

// latencies holds the times of calls.
type latencies []time.Duration

// timeEach calls work with 0 to n−1, one after another.
func timeEach(n int, work func(i int) error) (latencies, error) {
	var times latencies
	for i := range n {
		began := time.Now()
		if err := work(i); err != nil {
			return nil, err
		}
		times = append(times, time.Since(began))
	}
	return times, nil
}

// micros is a percentile, in microseconds.
func (l latencies) micros(percentile int) float64 {
	return slices.Sorted(slices.Values(l))[len(l)*percentile/100].Seconds() * 1e6
}

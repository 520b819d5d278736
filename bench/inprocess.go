package main

import (
	"cmp"
	"context"
	"slices"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/combine"
)

// inProcess predicts a table's rows here, with every expert already factorised.
type inProcess struct {
	training
	ctx       context.Context
	predictor *engine.Predictor
	x         []float64
	width     int
}

func (s *rig) loadKin40k() (*inProcess, error) {
	t, err := s.kin40k()
	if err != nil {
		return nil, err
	}
	m, err := model.Load(t.path)
	if err != nil {
		return nil, err
	}
	p := &inProcess{training: t, ctx: s.ctx, predictor: engine.NewPredictor(m, engine.DefaultMemory), x: t.test.X, width: m.Head.Schema.Width()}
	return p, p.predict(p.x)
}

func (p *inProcess) predict(x []float64) error {
	_, err := p.predictor.Predict(p.ctx, x, combine.Options{})
	return err
}

// rate pins this process to the cores, and returns the rows a second over so
// many passes of the table.
func (p *inProcess) rate(on cores, batchRows, passes int) (float64, error) {
	err := pin(on)
	seconds := fastest(1, func() {
		for batch := range slices.Chunk(slices.Repeat(p.x, passes), batchRows*p.width) {
			err = cmp.Or(err, p.predict(batch))
		}
	})
	return float64(passes*len(p.test.Y)) / seconds, err
}

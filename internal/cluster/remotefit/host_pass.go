package remotefit

import (
	"bytes"
	"context"
	"errors"
	"sync"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/core/train/summaries"
)

// hostedPass is a host's side of a [pass]: the model, and the sums of the latest part.
type hostedPass struct {
	mu      sync.Mutex
	encoded []byte // complete when it has reached its capacity
	schema  schema.Schema
	summer  *summaries.Summer
	sums    []float64
}

// passBytes is for the model and its factors. A part's sums count as scratch.
func passBytes(modelBytes int) int64 { return 2 * int64(modelBytes) }

var errNoModel = errors.New("it does not have the model")

func (p *hostedPass) add(next *piece) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if next.Offset != len(p.encoded) || len(next.Bytes) > cap(p.encoded)-len(p.encoded) {
		return errors.New("a piece of the model is out of order")
	}
	if p.encoded = append(p.encoded, next.Bytes...); len(p.encoded) < cap(p.encoded) {
		return nil
	}
	m, err := model.Read(bytes.NewReader(p.encoded))
	if err == nil && !m.Head.Summarises() {
		err = errors.New("the model has no summaries")
	}
	if err == nil {
		p.encoded, p.schema = nil, m.Head.Schema
		p.summer, err = summaries.NewSummer(m)
	}
	return err
}

func (h *Host) addPiece(session string, next *piece) error {
	if next.Offset == 0 {
		if err := h.sets.beginPass(session, next.Total); err != nil {
			return err
		}
	}
	if p := h.sets.pass(session); p != nil {
		return p.add(next)
	}
	return errNoModel
}

func (h *Host) sum(ctx context.Context, session string) (reply, error) {
	p := h.sets.pass(session)
	if p == nil {
		return reply{}, errNoModel
	}
	sets, err := h.sets.get(session, []int32{partSet})
	if err != nil {
		return reply{}, err
	}
	// The sums, and the rows that are mapped at once, each take at most about as much as the part itself.
	need := min(16*int64(len(sets[0].X)), h.budget)
	if err := h.scratch.Acquire(ctx, need); err != nil {
		return reply{}, errors.New("it is shutting down")
	}
	defer h.scratch.Release(need)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.summer == nil {
		return reply{}, errNoModel
	}
	part := &observe.Table{Schema: p.schema, X: sets[0].X, Y: sets[0].Y, NoiseSD: sets[0].Noise, Weights: sets[0].Weights}
	if err = part.Check(); err == nil {
		p.sums, err = p.summer.Sum(ctx, part, nil)
	}
	if err != nil && ctx.Err() == nil {
		return reply{Failure: err.Error()}, nil
	}
	return reply{}, err
}

func (h *Host) fetch(session string, wanted *span) (reply, error) {
	p := h.sets.pass(session)
	if p == nil {
		return reply{}, errNoModel
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if wanted.Offset < 0 || wanted.Count < 0 || wanted.Offset > len(p.sums)-wanted.Count {
		return reply{}, errors.New("it does not have those sums")
	}
	return reply{Sums: p.sums[wanted.Offset:][:wanted.Count]}, nil
}

package remotefit

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/train/summaries"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
	"github.com/gpstream/gpstream/pkg/gp"
)

// pass deals a table's parts out to whichever worker is idle.
type pass struct {
	*Workers
	id    string
	model []byte
	size  int // of a part's sums
	idle  chan *worker
	fail  context.CancelCauseFunc

	mu        sync.Mutex
	live      int
	used      []*worker
	giveUp    time.Time // unless a part is summed first
	backoff   retry.Backoff
	throttled throttle.Log
}

// mostWorkers bounds the parts that a trainer has in memory.
const mostWorkers = 64

// SumParts implements [summaries.Workers]. A part is kept until its sums have come back whole, and if
// its worker is lost first, another sums it. Only one answer is ever taken, so no row counts twice.
func (w *Workers) SumParts(ctx context.Context, m *model.Model, size int, parts summaries.Blocks, use func(sums []float64, rows int)) error {
	var encoded bytes.Buffer
	if err := m.Write(&encoded); err != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(ctx)
	p := &pass{Workers: w, id: rand.Text(), model: encoded.Bytes(), size: size, idle: make(chan *worker, mostWorkers), fail: fail, giveUp: time.Now().Add(patience)}
	var working sync.WaitGroup
	defer func() {
		fail(nil)
		working.Wait()
		for _, used := range p.used {
			used.forget(p.id)
		}
	}()
	workers := p.recruit(ctx, ErrNoWorkers)

	type pending struct {
		sums chan []float64
		rows int
	}
	var queue []pending
	useAllBut := func(left int) error {
		for ; len(queue) > left; queue = queue[1:] {
			select {
			case sums := <-queue[0].sums:
				use(sums, queue[0].rows)
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		return nil
	}
	for part, err := range parts {
		if err != nil {
			return err
		}
		next := pending{make(chan []float64, 1), len(part.Y)}
		queue = append(queue, next)
		working.Go(func() { p.sum(ctx, part, next.sums) })
		if err := useAllBut(workers); err != nil {
			return err
		}
	}
	return useAllBut(0)
}

// recruit is for when there is no worker, and returns how many it found. In the end it fails the pass.
func (p *pass) recruit(ctx context.Context, why error) int {
	for time.Now().Before(p.giveUp) && ctx.Err() == nil {
		if found, err := p.discover(ctx); err == nil {
			found = found[:min(len(found), mostWorkers)]
			p.live, p.used = len(found), append(p.used, found...)
			for _, w := range found {
				p.idle <- w
			}
			return len(found)
		}
		p.backoff.Wait(ctx)
	}
	p.fail(fmt.Errorf("no worker is left to train on: %w", why))
	return 0
}

// sum sends a part's sums, unless the pass ends first.
func (p *pass) sum(ctx context.Context, part *observe.Table, result chan<- []float64) {
	for {
		select {
		case <-ctx.Done():
			return
		case w := <-p.idle:
			sums, err := p.sumOn(ctx, w, part)
			if p.settle(ctx, w, err); err == nil {
				result <- sums
				return
			}
		}
	}
}

// settle makes a worker idle again, or drops it for its error.
func (p *pass) settle(ctx context.Context, w *worker, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch _, final := errors.AsType[failure](err); {
	case err == nil:
		p.giveUp = time.Now().Add(patience)
		p.idle <- w
	case final || ctx.Err() != nil:
		p.fail(err)
	default:
		err = fmt.Errorf("expertd %s: %w", w.id, err)
		p.throttled.Warn(p.log, err, "lost a worker; its rows go to the others")
		if p.live--; p.live == 0 && p.backoff.Wait(ctx) {
			p.recruit(ctx, err)
		}
	}
}

func (p *pass) sumOn(ctx context.Context, w *worker, part *observe.Table) ([]float64, error) {
	room := payload.Room(w.conn.MaxPayload())
	for w.sent < len(p.model) {
		next := piece{Total: len(p.model), Offset: w.sent, Bytes: p.model[w.sent:min(w.sent+room, len(p.model))]}
		if _, err := w.call(ctx, request{Session: p.id, Model: &next}); err != nil {
			return nil, err
		}
		w.sent += len(next.Bytes)
	}
	if err := w.send(ctx, p.id, partSet, gp.Data{X: part.X, Y: part.Y, Noise: part.NoiseSD, Weights: part.Weights}, room); err != nil {
		return nil, err
	}
	if _, err := w.call(ctx, request{Session: p.id, Sum: true}); err != nil {
		return nil, err
	}
	sums := make([]float64, 0, p.size)
	for len(sums) < p.size {
		wanted := span{Offset: len(sums), Count: min(max(1, room/8), p.size-len(sums))}
		r, err := w.call(ctx, request{Session: p.id, Fetch: &wanted})
		if err != nil {
			return nil, err
		}
		if len(r.Sums) != wanted.Count || slices.ContainsFunc(r.Sums, func(v float64) bool { return v-v != 0 }) {
			return nil, errors.New("its sums have the wrong shape; run the same release everywhere")
		}
		sums = append(sums, r.Sums...)
	}
	return sums, nil
}

package remotefit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/support/safemsgpack"
	"github.com/gpstream/gpstream/pkg/gp"
)

// maxRequests bounds the requests in hand. A trainer has one at a time.
const maxRequests = 32

// Host computes likelihoods and sums for trainers.
type Host struct {
	conn     *nats.Conn
	sets     *setStore
	budget   int64
	scratch  *semaphore.Weighted // bytes of matrices being worked on
	requests chan struct{}
}

// NewHost returns a host that uses up to memory bytes while a trainer is at
// work: half for the sets, and half for the matrices made from them.
func NewHost(conn *nats.Conn, memory int64) *Host {
	return &Host{
		conn:     conn,
		sets:     newSetStore(memory/2, sessionTTL),
		budget:   memory / 2,
		scratch:  semaphore.NewWeighted(memory / 2),
		requests: make(chan struct{}, maxRequests),
	}
}

// Handle takes a request from the host's [Subject], and does not block.
func (h *Host) Handle(ctx context.Context, data []byte, replyTo string) {
	if !strings.HasPrefix(replyTo, natsconn.InboxRoot+string(natsconn.Admin)+".") && !natsconn.SafeReply(replyTo) {
		return
	}
	select {
	case h.requests <- struct{}{}:
	default:
		h.send(replyTo, reply{Refusal: "it is busy with other trainers"})
		return
	}
	go func() {
		defer func() { <-h.requests }()
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		go func() {
			defer cancel()
			h.sendNotes(ctx, replyTo)
		}()
		h.send(replyTo, h.answer(ctx, data))
	}()
}

// sendNotes returns when ctx ends, or when the broker has had no subscriber for
// the notes for longer than a trainer waits for one.
func (h *Host) sendNotes(ctx context.Context, replyTo string) {
	ticker := time.NewTicker(noteEvery)
	defer ticker.Stop()
	for bounced := 0; bounced <= int(silence/noteEvery); {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		// No trainer answers. Only a request makes the broker report its absence.
		attempt, cancel := context.WithTimeout(ctx, noteEvery/2)
		_, err := h.conn.RequestWithContext(attempt, replyTo, nil)
		cancel()
		if errors.Is(err, nats.ErrNoResponders) {
			bounced++
		} else {
			bounced = 0
		}
	}
}

func (h *Host) send(subject string, r reply) {
	r.Version = latestRequest.Field()
	if data, err := safemsgpack.Marshal(&r, 256+8*len(r.Sums)); err == nil {
		_ = h.conn.Publish(subject, data) // the trainer copes with any loss
	}
}

func (h *Host) answer(ctx context.Context, data []byte) (r reply) {
	if err := wire.PeekVersion(data).Check(latestRequest); err != nil {
		return reply{Refusal: err.Error()}
	}
	var req request
	err := safemsgpack.Unmarshal(data, &req)
	switch {
	case err != nil:
	case req.Load != nil:
		err = h.sets.add(req.Session, req.Load)
	case req.Evaluate != nil:
		r, err = h.evaluate(ctx, req.Session, req.Evaluate)
	case req.Model != nil:
		err = h.addPiece(req.Session, req.Model)
	case req.Sum:
		r, err = h.sum(ctx, req.Session)
	case req.Fetch != nil:
		r, err = h.fetch(req.Session, req.Fetch)
	case req.Close:
		h.sets.drop(req.Session)
	default:
		err = errors.New("it does not know the request; run the same release everywhere")
	}
	if err != nil {
		return reply{Refusal: err.Error()}
	}
	return r
}

func (h *Host) evaluate(ctx context.Context, session string, e *evaluation) (reply, error) {
	if err := e.Params.Validate(); err != nil {
		return reply{Failure: err.Error()}, nil
	}
	sets, err := h.sets.get(session, e.Sets)
	if err != nil {
		return reply{}, err
	}
	likelihoods, failures := make([]likelihood, len(sets)), make([]error, len(sets))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, set := range sets {
		group.Go(func() error {
			rows := int64(min(len(set.X)/len(e.Params.Lengths), gp.MaxRows))
			need := 24 * rows * rows // three square matrices
			if need > h.budget {
				return fmt.Errorf("a set of %d rows needs %s; raise its --memory", rows, humanize.IBytes(uint64(need)))
			}
			if err := h.scratch.Acquire(ctx, need); err != nil {
				return errors.New("it is shutting down")
			}
			defer h.scratch.Release(need)
			var l gp.Likelihood
			l, failures[i] = gp.NegLogLikelihood(e.Params, set)
			likelihoods[i] = likelihood{Value: l.Value, Gradient: l.Gradient, Jitter: l.Jitter}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return reply{}, err
	}
	if failure := cmp.Or(failures...); failure != nil {
		return reply{Failure: failure.Error()}, nil
	}
	return reply{Likelihoods: likelihoods}, nil
}

package client

import (
	"context"
	"errors"
	"iter"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/pkg/messages"
)

// How far Stream runs ahead of its reader: enough for the experts to gather
// rows across queries, and little enough that memory stays flat.
const (
	windowQueries = 64
	windowValues  = 1 << 20
)

// Stream sends queries through the durable queue and yields, in the same
// order, a result or an error for each. It keeps few enough under way that other
// senders get their turn, pauses while the queue is full, and waits for absent daemons until ctx ends.
// An unknown model, or the end of ctx, yields one last error.
//
// Queries travel under random ids; a result has its query's own put back. A
// query without rows keeps its place, and gets an empty result without being sent.
//
// Stream reads queries on another goroutine, which stops at the next query
// after the caller's loop ends. A query's rows must stay unchanged until its
// result has been yielded.
func (c *Client) Stream(ctx context.Context, model string, queries iter.Seq[messages.Query]) iter.Seq2[*messages.Result, error] {
	return func(yield func(*messages.Result, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		entry, err := c.lookup(ctx, model)
		if err != nil {
			yield(nil, err)
			return
		}
		room, underWay := semaphore.NewWeighted(windowValues), newWindow()
		futures := make(chan *future, windowQueries) // the room keeps it from filling
		go func() {
			defer close(futures)
			for q := range queries {
				f := &future{weight: weigh(q), done: make(chan struct{})}
				if room.Acquire(ctx, f.weight) != nil || len(q.Rows) > 0 && underWay.enter(ctx) != nil {
					return
				}
				futures <- f
				go func() {
					defer close(f.done)
					if len(q.Rows) == 0 {
						f.result = &messages.Result{ID: q.ID, Model: model}
						return
					}
					began := time.Now()
					defer func() { underWay.leave(time.Since(began)) }()
					f.result, f.err = c.answer(q, c.maxRows(entry, q), func(p part) (*messages.Result, error) {
						return c.askUntilAnswered(ctx, model, p)
					})
				}()
			}
		}()
		for f := nextDone(ctx, futures); f != nil; f = nextDone(ctx, futures) {
			if !yield(f.result, f.err) {
				return
			}
			room.Release(f.weight)
		}
		if ctx.Err() != nil {
			yield(nil, ctx.Err())
		}
	}
}

// future is a query under way.
type future struct {
	weight int64
	done   chan struct{} // closed once result and err are set
	result *messages.Result
	err    error
}

func weigh(q messages.Query) int64 {
	values := 0
	for _, row := range q.Rows {
		values += len(row)*(1+len(q.With)) + len(q.Quantiles) + len(q.Above) + q.Samples
	}
	// Two fit at the least, so that sending overlaps with computing.
	return int64(min(max(values, windowValues/windowQueries), windowValues/2))
}

// nextDone waits for the oldest future. It returns nil after the last one,
// or when ctx has ended.
func nextDone(ctx context.Context, futures <-chan *future) *future {
	select {
	case f, ok := <-futures:
		if ok {
			<-f.done // soon, if ctx ends
		}
		if ctx.Err() == nil {
			return f
		}
	case <-ctx.Done():
	}
	return nil
}

// queue is a stream that holds messages until they have a result.
type queue struct {
	stream  string
	subject func(model string) string
}

var (
	queryQueue = queue{messages.QueryStream, messages.QuerySubject}
	learnQueue = queue{messages.LearnStream, messages.LearnSubject}
)

// askUntilAnswered sends a query again if the broker loses it. That would not be safe for rows to learn.
func (c *Client) askUntilAnswered(ctx context.Context, model string, p part) (*messages.Result, error) {
	for {
		result, err := c.throughQueue(ctx, queryQueue, model, p)
		if !errors.Is(err, errLost) {
			return result, err
		}
	}
}

func (c *Client) throughQueue(ctx context.Context, to queue, model string, p part) (*messages.Result, error) {
	live, err := c.enqueueAndListen(ctx, to, model, p)
	if err != nil {
		return nil, err
	}
	defer live.close()
	return live.await(ctx)
}

// enqueueAndListen pauses while the queue is full.
func (c *Client) enqueueAndListen(ctx context.Context, to queue, model string, p part) (*listener, error) {
	live, err := c.listen(model, p.id)
	if err != nil {
		return nil, err
	}
	if p.once {
		live.lesson = natsreq.LessonKey(p.id, p.message)
		if stored, err := natsreq.LastStored(ctx, c.js, messages.ResultStream, live.subscription.Subject); err == nil {
			select {
			case live.arrived <- stored.Msg:
			default: // others have come
			}
			return live, nil
		}
	}
	err = c.enqueue(ctx, to.subject(model), p)
	for backoff := new(retry.Backoff); hasCode(err, messages.Overloaded) && backoff.Wait(ctx); {
		natsreq.TellWait(ctx, err)
		err = c.enqueue(ctx, to.subject(model), p)
	}
	if err != nil {
		live.close()
		return nil, err
	}
	live.queue, live.accepted = to.stream, time.Now()
	return live, nil
}

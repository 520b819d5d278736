package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"

	"golang.org/x/sync/semaphore"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Learn has a model learn the examples, all of them or none, and returns once it has. A query
// with the result's Revision as its MinRevision sees them. They must fit in one message;
// if not, the error has the code [messages.TooLarge], and MaxRows.
//
// The examples wait in a durable queue. So if ctx ends first, they may still be learnt. [Client.LearnOnce] is safe to call again.
func (c *Client) Learn(ctx context.Context, model string, examples messages.Examples) (*messages.Result, error) {
	return c.learn(ctx, model, examples, rand.Text(), false)
}

// ErrKeyReused reports examples whose key was used for others. They were not learnt.
var ErrKeyReused = errors.New("the key was used for other rows; give each lot a key of its own")

// LearnOnce is [Client.Learn] under a key of the caller's choosing. One key teaches a model once, for as long as the broker keeps
// its result, and every call gets that result. So after any failure, call it again with the same key and examples.
func (c *Client) LearnOnce(ctx context.Context, model, key string, examples messages.Examples) (*messages.Result, error) {
	if key == "" {
		return nil, messages.Errorf(messages.BadQuery, "the key is empty; give one that no other rows have, such as a UUID")
	}
	return c.learn(ctx, model, examples, fmt.Sprintf("k%.20x", sha256.Sum256([]byte(model+" "+key))), true)
}

func (c *Client) learn(ctx context.Context, model string, examples messages.Examples, id string, once bool) (*messages.Result, error) {
	entry, err := c.lookupLearning(ctx, model)
	if err != nil {
		return nil, err
	}
	if err := checkExamples(examples); err != nil {
		return nil, err
	}
	p, err := c.cutExamples(examples, id, 0, entry)
	if err != nil {
		return nil, err
	}
	if p.rows < len(examples.Rows) {
		refusal := messages.Errorf(messages.TooLarge, "there are %d rows; model %s learns %d such rows at once; split them", len(examples.Rows), model, p.rows)
		refusal.MaxRows = p.rows
		return nil, refusal
	}
	p.once = once
	result, err := c.throughQueue(ctx, learnQueue, model, p)
	if err == nil {
		result.ID = cmp.Or(examples.ID, result.ID)
	}
	return result, err
}

// windowBytes is what a stream of examples may have in the queue: two entries of the log, and well within the smallest queue.
const windowBytes = 2 << 20

// LearnStream is [Client.Learn] for many examples, which are learnt in their order. It splits
// them into messages as it must, keeps a bounded number under way, and pauses while the queue is
// full. It yields a result or an error for each message. Later messages may be learnt after
// one is refused, and after the caller's loop has ended.
//
// It reads the examples on another goroutine, as [Client.Stream] does.
func (c *Client) LearnStream(ctx context.Context, model string, all iter.Seq[messages.Examples]) iter.Seq2[*messages.Result, error] {
	return func(yield func(*messages.Result, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		entry, err := c.lookupLearning(ctx, model)
		if err != nil {
			yield(nil, err)
			return
		}
		futures, room := make(chan *future, windowQueries), semaphore.NewWeighted(windowBytes)
		go func() {
			defer close(futures)
			for examples := range all {
				if !c.sendExamples(ctx, entry, examples, room, futures) {
					return
				}
			}
		}()
		for f := nextDone(ctx, futures); f != nil; f = nextDone(ctx, futures) {
			if !yield(f.result, f.err) {
				return
			}
		}
		if ctx.Err() != nil {
			yield(nil, ctx.Err())
		}
	}
}

// sendExamples queues one message after the other, and passes on a future for each. It reports false if ctx ended.
func (c *Client) sendExamples(ctx context.Context, entry *catalog.Entry, examples messages.Examples, room *semaphore.Weighted, futures chan<- *future) bool {
	if err := checkExamples(examples); err != nil {
		refused := &future{err: err, done: make(chan struct{})}
		close(refused.done)
		select {
		case futures <- refused:
		case <-ctx.Done():
		}
		return ctx.Err() == nil
	}
	for sent := 0; sent < len(examples.Rows); {
		if examples.Weights != nil && examples.Weights[sent] == 0 { // a message of such rows alone would be refused
			sent++
			continue
		}
		var live *listener
		p, err := c.cutExamples(examples, rand.Text(), sent, entry)
		weight := int64(min(len(p.message), windowBytes))
		if room.Acquire(ctx, weight) != nil {
			return false
		}
		if err == nil {
			live, err = c.enqueueAndListen(ctx, learnQueue, entry.Name, p)
		}
		f, skipped := &future{err: fromRow(sent, err), done: make(chan struct{})}, sent
		go func() {
			defer close(f.done)
			defer room.Release(weight)
			if live == nil {
				return
			}
			defer live.close()
			result, err := live.await(ctx)
			if f.result, f.err = result, fromRow(skipped, err); err == nil {
				result.ID = cmp.Or(examples.ID, result.ID)
			}
		}()
		select {
		case futures <- f:
		case <-ctx.Done():
			return false
		}
		if err != nil {
			break
		}
		sent += p.rows
	}
	return ctx.Err() == nil
}

func (c *Client) lookupLearning(ctx context.Context, model string) (*catalog.Entry, error) {
	entry, err := c.lookup(ctx, model)
	if err != nil {
		return nil, err
	}
	if refusal := entry.CheckLearns(); refusal != nil {
		return nil, refusal
	}
	return entry, nil
}

// checkExamples finds what no single message of them would show.
func checkExamples(all messages.Examples) error {
	if len(all.Rows) != len(all.Targets) {
		return messages.Errorf(messages.BadQuery, "there are %d rows and %d targets; give one target for each row", len(all.Rows), len(all.Targets))
	}
	if err := labelled.CheckWeights(all.Weights, len(all.Rows)); err != nil {
		return messages.Errorf(messages.BadQuery, "%v", err)
	}
	return nil
}

// cutExamples is [Client.cut] for examples that have been checked.
func (c *Client) cutExamples(all messages.Examples, id string, first int, entry *catalog.Entry) (part, error) {
	weighted := all.Weights != nil || entry.Schema.RowWeight != nil // the weights may be among the columns
	most := min(len(all.Rows)-first, payload.MaxExamples(&entry.Schema, weighted, c.room()))
	return c.fit(id, most, func(n int) ([]byte, error) {
		some := messages.Examples{ID: id, Columns: all.Columns, Rows: all.Rows[first:][:n], Targets: all.Targets[first:][:n]}
		if all.Weights != nil {
			some.Weights = all.Weights[first:][:n]
		}
		return some.Encode(messages.Msgpack)
	})
}

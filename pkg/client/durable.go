package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Receipt is for a run of rows that the queue has accepted.
type Receipt struct {
	ID   string // of the result to come
	Rows int
}

// Submit puts q in the durable queue and returns without waiting for an answer.
// There is a receipt for each message, in the order of the rows. The first has
// q's id, if it has one; other ids are random.
//
// If the queue is full, the error has the code [messages.Overloaded]. The
// receipts that come with an error are for rows accepted before it.
func (c *Client) Submit(ctx context.Context, model string, q messages.Query) ([]Receipt, error) {
	if q.ID != "" && !messages.ValidName(q.ID) {
		return nil, badID(q.ID)
	}
	entry, err := c.lookup(ctx, model)
	if err != nil {
		return nil, err
	}
	var receipts []Receipt
	for done, id := 0, cmp.Or(q.ID, rand.Text()); receipts == nil || done < len(q.Rows); id = rand.Text() {
		p, err := c.cut(q, id, done, c.maxRows(entry, q))
		if err == nil {
			err = c.enqueue(ctx, messages.QuerySubject(model), p)
		}
		if err != nil {
			return receipts, fromRow(done, err)
		}
		receipts = append(receipts, Receipt{ID: id, Rows: p.rows})
		done += p.rows
	}
	return receipts, nil
}

// Result returns the result stored under id, waiting for it until ctx ends.
// If the id was used more than once, that is the latest so far.
func (c *Client) Result(ctx context.Context, model, id string) (*messages.Result, error) {
	if err := catalog.CheckName(model); err != nil {
		return nil, err
	}
	if !messages.ValidName(id) {
		return nil, badID(id)
	}
	live, err := c.listen(model, id)
	if err != nil {
		return nil, err
	}
	defer live.close()
	return live.await(ctx)
}

func badID(id string) error {
	return messages.Errorf(messages.BadQuery, "%.64q cannot be an id; use 1 to 64 letters, digits, _ and -", id)
}

func (c *Client) maxRows(entry *catalog.Entry, q messages.Query) int {
	return payload.MaxRows(&entry.Schema, payload.Request(&q), messages.Msgpack, c.room())
}

// enqueue stores a message in the queue, trying through any outage until the
// broker either takes it or refuses it.
func (c *Client) enqueue(ctx context.Context, subject string, p part) error {
	// An acknowledgement can be lost. With this id the broker drops the repeat.
	header := nats.Header{jetstream.MsgIDHeader: {rand.Text()}}
	if p.once {
		header = nats.Header{jetstream.MsgIDHeader: {p.id}, natsreq.OnceHeader: {"true"}}
	}
	var backoff retry.Backoff
	for {
		attempt, cancel := context.WithTimeout(ctx, brokerTimeout)
		_, err := c.js.PublishMsg(attempt, &nats.Msg{Subject: subject, Header: header, Data: p.message})
		cancel()
		refusal, refused := errors.AsType[*jetstream.APIError](err)
		switch {
		case err == nil:
			return nil
		case natsreq.IsStoreFull(err):
			return messages.Errorf(messages.Overloaded, "the broker's store is full (%s)", refusal.Description)
		case natsreq.IsFull(err):
			return messages.Errorf(messages.Overloaded, "the queue is full (%s)", refusal.Description)
		case refused && refusal.Code == http.StatusBadRequest, errors.Is(err, nats.ErrMaxPayload):
			return fmt.Errorf("publish to %s: %w", subject, err)
		}
		if cause := natsreq.PermanentError(c.conn, subject); cause != nil || !backoff.Wait(ctx) {
			return fmt.Errorf("publish to %s: %w", subject, cmp.Or(cause, ctx.Err()))
		}
	}
}

package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/pkg/messages"
)

// listener waits for one result.
type listener struct {
	client       *Client
	model        string
	subscription *nats.Subscription
	arrived      chan *nats.Msg

	// If this client sent the message, that is the stream that took it, and when.
	queue    string
	accepted time.Time
	// lesson, for rows that were sent under a key, is the broker's id for the result of just those rows.
	lesson string
}

// pollEvery is how often a listener looks in the stream, for a result that was
// published while it was not connected.
const pollEvery = time.Second

func (c *Client) listen(model, id string) (*listener, error) {
	l := &listener{client: c, model: model, arrived: make(chan *nats.Msg, 4)} // a result can be published more than once
	var err error
	if l.subscription, err = c.conn.ChanSubscribe(messages.ResultSubject(model, id), l.arrived); err != nil {
		return nil, fmt.Errorf("subscribe to result %s: %w", id, err)
	}
	return l, nil
}

func (l *listener) close() {
	_ = l.subscription.Unsubscribe() // fails only on a closed connection, which has dropped it
}

// errLost says that there will be no result.
var errLost = messages.Errorf(messages.Unavailable, "the broker's queue was deleted or lost while it held the message; see what was learnt, and send the rest again")

func (l *listener) await(ctx context.Context) (*messages.Result, error) {
	const pollsToDoubt = 3
	poll, conn, subject := time.NewTimer(0), l.client.conn, l.subscription.Subject
	defer poll.Stop()
	if l.queue != "" {
		poll.Reset(pollEvery)
	}
	for polls := 1; ; polls++ {
		select {
		case live := <-l.arrived:
			return l.read(live)
		case <-ctx.Done():
			return nil, fmt.Errorf("wait for %s: %w", subject, ctx.Err())
		case <-poll.C:
		}
		poll.Reset(pollEvery)
		if conn.IsReconnecting() {
			continue
		}
		lost := polls%pollsToDoubt == 0 && l.queueIsNew(ctx)
		stored, err := natsreq.LastStored(ctx, l.client.js, messages.ResultStream, subject)
		switch {
		case err == nil:
			return l.read(stored.Msg)
		case conn.IsClosed():
			return nil, fmt.Errorf("wait for %s: %w", subject, nats.ErrConnectionClosed)
		case lost && errors.Is(err, natsreq.ErrNotStored):
			return nil, errLost
		}
	}
}

func (l *listener) read(m *nats.Msg) (*messages.Result, error) {
	if l.lesson != "" && m.Header.Get(jetstream.MsgIDHeader) != l.lesson {
		return nil, ErrKeyReused
	}
	return readResult(m.Data)
}

// queueIsNew asks an aggregator whether the queue was made after it took the message.
func (l *listener) queueIsNew(ctx context.Context) bool {
	if l.queue == "" {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, pollEvery)
	defer cancel()
	waited := time.Since(l.accepted)
	reply, err := l.client.conn.RequestWithContext(ctx, messages.ReadySubject(l.model), nil)
	if err != nil {
		return false
	}
	age, err := time.ParseDuration(reply.Header.Get(natsreq.AgeHeader(l.queue)))
	return err == nil && age < waited
}

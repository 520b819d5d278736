package client

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/pkg/messages"
)

// listener waits for one result.
type listener struct {
	conn         *nats.Conn
	subscription *nats.Subscription
	arrived      chan *nats.Msg
}

// pollEvery is how often a listener looks in the stream, for a result that was
// published while it was not connected.
const pollEvery = time.Second

func (c *Client) listen(model, id string) (*listener, error) {
	l := &listener{conn: c.conn, arrived: make(chan *nats.Msg, 4)} // a result can be published more than once
	var err error
	if l.subscription, err = c.conn.ChanSubscribe(messages.ResultSubject(model, id), l.arrived); err != nil {
		return nil, fmt.Errorf("subscribe to result %s: %w", id, err)
	}
	return l, nil
}

func (l *listener) close() {
	_ = l.subscription.Unsubscribe() // fails only on a closed connection, which has dropped it
}

func (l *listener) await(ctx context.Context, firstPoll time.Duration) (*messages.Result, error) {
	poll := time.NewTimer(firstPoll)
	defer poll.Stop()
	for subject := l.subscription.Subject; ; poll.Reset(pollEvery) {
		select {
		case live := <-l.arrived:
			return readResult(live.Data)
		case <-ctx.Done():
			return nil, fmt.Errorf("wait for %s: %w", subject, ctx.Err())
		case <-poll.C:
		}
		if l.conn.IsReconnecting() {
			continue
		}
		stored, err := natsreq.LastStored(ctx, l.conn, messages.ResultStream, subject)
		if err == nil {
			return readResult(stored.Data)
		}
		if l.conn.IsClosed() {
			return nil, fmt.Errorf("wait for %s: %w", subject, nats.ErrConnectionClosed)
		}
	}
}

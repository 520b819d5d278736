// Package client asks a running gpstream service for predictions, over NATS.
//
// There are two ways to ask. [Client.Predict] is request and reply: nothing is
// stored, and it fails if the daemons are away. [Client.Stream], or
// [Client.Submit] and later [Client.Result], go through the durable queue,
// where a query waits for the daemons and survives their faults.
//
// [Client.Learn] sends labelled rows to a model that learns.
//
// Both ways split a query that is too large for one message. What the service
// refuses comes back as a [*messages.Error], whose code says why.
package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/pkg/messages"
)

const (
	// brokerTimeout bounds a request that needs no computing.
	brokerTimeout = 5 * time.Second
	// predictTimeout ends the wait for an aggregator that died with the query.
	predictTimeout = 5 * time.Minute
)

// Client is safe for concurrent use. It holds nothing but its connection.
type Client struct {
	conn *nats.Conn
	js   jetstream.JetStream
}

// New returns a client on conn, which stays the caller's to close. Connect
// with nats.MaxReconnects(-1) for durable queries to outlast any outage.
func New(conn *nats.Conn) *Client { return NewInDomain(conn, "") }

// NewInDomain is [New] for a service whose streams are in a JetStream domain, as when conn is to a leaf node.
func NewInDomain(conn *nats.Conn, domain string) *Client {
	return &Client{conn: conn, js: natsreq.JetStream(conn, domain)}
}

// Predict answers q by request and reply, which has the lowest latency. It
// waits until ctx ends, or five minutes for each message if ctx has no deadline.
func (c *Client) Predict(ctx context.Context, model string, q messages.Query) (*messages.Result, error) {
	if err := catalog.CheckName(model); err != nil {
		return nil, err
	}
	return c.answer(q, messages.MaxRows, func(p part) (*messages.Result, error) {
		ctx := ctx
		if _, ok := ctx.Deadline(); !ok {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, predictTimeout)
			defer cancel()
		}
		return c.request(ctx, model, messages.PredictSubject(model), p.message)
	})
}

// Ready returns the version that would answer a query to model now, or says why
// none would.
func (c *Client) Ready(ctx context.Context, model string) (version string, err error) {
	if err := catalog.CheckName(model); err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, brokerTimeout)
	defer cancel()
	result, err := c.request(ctx, model, messages.ReadySubject(model), nil)
	if err != nil {
		return "", err
	}
	return result.Version, nil
}

func (c *Client) request(ctx context.Context, model, subject string, message []byte) (*messages.Result, error) {
	reply, err := natsreq.Request(ctx, c.conn, subject, message)
	if errors.Is(err, nats.ErrNoResponders) {
		if _, err := c.lookup(ctx, model); hasCode(err, messages.UnknownModel) {
			return nil, err
		}
		return nil, messages.Errorf(messages.Unavailable, "no aggregator serves model %s; start aggregatord", model)
	}
	if err != nil {
		return nil, fmt.Errorf("request to %s: %w", subject, err)
	}
	return readResult(reply.Data)
}

func readResult(message []byte) (*messages.Result, error) {
	result, err := messages.DecodeResult(message)
	if err != nil {
		return nil, err
	}
	if result.Error != nil {
		return nil, result.Error
	}
	return result, nil
}

func hasCode(err error, code messages.Code) bool {
	refusal, ok := errors.AsType[*messages.Error](err)
	return ok && refusal.Code == code
}

func (c *Client) room() int { return payload.Room(c.conn.MaxPayload()) }

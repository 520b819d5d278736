// Package pull takes messages from JetStream, within one budget of bytes for a
// connection. The server does not slow down for a client that is behind: it cuts
// it off. And the library's own pulls cannot share a budget.
package pull

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"
)

const (
	// A request that waits for messages may bring waitingBytes, and is outside the
	// budget, so that idle consumers hold none of it. Once more than that is
	// there, requests that do not wait take it, and largeRequests of them may be under way.
	waitingBytes  = 96 << 10
	largeRequests = 4
	largeBytes    = 2 << 20
	mostMessages  = 1024

	waitTime  = 10 * time.Second
	heartbeat = 500 * time.Millisecond
)

// Link is a connection to JetStream, with its budget. It is safe for concurrent use.
type Link struct {
	js    jetstream.JetStream
	turns *semaphore.Weighted
}

// NewLink returns the link for a connection, which must have no other.
func NewLink(js jetstream.JetStream) *Link { return &Link{js, semaphore.NewWeighted(largeRequests)} }

// JetStream returns the link's context.
func (l *Link) JetStream() jetstream.JetStream { return l.js }

// ErrInterrupted reports a request that was lost with a connection or a server. Messages may have been lost with it.
var ErrInterrupted = errors.New("the connection to the broker was interrupted; try again")

// Puller asks one consumer for messages. After an error, close it and make another.
type Puller struct {
	link       *Link
	conn       *nats.Conn
	limits     jetstream.ConsumerConfig // the server fills in its own
	subject    string
	inbox      *nats.Subscription
	arrived    chan *nats.Msg // has room for all that one request brings
	reconnects uint64
	backlog    bool // the last request ended for lack of room
}

// NewPuller binds to a consumer.
func (l *Link) NewPuller(consumer jetstream.Consumer) (*Puller, error) {
	conn, info := l.js.Conn(), consumer.CachedInfo()
	p := &Puller{
		link: l, conn: conn, limits: info.Config, reconnects: conn.Stats().Reconnects, arrived: make(chan *nats.Msg, 2*mostMessages),
		subject: jetstream.DefaultAPIPrefix + "CONSUMER.MSG.NEXT." + info.Stream + "." + info.Name,
	}
	var err error
	p.inbox, err = conn.ChanSubscribe(conn.NewInbox(), p.arrived)
	return p, err
}

// Close ends any request that waits.
func (p *Puller) Close() { _ = p.inbox.Unsubscribe() } // fails only on a closed connection

type request struct {
	Batch     int           `json:"batch"`
	MaxBytes  int           `json:"max_bytes"`
	Expires   time.Duration `json:"expires,omitempty"`
	Heartbeat time.Duration `json:"idle_heartbeat,omitempty"`
	NoWait    bool          `json:"no_wait,omitempty"`
}

// Pull passes up to so many messages to each, as they come. It may return with none.
func (p *Puller) Pull(ctx context.Context, most int, each func(*nats.Msg) error) error {
	most = min(most, mostMessages, cmp.Or(p.limits.MaxRequestBatch, most))
	if !p.backlog {
		return p.exchange(ctx, request{Batch: most, MaxBytes: waitingBytes, Expires: waitTime, Heartbeat: heartbeat}, each)
	}
	if err := p.link.turns.Acquire(ctx, 1); err != nil {
		return err
	}
	var arrived []*nats.Msg
	large := request{Batch: most, MaxBytes: max(largeBytes, int(p.conn.MaxPayload())+waitingBytes), NoWait: true}
	err := p.exchange(ctx, large, func(m *nats.Msg) error {
		arrived = append(arrived, m)
		return nil
	})
	p.link.turns.Release(1) // before each, which may take long
	for _, m := range arrived {
		if err := each(m); err != nil {
			return err
		}
	}
	return err
}

func (p *Puller) exchange(ctx context.Context, r request, each func(*nats.Msg) error) error {
	text, _ := json.Marshal(r) // numbers always encode
	if err := p.conn.PublishRequest(p.subject, p.inbox.Subject, text); err != nil {
		return err
	}
	for count, bytes := 0, 0; count < r.Batch && bytes < r.MaxBytes; {
		m, err := p.next(ctx)
		if err != nil {
			return err
		}
		if m.Reply != "" { // a stored message, whatever headers its sender gave it
			count, bytes = count+1, bytes+m.Size()
			if err := each(m); err != nil {
				return err
			}
			continue
		}
		switch status, description := m.Header.Get("Status"), m.Header.Get("Description"); {
		case status == "100", description == "Batch Completed": // the latter follows a request that has already ended here
		case status == "404", status == "408":
			p.backlog = false
			return nil
		case strings.Contains(description, "Exceeds MaxBytes"):
			p.backlog = true
			return nil
		case status == "503", status == "409" && !strings.HasPrefix(description, "Exceeded"):
			return fmt.Errorf("%s: %w", description, ErrInterrupted)
		default:
			return fmt.Errorf("the broker refused a request for messages: %s %s", status, description)
		}
	}
	return nil
}

// next tells a slow link from a lost request by a ping, whose answer comes after all that the server had queued.
func (p *Puller) next(ctx context.Context) (*nats.Msg, error) {
	silence := time.NewTimer(2 * heartbeat)
	defer silence.Stop()
	for pinged := false; ; pinged = true {
		select {
		case m := <-p.arrived:
			return m, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-silence.C:
		}
		if len(p.arrived) > 0 {
			return <-p.arrived, nil
		}
		if pinged || !p.conn.IsConnected() || p.conn.Stats().Reconnects != p.reconnects {
			return nil, ErrInterrupted
		}
		wait, cancel := context.WithTimeout(ctx, time.Minute)
		err := p.conn.FlushWithContext(wait)
		cancel()
		if err != nil {
			return nil, cmp.Or(ctx.Err(), ErrInterrupted)
		}
		silence.Reset(2 * heartbeat)
	}
}

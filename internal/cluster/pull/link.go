// Package pull takes messages from JetStream, within one budget of bytes for a
// connection. The server does not slow down for a client that is behind: it cuts
// it off at 64 MiB, or when a write to it takes ten seconds.
//
// The client library's own consumers are not used. Its pulls cannot share a budget.
// Its ordered consumer, which its watches and downloads are built on, panics if it
// restarts for lack of heartbeats while its creation fails, and a slow link causes both.
package pull

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
)

// The budget is 24 MiB: some turns at a window of stored messages, and the rest for exchanges with other
// daemons. The parts are kept apart since an exchange can wait minutes for an expert.
const (
	windowBytes = 2 << 20
	windows     = 2
	// ExchangeBytes is the most that [Link.Reserve] gives out.
	ExchangeBytes = 20 << 20

	heartbeat  = 500 * time.Millisecond
	apiTimeout = 5 * time.Second
)

// Link is a connection to JetStream, with its budget. It is safe for concurrent use.
type Link struct {
	js               jetstream.JetStream
	turns, exchanges *semaphore.Weighted

	mu    sync.Mutex
	fault chan struct{} // closed and replaced whenever a watch is interrupted
}

// NewLink returns the link for a connection, which must have no other.
func NewLink(js jetstream.JetStream) *Link {
	return &Link{js: js, turns: semaphore.NewWeighted(windows), exchanges: semaphore.NewWeighted(ExchangeBytes), fault: make(chan struct{})}
}

func (l *Link) nextFault() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fault
}

// raiseFault wakes the idle pullers. They have slow heartbeats, and rely on those of a daemon's watches to notice that the broker was away.
func (l *Link) raiseFault() {
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.fault)
	l.fault = make(chan struct{})
}

// JetStream returns the link's context.
func (l *Link) JetStream() jetstream.JetStream { return l.js }

// Reserve waits for room for requests and their replies, of at most [ExchangeBytes].
func (l *Link) Reserve(ctx context.Context, bytes int64) error {
	return l.exchanges.Acquire(ctx, bytes)
}

// Release undoes [Link.Reserve].
func (l *Link) Release(bytes int64) { l.exchanges.Release(bytes) }

// ErrInterrupted reports a request that was lost with a connection or a server. Messages may have been lost with it.
var ErrInterrupted = errors.New("the connection to the broker was interrupted; try again")

// inbox is where a consumer's messages and heartbeats come.
type inbox struct {
	conn       *nats.Conn
	arrived    chan *nats.Msg
	reconnects uint64
}

func (l *Link) newInbox(room int) inbox {
	return inbox{l.js.Conn(), make(chan *nats.Msg, room), l.js.Conn().Stats().Reconnects}
}

// next tells a slow link from a lost consumer by a ping, whose answer comes after all that the server had queued.
func (in inbox) next(ctx context.Context, beat time.Duration, fault <-chan struct{}) (*nats.Msg, error) {
	silence := time.NewTimer(2 * beat)
	defer silence.Stop()
	for pinged := false; ; pinged = true {
		select {
		case m := <-in.arrived:
			return m, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-fault:
			return nil, ErrInterrupted
		case <-silence.C:
		}
		if len(in.arrived) > 0 {
			return <-in.arrived, nil
		}
		if pinged || !in.conn.IsConnected() || in.conn.Stats().Reconnects != in.reconnects {
			return nil, ErrInterrupted
		}
		wait, cancel := context.WithTimeout(ctx, time.Minute)
		err := in.conn.FlushWithContext(wait)
		cancel()
		if err != nil {
			return nil, cmp.Or(ctx.Err(), ErrInterrupted)
		}
		silence.Reset(2 * heartbeat)
	}
}

// Stored is a message, with where and when its stream took it.
type Stored struct {
	*nats.Msg
	Sequence uint64
	Time     time.Time
	Pending  uint64 // later messages of the span, when it was sent
}

// inOrder counts a consumer's messages, to notice one that was lost on the way.
type inOrder uint64

func (delivered *inOrder) take(m *nats.Msg) (Stored, error) {
	about, err := m.Metadata()
	*delivered++
	if err != nil || about.Sequence.Consumer != uint64(*delivered) {
		return Stored{}, ErrInterrupted
	}
	return Stored{m, about.Sequence.Stream, about.Timestamp, about.NumPending}, nil
}

// ErrDone is what a callback returns to end a reading without an error.
var ErrDone = errors.New("no more messages are wanted")

func unlessDone(err error) error {
	if errors.Is(err, ErrDone) {
		return nil
	}
	return err
}

// reader describes a consumer that lasts for one reading of a subject.
func reader(subject string, after uint64) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		FilterSubject: subject, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: after + 1,
		AckPolicy: jetstream.AckNonePolicy, Replicas: 1, MemoryStorage: true, InactiveThreshold: 30 * time.Second,
	}
}

// forget deletes a consumer without waiting. If that fails, the server does so soon.
func (l *Link) forget(info *jetstream.ConsumerInfo) {
	conn := l.js.Conn()
	_ = conn.PublishRequest(natsreq.APISubject(l.js, "CONSUMER.DELETE."+info.Stream+"."+info.Name), conn.NewInbox(), nil)
}

package pull

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Buckets are read by push consumers, since brokers that are set up for the library's
// watches and downloads permit no pulls on them. With flow control, the server sends a
// new consumer one window of bytes, and more only once it is told that those have come.

// Watch passes to each the last message on every subject that matches, calls loaded, and goes on
// with new messages. It returns at the first fault, or soon after the stream is deleted.
func (l *Link) Watch(ctx context.Context, stream, subjects string, each func(Stored) error, loaded func() error) error {
	if err := l.turns.Acquire(ctx, 1); err != nil {
		return err
	}
	endTurn := sync.OnceFunc(func() { l.turns.Release(1) })
	defer endTurn()
	config := reader(subjects, 0)
	config.DeliverPolicy, config.OptStartSeq = jetstream.DeliverLastPerSubjectPolicy, 0
	p, err := l.push(ctx, stream, config)
	if err != nil {
		return err
	}
	defer p.close()
	for isLoaded := false; err == nil; {
		if p.caughtUp && !isLoaded {
			endTurn()
			isLoaded, err = true, loaded()
			continue
		}
		if err = p.step(ctx, each); err == nil && p.asksToGoOn != "" {
			err, p.asksToGoOn = p.conn.Publish(p.asksToGoOn, nil), ""
		}
	}
	if errors.Is(err, ErrInterrupted) {
		l.raiseFault()
	}
	return unlessDone(err)
}

// ReadAll passes to each the messages that a subject has now. Each window has a consumer
// of its own, since the server doubles one that it is told to go on with.
func (l *Link) ReadAll(ctx context.Context, stream, subject string, each func(Stored) error) (err error) {
	for after := uint64(0); err == nil; {
		err = l.readWindow(ctx, stream, reader(subject, after), func(m Stored) error {
			after = m.Sequence
			return each(m)
		})
	}
	return unlessDone(err)
}

func (l *Link) readWindow(ctx context.Context, stream string, config jetstream.ConsumerConfig, each func(Stored) error) error {
	if err := l.turns.Acquire(ctx, 1); err != nil {
		return err
	}
	defer l.turns.Release(1)
	p, err := l.push(ctx, stream, config)
	if err != nil {
		return err
	}
	defer p.close()
	for !p.caughtUp {
		if err := p.step(ctx, each); err != nil || !p.caughtUp && (p.stalled || p.bytes >= windowBytes) {
			return err
		}
	}
	return ErrDone
}

// pushed is the receiving end of a push consumer.
type pushed struct {
	inbox
	close     func()
	delivered inOrder
	bytes     int

	caughtUp   bool   // it has had all that was stored, at least once
	stalled    bool   // the server waits to be told to go on
	asksToGoOn string // where to tell it
}

func (l *Link) push(ctx context.Context, stream string, config jetstream.ConsumerConfig) (*pushed, error) {
	p, closed := &pushed{inbox: l.newInbox(16)}, make(chan struct{})
	subscription, err := p.conn.Subscribe(p.conn.NewInbox(), func(m *nats.Msg) {
		select {
		case p.arrived <- m:
		case <-closed:
		}
	})
	if err != nil {
		return nil, errors.Join(err, ErrInterrupted)
	}
	unsubscribe := func() {
		close(closed)
		_ = subscription.Unsubscribe() // fails only on a closed connection
	}
	create, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	config.DeliverSubject, config.FlowControl, config.IdleHeartbeat = subscription.Subject, true, heartbeat
	consumer, err := l.js.CreatePushConsumer(create, stream, config)
	if err != nil {
		unsubscribe()
		return nil, err
	}
	info := consumer.CachedInfo()
	p.caughtUp = info.NumPending+info.Delivered.Consumer == 0
	p.close = func() { unsubscribe(); l.forget(info) }
	return p, nil
}

// step takes one message: a stored one, which goes to each, or the server's own.
func (p *pushed) step(ctx context.Context, each func(Stored) error) error {
	m, err := p.next(ctx, heartbeat, nil)
	switch {
	case err != nil:
		return err
	case strings.HasPrefix(m.Reply, "$JS.FC."):
		p.asksToGoOn = m.Reply
		return nil
	case m.Reply != "":
		stored, err := p.delivered.take(m)
		if err != nil {
			return err
		}
		p.bytes, p.caughtUp = p.bytes+m.Size(), p.caughtUp || stored.Pending == 0
		return each(stored)
	case m.Header.Get("Status") != "100", m.Header.Get("Nats-Last-Consumer") != strconv.FormatUint(uint64(p.delivered), 10):
		return ErrInterrupted
	}
	p.asksToGoOn = m.Header.Get("Nats-Consumer-Stalled")
	p.stalled = p.asksToGoOn != ""
	p.caughtUp = p.caughtUp || !p.stalled // what was pending may have expired
	return nil
}

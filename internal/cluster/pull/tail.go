package pull

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Span picks messages of a stream.
type Span struct {
	Stream, Subject string
	After           uint64 // a sequence; 0 for all
	HeadersOnly     bool
}

// Stored is a message, with where and when its stream took it.
type Stored struct {
	*nats.Msg
	Sequence uint64
	Time     time.Time
	Pending  uint64 // later messages of the span, when it was sent
}

// Done is what each returns to end a [Link.Tail] without an error.
var Done = errors.New("no more messages are wanted") //nolint:staticcheck // it is no failure, as io.EOF is none

// Tail passes a span's messages to each, in order and with none left out, and waits for
// more. It returns at the first fault. If empty is not nil, it is called if there are none at first.
func (l *Link) Tail(ctx context.Context, span Span, empty func() error, each func(Stored) error) error {
	if err := l.tail(ctx, span, empty, each); !errors.Is(err, Done) {
		return err
	}
	return nil
}

func (l *Link) tail(ctx context.Context, span Span, empty func() error, each func(Stored) error) error {
	create, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	consumer, err := l.js.CreateConsumer(create, span.Stream, jetstream.ConsumerConfig{
		FilterSubject: span.Subject, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: span.After + 1,
		HeadersOnly: span.HeadersOnly, AckPolicy: jetstream.AckNonePolicy,
		Replicas: 1, MemoryStorage: true, InactiveThreshold: 30 * time.Second,
	})
	if err != nil {
		return err
	}
	defer l.forget(consumer.CachedInfo())
	if empty != nil && consumer.CachedInfo().NumPending == 0 {
		if err := empty(); err != nil {
			return err
		}
	}
	puller, err := l.NewPuller(consumer)
	if err != nil {
		return err
	}
	defer puller.Close()
	for delivered := uint64(0); err == nil; {
		err = puller.Pull(ctx, mostMessages, func(m *nats.Msg) error {
			about, err := m.Metadata()
			if delivered++; err != nil || about.Sequence.Consumer != delivered {
				return ErrInterrupted
			}
			return each(Stored{m, about.Sequence.Stream, about.Timestamp, about.NumPending})
		})
	}
	return err
}

// forget deletes a consumer without waiting. If that fails, the server does so soon.
func (l *Link) forget(info *jetstream.ConsumerInfo) {
	conn := l.js.Conn()
	_ = conn.PublishRequest(jetstream.DefaultAPIPrefix+"CONSUMER.DELETE."+info.Stream+"."+info.Name, conn.NewInbox(), nil)
}

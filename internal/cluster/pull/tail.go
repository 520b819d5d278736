package pull

import (
	"context"

	"github.com/nats-io/nats.go"
)

// Span picks messages of a stream.
type Span struct {
	Stream, Subject string
	After           uint64 // a sequence; 0 for all
	HeadersOnly     bool
}

// Tail passes a span's messages to each, in order and with none left out, and waits for
// more. It returns at the first fault.
func (l *Link) Tail(ctx context.Context, span Span, each func(Stored) error) error {
	create, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	config := reader(span.Subject, span.After)
	config.HeadersOnly = span.HeadersOnly
	consumer, err := l.js.CreateConsumer(create, span.Stream, config)
	if err != nil {
		return err
	}
	defer l.forget(consumer.CachedInfo())
	puller, err := l.NewPuller(consumer)
	if err != nil {
		return err
	}
	defer puller.Close()
	for delivered := new(inOrder); err == nil; {
		err = puller.Pull(ctx, mostMessages, func(m *nats.Msg) error {
			stored, err := delivered.take(m)
			if err != nil {
				return err
			}
			return each(stored)
		})
	}
	return unlessDone(err)
}

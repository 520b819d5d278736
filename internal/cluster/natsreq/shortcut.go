package natsreq

import (
	"context"

	"github.com/nats-io/nats.go"
)

// A Shortcut answers a request within this process, or returns nil to leave it to the broker.
type Shortcut func(ctx context.Context, subject string, message []byte) *nats.Msg

type shortcutKey struct{}

// WithShortcut has [Request] try a shortcut first. It travels in the context so that pkg/client need export nothing for it.
func WithShortcut(ctx context.Context, s Shortcut) context.Context {
	return context.WithValue(ctx, shortcutKey{}, s)
}

// Request is the connection's own, unless the context has a shortcut that answers.
func Request(ctx context.Context, conn *nats.Conn, subject string, message []byte) (*nats.Msg, error) {
	if try, _ := ctx.Value(shortcutKey{}).(Shortcut); try != nil {
		if reply := try(ctx, subject, message); reply != nil {
			return reply, ctx.Err()
		}
	}
	return conn.RequestWithContext(ctx, subject, message)
}

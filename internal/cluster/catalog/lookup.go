package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/pkg/messages"
)

// ErrNotStored reports that a stream has no message on a subject.
var ErrNotStored = errors.New("no such message is stored")

// Lookup reads the entry of a model. If there is none, the error is [Unknown].
// It tries through any outage of the broker, until ctx ends.
func Lookup(ctx context.Context, conn *nats.Conn, name string) (*Entry, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	}
	const stream = "KV_" + Bucket
	subject := "$KV." + Bucket + "." + name
	for attempt, backoff := 1, new(retry.Backoff); ; attempt++ {
		stored, err := LastStored(ctx, conn, stream, subject)
		var verdict error
		var attempts int // that it takes to be sure of it
		switch {
		case err == nil && len(stored.Data) > 0:
			return Decode(name, stored.Data)
		case err == nil: // a deleted key leaves an empty marker
			return nil, Unknown(name)
		case errors.Is(err, ErrNotStored): // in a cluster, the replica may be a moment behind
			verdict, attempts = Unknown(name), 4
		case errors.Is(err, nats.ErrNoResponders):
			verdict, attempts = messages.Errorf(messages.Unavailable,
				"the broker has no store of models; publish %s, or wait for its JetStream to start", name), 8
		default:
			verdict, attempts = fmt.Errorf("look up model %s: %w", name, err), math.MaxInt
			if cause := Hopeless(conn, directGet(stream, subject)); cause != nil {
				return nil, fmt.Errorf("look up model %s: %w", name, cause)
			}
		}
		if attempt >= attempts || !backoff.Wait(ctx) {
			return nil, verdict
		}
	}
}

// Hopeless returns why a request to subject that got no answer never will, or
// nil if it may. A missing permission looks like a time-out to the request.
func Hopeless(conn *nats.Conn, subject string) error {
	if conn.IsClosed() {
		return nats.ErrConnectionClosed
	}
	err := conn.LastError()
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return nil
	}
	inbox := cmp.Or(conn.Opts.InboxPrefix, "_INBOX")
	if strings.Contains(err.Error(), `"`+subject+`"`) || strings.Contains(err.Error(), `Subscription to "`+inbox+".") {
		return err
	}
	return nil
}

func directGet(stream, subject string) string { return "$JS.API.DIRECT.GET." + stream + "." + subject }

// LastStored reads a stream's last message on a subject, by direct get.
//
// The library's way first asks for the stream's configuration. This one is a
// single request that names the subject, so a client's permissions can be that
// narrow, and need not include consumers, which deliver wherever they are told.
func LastStored(ctx context.Context, conn *nats.Conn, stream, subject string) (*nats.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	reply, err := conn.RequestWithContext(ctx, directGet(stream, subject), nil)
	if err != nil {
		return nil, err
	}
	switch status := reply.Header.Get("Status"); status {
	case "":
		return reply, nil
	case "404":
		return nil, ErrNotStored
	default:
		return nil, fmt.Errorf("stream %s answered %s %s", stream, status, reply.Header.Get("Description"))
	}
}

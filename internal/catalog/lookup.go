package catalog

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/retry"
)

// ErrNotStored reports that a stream has no message on a subject.
var ErrNotStored = errors.New("no such message is stored")

// Lookup reads the entry of a model. If there is none, the error is [Unknown].
func Lookup(ctx context.Context, conn *nats.Conn, name string) (*Entry, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	}
	var backoff retry.Backoff
	for attempt := 1; ; attempt++ {
		stored, err := LastStored(ctx, conn, "KV_"+Bucket, "$KV."+Bucket+"."+name)
		absent := errors.Is(err, ErrNotStored) || errors.Is(err, nats.ErrNoResponders)
		switch {
		case absent && attempt < 4 && backoff.Wait(ctx):
			// In a cluster, the replica that was asked may be a moment behind.
		case absent, err == nil && len(stored.Data) == 0: // a deleted key leaves an empty marker
			return nil, Unknown(name)
		case err != nil:
			return nil, fmt.Errorf("look up model %s: %w; check the connection and this user's permissions", name, err)
		default:
			return Decode(name, stored.Data)
		}
	}
}

// LastStored reads a stream's last message on a subject, by direct get.
//
// The library's way first asks for the stream's configuration. This one is a
// single request that names the subject, so a client's permissions can be that
// narrow, and need not include consumers, which deliver wherever they are told.
func LastStored(ctx context.Context, conn *nats.Conn, stream, subject string) (*nats.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	reply, err := conn.RequestWithContext(ctx, "$JS.API.DIRECT.GET."+stream+"."+subject, nil)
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

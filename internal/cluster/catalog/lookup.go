package catalog

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Lookup reads the entry of a model. If there is none, the error is [Unknown].
// It tries through any outage of the broker, until ctx ends.
func Lookup(ctx context.Context, js jetstream.JetStream, name string) (*Entry, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	}
	const stream = "KV_" + Bucket
	subject := "$KV." + Bucket + "." + name
	for attempt, backoff := 1, new(retry.Backoff); ; attempt++ {
		stored, err := natsreq.LastStored(ctx, js, stream, subject)
		var failure error
		var attempts int // that it takes to be sure of it
		switch {
		case err == nil && len(stored.Data) > 0:
			return Decode(name, stored.Data)
		case err == nil: // a deleted key leaves an empty marker
			return nil, Unknown(name)
		case errors.Is(err, natsreq.ErrNotStored): // in a cluster, the replica may be a moment behind
			failure, attempts = Unknown(name), 4
		case errors.Is(err, nats.ErrNoResponders):
			failure, attempts = messages.Errorf(messages.Unavailable,
				"the broker has no store of models; publish %s, wait for its JetStream to start, or check the JetStream domain", name), 8
		default:
			failure, attempts = fmt.Errorf("look up model %s: %w", name, err), math.MaxInt
			if cause := natsreq.PermanentError(js.Conn(), natsreq.LastSubject(js, stream, subject)); cause != nil {
				return nil, fmt.Errorf("look up model %s: %w", name, cause)
			}
		}
		if attempt >= attempts || !backoff.Wait(ctx) {
			return nil, failure
		}
	}
}

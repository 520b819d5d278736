package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/support/retry"
)

// lock makes publishers of one name take turns, so that one does not clean up
// what another is uploading. It is a heartbeat, and so expires with a publisher
// that dies. The returned context ends if the lock is lost.
func (r *Registry) lock(ctx context.Context, name string) (_ context.Context, unlock func(), _ error) {
	key := publisherPrefix + name
	revision, err := r.members.Create(ctx, key, nil)
	for backoff := new(retry.Backoff); isConflict(err) && backoff.Wait(ctx); {
		revision, err = r.members.Create(ctx, key, nil)
	}
	if err != nil {
		return nil, nil, explain("take the turn to publish "+name, cmp.Or(ctx.Err(), err))
	}
	held, lose := context.WithCancelCause(ctx)
	released := make(chan struct{})
	go func() {
		defer close(released)
		ticker := time.NewTicker(beatEvery)
		defer ticker.Stop()
		// Not held: a renewal that is cut short would leave the revision unknown.
		for renew := context.WithoutCancel(ctx); ; {
			select {
			case <-held.Done():
				_ = r.members.Delete(renew, key, jetstream.LastRevision(revision)) // or else it expires
				return
			case <-ticker.C:
			}
			if revision, err = r.members.Update(renew, key, nil, revision); err != nil {
				lose(fmt.Errorf("lost the turn to publish %s (%w); publish again", name, err))
				return
			}
		}
	}()
	return held, func() { lose(nil); <-released }, nil
}

// isConflict reports that another writer changed a key first.
func isConflict(err error) bool {
	return errors.Is(err, jetstream.ErrKeyExists) || errors.Is(err, jetstream.ErrKeyRevisionMismatch)
}

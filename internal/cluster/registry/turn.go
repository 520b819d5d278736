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

// Job is something that one program at a time does for a name.
type Job struct{ prefix, verb string }

// The jobs.
var (
	publishing = Job{"publisher.", "publish"} // so that one does not clean up what another is uploading
	Learning   = Job{"learner.", "learn rows for"}
	Training   = Job{"trainer.", "train"}
)

var errTurnLost = errors.New("lost")

// TakeTurn waits for the turn at a job. That is a heartbeat, and so expires with a
// program that dies. The returned context ends if the turn is lost.
func (r *Registry) TakeTurn(ctx context.Context, job Job, name string) (_ context.Context, giveUp func(), _ error) {
	key, what := job.prefix+name, "the turn to "+job.verb+" "+name
	revision, err := r.members.Create(ctx, key, nil)
	for backoff := new(retry.Backoff); isConflict(err) && backoff.Wait(ctx); {
		revision, err = r.members.Create(ctx, key, nil)
	}
	if err != nil {
		return nil, nil, r.Explain("take "+what, cmp.Or(ctx.Err(), err))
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
				soon, cancel := context.WithTimeout(renew, beatEvery)
				_ = r.members.Delete(soon, key, jetstream.LastRevision(revision)) // or else it expires
				cancel()
				return
			case <-ticker.C:
			}
			if revision, err = r.members.Update(renew, key, nil, revision); err != nil {
				lose(fmt.Errorf("%w %s (%w); try again", errTurnLost, what, err))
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

package registry

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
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

var started = time.Now()

var errTurnLost = errors.New("lost")

// turnLostOr gives the cause of a failure that came of losing the turn.
func turnLostOr(turn context.Context, err error) error {
	if cause := context.Cause(turn); err != nil && errors.Is(cause, errTurnLost) {
		return cause
	}
	return err
}

// TakeTurn waits for the turn at a job. That is a heartbeat, and so expires with a program that dies.
// The returned context ends only if another program takes the turn, so work goes on while the broker is away.
func (r *Registry) TakeTurn(ctx context.Context, job Job, name string) (_ context.Context, giveUp func(), _ error) {
	l, what := &lease{members: r.members, key: job.prefix + name, owner: []byte(rand.Text())}, "the turn to "+job.verb+" "+name
	err := l.take(ctx)
	for backoff := new(retry.Backoff); isConflict(err) && backoff.Wait(ctx); {
		err = l.take(ctx)
	}
	if err != nil {
		return nil, nil, r.Explain("take "+what, cmp.Or(ctx.Err(), err))
	}
	held, lose := context.WithCancelCause(ctx)
	released := make(chan struct{})
	go func() {
		defer close(released)
		// Not held: a renewal that is cut short would leave the revision unknown.
		for renew := context.WithoutCancel(ctx); ; {
			select {
			case <-held.Done():
				soon, cancel := context.WithTimeout(renew, beatEvery)
				_ = r.members.Delete(soon, l.key, jetstream.LastRevision(l.revision)) // or else it expires
				cancel()
				return
			case <-time.After(beatEvery - time.Since(started)%beatEvery): // all turns at once, which costs far less than one by one
			}
			if r.conn.IsConnected() && l.isTaken(renew) {
				lose(fmt.Errorf("%w %s to another program; try again", errTurnLost, what))
				return
			}
		}
	}()
	return held, func() { lose(nil); <-released }, nil
}

// A lease is a key that names its owner, and expires unless it is written again.
type lease struct {
	members  bucket
	key      string
	owner    []byte
	revision uint64
}

func (l *lease) take(ctx context.Context) error {
	revision, err := l.members.Create(ctx, l.key, l.owner)
	if err == nil {
		l.revision = revision
	}
	return err
}

func (l *lease) update(ctx context.Context, from uint64) error {
	revision, err := l.members.Update(ctx, l.key, l.owner, from)
	if err == nil {
		l.revision = revision
	}
	return err
}

// isTaken renews the lease, and reports whether that failed because it has another owner. It may
// also have expired, or been renewed by a write whose acknowledgement was lost. Any other fault is left to the next renewal.
func (l *lease) isTaken(ctx context.Context) bool {
	if !isConflict(l.update(ctx, l.revision)) {
		return false
	}
	switch stored, err := l.members.Get(ctx, l.key); {
	case errors.Is(err, jetstream.ErrKeyNotFound):
		_ = l.take(ctx)
	case err == nil && bytes.Equal(stored.Value(), l.owner):
		_ = l.update(ctx, stored.Revision())
	case err == nil:
		return true
	}
	return false
}

// isConflict reports that another writer changed a key first.
func isConflict(err error) bool {
	return errors.Is(err, jetstream.ErrKeyExists) || errors.Is(err, jetstream.ErrKeyRevisionMismatch)
}

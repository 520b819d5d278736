package aggregator

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/pkg/messages"
)

// A result is stored under a key that no other message has, and the broker drops a repeat
// for as long as its duplicate window. Beyond that, the stream must be searched for the key.

// resultKey is the key of a message's result, with the time in which one may have been stored.
type resultKey struct {
	key    string
	since  time.Time // the message itself was stored then
	until  time.Time // zero if there is no need to look
	anyKey bool      // any result with the message's id will do
}

// anyTime is an until that leaves out nothing, whatever the clocks say.
var anyTime = time.Unix(1<<40, 0)

func (k resultKey) upTo(until time.Time) resultKey {
	k.until = until
	return k
}

// mayHaveForgotten reports whether the broker may no longer know the keys of results from a time.
func (a *Aggregator) mayHaveForgotten(then time.Time) bool {
	return time.Since(then) > a.registry.DuplicateWindow()/2
}

func (q *query) resultSubject() string {
	if !messages.ValidName(q.model) {
		return messages.ResultSubject("_", q.id) // the sender's text is not fit for a subject
	}
	return messages.ResultSubject(q.model, q.id)
}

// hasResult reports whether a result with the key is stored. It is the last on its subject, unless senders have shared the id.
func (a *Aggregator) hasResult(ctx context.Context, q *query, k resultKey) (bool, error) {
	js, subject := a.registry.JetStream(), q.resultSubject()
	isIt := func(m natsreq.Stored) bool { return k.anyKey || m.Header.Get(jetstream.MsgIDHeader) == k.key }
	last, err := natsreq.LastStored(ctx, js, messages.ResultStream, subject)
	switch {
	case err != nil:
		return false, unlessAbsent(err)
	case isIt(last), !k.until.After(k.since):
		return isIt(last), nil
	}
	const skew = 10 * time.Second // between the servers that lead the two streams
	m, search := natsreq.Stored{Time: k.since.Add(-skew)}, natsreq.NextSubject(js, messages.ResultStream)
	for !last.Time.Before(m.Time) && m.Sequence < last.Sequence && m.Time.Before(k.until.Add(skew)) {
		m, err = natsreq.NextStored(ctx, js, messages.ResultStream, subject, m)
		if denied := natsreq.PermanentError(a.conn, search); err != nil && denied != nil && a.conn.IsConnected() {
			a.storeLog.Warn(a.log, denied, "cannot search the results, so a query whose id is shared may get two; let this user publish to "+search)
			return false, nil
		}
		if err != nil || isIt(m) {
			return err == nil, unlessAbsent(err)
		}
	}
	return false, nil
}

func unlessAbsent(err error) error {
	if errors.Is(err, natsreq.ErrNotStored) {
		return nil
	}
	return err
}

// store publishes a result, unless it has been. It fails only when ctx ends.
func (a *Aggregator) store(ctx context.Context, q *query, k resultKey, result *messages.Result) error {
	message := a.encodeResult(q, result)
	for backoff := new(retry.Backoff); ; k.until = anyTime {
		var found bool
		var err error
		if !k.until.IsZero() {
			found, err = a.hasResult(ctx, q, k)
		}
		if err == nil && !found {
			err = a.publish(ctx, q.resultSubject(), message, k.key)
		}
		if err == nil {
			return nil
		}
		if !backoff.Wait(ctx) {
			return ctx.Err()
		}
		if errors.Is(err, jetstream.ErrNoStreamResponse) || errors.Is(err, nats.ErrNoResponders) {
			err = errors.New("stream " + messages.ResultStream + " is gone, or has no leader")
		}
		if a.conn.IsConnected() {
			a.storeLog.Warn(a.log, a.registry.Explain("publish to "+messages.ResultStream, err), "cannot store a result; will try again")
		}
	}
}

func (a *Aggregator) publish(ctx context.Context, subject string, message []byte, id string) error {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	_, err := a.registry.JetStream().Publish(ctx, subject, message, jetstream.WithMsgID(id))
	return a.registry.NoteRefusal(err)
}

package aggregator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/pkg/messages"
)

// storedQuery is where and when the queue took a query.
type storedQuery struct {
	sequence   uint64
	time       time.Time
	deliveries uint64
}

// place is the same for every delivery of a query, and for no other query. The
// time tells apart the sequences of a stream that was deleted and made again.
func (s storedQuery) place() string { return fmt.Sprintf("q%d-%x", s.sequence, s.time.UnixNano()) }

// mayBeAnswered reports whether the query could have a result that the broker
// no longer remembers the id of. It does for two minutes.
func (s storedQuery) mayBeAnswered() bool {
	return s.deliveries > 1 || time.Since(s.time) > time.Minute
}

// answerAndStore makes sure that a query has exactly one stored result. It fails only
// when ctx ends, and the query must then stay in the queue.
func (a *Aggregator) answerAndStore(ctx context.Context, q *query, stored storedQuery) error {
	q.id = stored.place() // unless it has a usable one of its own
	if stored.deliveries > maxDeliveries {
		return a.store(ctx, q, stored.place(), true, q.failure(messages.Errorf(messages.Unavailable,
			"the query was taken up %d times and never finished; see the log of aggregatord", maxDeliveries)))
	}
	for backoff := new(retry.Backoff); ; {
		reconnects := a.conn.Stats().Reconnects
		result, err := a.answer(ctx, q)
		if err != nil {
			return err
		}
		// Time without a broker is no fault of the query's, and uses no patience.
		outage := !a.conn.IsConnected() || a.conn.Stats().Reconnects != reconnects
		if result.Error == nil || result.Error.Code != messages.Unavailable || !outage {
			return a.store(ctx, q, stored.place(), stored.mayBeAnswered(), result)
		}
		for waited := false; !waited || !a.conn.IsConnected(); waited = true {
			if !backoff.Wait(ctx) {
				return ctx.Err()
			}
		}
	}
}

func (q *query) resultSubject() string {
	if !messages.ValidName(q.model) {
		return messages.ResultSubject("_", q.id) // the sender's text is not fit for a subject
	}
	return messages.ResultSubject(q.model, q.id)
}

// hasResult reports whether a result with the key is stored.
func (a *Aggregator) hasResult(ctx context.Context, q *query, key string) (bool, error) {
	last, err := natsreq.LastStored(ctx, a.conn, messages.ResultStream, q.resultSubject())
	if errors.Is(err, natsreq.ErrNotStored) {
		return false, nil
	}
	return err == nil && last.Header.Get(jetstream.MsgIDHeader) == key, err
}

// store publishes a result under a key, by which the broker drops a repeat. It
// looks for one first if there may be one that the broker no longer remembers.
func (a *Aggregator) store(ctx context.Context, q *query, key string, look bool, result *messages.Result) error {
	message := a.encodeResult(q, result)
	for backoff := new(retry.Backoff); ; look = true {
		var found bool
		var err error
		if look {
			found, err = a.hasResult(ctx, q, key)
		}
		if err == nil && !found {
			err = a.publish(ctx, q.resultSubject(), message, key)
		}
		if err == nil {
			return nil
		}
		if !backoff.Wait(ctx) {
			return ctx.Err()
		}
		if a.conn.IsConnected() {
			a.storeLog.Warn(a.log, err, "cannot store a result; will try again")
		}
	}
}

func (a *Aggregator) publish(ctx context.Context, subject string, message []byte, id string) error {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	_, err := a.registry.JetStream().Publish(ctx, subject, message, jetstream.WithMsgID(id))
	return err
}

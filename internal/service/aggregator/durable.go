package aggregator

import (
	"context"
	"fmt"
	"time"

	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/pkg/messages"
)

// storedQuery is where and when the queue took a query.
type storedQuery struct {
	sequence uint64
	time     time.Time
}

// place is the same for every delivery of a query, and for no other query. The
// time tells apart the sequences of a stream that was deleted and made again.
func (s storedQuery) place() string { return fmt.Sprintf("q%d-%x", s.sequence, s.time.UnixNano()) }

// delivery is one handing out of a query.
type delivery struct {
	storedQuery
	count uint64
	// The consumer that counts was made at one time, and this daemon asked it at the other.
	countedSince, asked time.Time
}

// keyOf says when the query may have got a result that the broker would not know for a repeat.
func (a *Aggregator) keyOf(d delivery) resultKey {
	k := resultKey{key: d.place(), since: d.time}
	switch {
	case d.count > 1, a.mayHaveForgotten(d.asked): // if this daemon stalled, another had the query meanwhile
		return k.upTo(anyTime)
	case a.mayHaveForgotten(d.time):
		return k.upTo(d.countedSince)
	}
	return k
}

// answerAndStore makes sure that a query has exactly one stored result. It fails only
// when ctx ends, and the query must then stay in the queue.
func (a *Aggregator) answerAndStore(ctx context.Context, q *query, d delivery) error {
	q.id = d.place() // unless it has a usable one of its own
	if d.count > maxDeliveries {
		return a.store(ctx, q, a.keyOf(d), q.failure(messages.Errorf(messages.Unavailable,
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
			return a.store(ctx, q, a.keyOf(d), result)
		}
		for waited := false; !waited || !a.conn.IsConnected(); waited = true {
			if !backoff.Wait(ctx) {
				return ctx.Err()
			}
		}
	}
}

package aggregator

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/support/throttle"
	"github.com/gpstream/gpstream/pkg/messages"
)

const sweepEvery = 400 * time.Millisecond

// sweep answers the queries that no intake will: those for a name that is not
// published. A work queue allows no catch-all consumer beside the models' own,
// so it finds them in the stream's list of subjects. That list is also the
// depth of the queue.
func (a *Aggregator) sweep(ctx context.Context) {
	ticker := time.NewTicker(sweepEvery)
	defer ticker.Stop()
	var throttled throttle.Log
	for route := newRoute("queue", 0, false); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		err := a.sweepOnce(ctx, route)
		if ctx.Err() == nil && a.conn.IsConnected() {
			throttled.Warn(a.log, err, "cannot look over the queue")
		}
	}
}

func (a *Aggregator) sweepOnce(ctx context.Context, route *route) error {
	state := a.models.current()
	if state.view == nil || !a.conn.IsConnected() {
		return nil
	}
	backlog, err := a.registry.Backlog(ctx)
	if err != nil {
		return err
	}
	a.backlog.Store(&backlog)
	var group errgroup.Group
	group.SetLimit(16)
	for name, waiting := range backlog {
		if state.view.Models[name] == nil {
			group.Go(func() error { return a.refuseUnpublished(ctx, name, waiting, route) })
		}
	}
	return group.Wait()
}

func (a *Aggregator) refuseUnpublished(ctx context.Context, name string, waiting uint64, route *route) error {
	// The view may be a moment behind a model that was just published.
	_, err := catalog.Lookup(ctx, a.conn, name)
	unknown, ok := errors.AsType[*messages.Error](err)
	if !ok || unknown.Code != messages.UnknownModel {
		return err
	}
	queue, err := a.registry.JetStream().Stream(ctx, messages.QueryStream)
	if err != nil {
		return err
	}
	// Only those that came before the lookup, and only so many in one sweep.
	for next, left := uint64(1), min(waiting, 1000); left > 0 && a.models.current().view.Models[name] == nil; left-- {
		message, err := queue.GetMsg(ctx, next, jetstream.WithGetMsgSubject(messages.QuerySubject(name)))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		if err != nil {
			return err
		}
		next = message.Sequence + 1
		if model, _ := strings.CutPrefix(message.Subject, messages.QuerySubject("")); model != name {
			continue // the name is a wildcard, and this is another's query
		}
		q, stored := newQuery(name, message.Data, route), storedQuery{sequence: message.Sequence, time: message.Time}
		q.id = stored.place()
		if err := a.store(ctx, q, stored, q.failure(unknown)); err != nil {
			return err
		}
		_ = queue.DeleteMsg(ctx, message.Sequence) // another aggregator was quicker, or the next sweep will
	}
	return nil
}

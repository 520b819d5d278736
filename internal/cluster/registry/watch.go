package registry

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

// contents is a bucket's entries by key.
type contents map[string]jetstream.KeyValueEntry

// watch calls changed with the bucket's contents, at first and after every
// change, until ctx ends. changed may delete entries, but must not keep the map.
func (r *Registry) watch(ctx context.Context, bucket jetstream.KeyValue, log zerolog.Logger, changed func(contents)) {
	var backoff retry.Backoff
	var throttled throttle.Log
	for {
		err := r.watchOnce(ctx, bucket, func(c contents) bool {
			backoff.Reset()
			changed(c)
			return true
		})
		if !backoff.Wait(ctx) {
			return
		}
		if r.conn.IsConnected() && !errors.Is(err, errReconnected) {
			throttled.Warn(log, err, "cannot follow a bucket")
		}
	}
}

// read returns the bucket's contents.
func (r *Registry) read(ctx context.Context, bucket jetstream.KeyValue) (all contents, err error) {
	err = r.watchOnce(ctx, bucket, func(c contents) bool {
		all = c
		return false
	})
	return all, err
}

// errReconnected ends a watch. The library would resume it too, but only after
// missing heartbeats for ten seconds, and wrongly if the bucket was made anew.
var errReconnected = errors.New("the connection to the broker was interrupted; try again")

func (r *Registry) watchOnce(ctx context.Context, bucket jetstream.KeyValue, changed func(contents) (more bool)) error {
	reconnected := r.conn.StatusChanged(nats.CONNECTED)
	defer r.conn.RemoveStatusListener(reconnected)
	// A watch lives as long as its context, so a deadline cannot bound its start.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	slowStart := time.AfterFunc(apiTimeout, func() { cancel(context.DeadlineExceeded) })
	defer slowStart.Stop()

	what := "read bucket " + bucket.Bucket()
	watcher, err := bucket.WatchAll(ctx)
	if err != nil {
		return explain(what, cmp.Or(context.Cause(ctx), err))
	}
	defer func() { go discard(watcher.Updates()) }()

	for all, loaded := make(contents), false; ; {
		select {
		case <-reconnected:
			return errReconnected
		case <-ctx.Done():
			return explain(what, context.Cause(ctx))
		case entry, open := <-watcher.Updates():
			switch {
			case !open:
				return explain(what, cmp.Or(context.Cause(ctx), errReconnected))
			case entry == nil: // the end of what was there at the start
				loaded = slowStart.Stop()
			case entry.Operation() == jetstream.KeyValuePut:
				all[entry.Key()] = entry
			default:
				delete(all, entry.Key())
			}
		}
		if loaded && !changed(all) {
			return nil
		}
	}
}

// discard lets a stopped watcher finish, which it cannot with a full channel.
func discard(updates <-chan jetstream.KeyValueEntry) {
	for open := true; open; {
		_, open = <-updates
	}
}

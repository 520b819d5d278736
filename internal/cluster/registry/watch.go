package registry

import (
	"context"
	"errors"
	"strings"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

// contents is a bucket's entries by key.
type contents map[string]pull.Stored

// watch calls changed with the bucket's contents, at first and after every
// change, until ctx ends. changed may delete entries, but must not keep the map.
// After any fault it reads the bucket afresh, since that may be a new one.
func (r *Registry) watch(ctx context.Context, bucket string, log zerolog.Logger, changed func(contents)) {
	var backoff retry.Backoff
	var throttled throttle.Log
	for {
		err := r.watchOnce(ctx, bucket, func(c contents) error {
			backoff.Reset()
			changed(c)
			return nil
		})
		if !backoff.Wait(ctx) {
			return
		}
		if r.conn.IsConnected() && !errors.Is(err, pull.ErrInterrupted) {
			throttled.Warn(log, err, "cannot follow a bucket")
		}
	}
}

// read returns the bucket's contents.
func (r *Registry) read(ctx context.Context, bucket string) (all contents, err error) {
	err = r.watchOnce(ctx, bucket, func(c contents) error {
		all = c
		return pull.ErrDone
	})
	return all, err
}

func (r *Registry) watchOnce(ctx context.Context, bucket string, changed func(contents) error) error {
	all, loaded, prefix := make(contents), false, "$KV."+bucket+"."
	enter := func(m pull.Stored) error {
		key := strings.TrimPrefix(m.Subject, prefix)
		all[key] = m
		if m.Header.Get("KV-Operation") != "" { // a delete or a purge
			delete(all, key)
		}
		if !loaded {
			return nil
		}
		return changed(all)
	}
	return r.Explain("read bucket "+bucket, r.link.Watch(ctx, "KV_"+bucket, prefix+">", enter, func() error {
		loaded = true
		return changed(all)
	}))
}

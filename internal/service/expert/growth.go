package expert

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

// A replay keeps a version's experts up with its name's log.
type replay struct {
	base   catalog.Base
	growth *engine.Growth
	stop   context.CancelFunc

	mu      sync.Mutex
	grew    chan struct{} // closed and replaced at each entry
	failure error         // of the last attempt, if nothing has come since
}

// replayFrom returns the version's replay from a base, and starts it if need be. It is nil once the version is closed.
func (v *version) replayFrom(lineage string, since uint64) *replay {
	const most = 2 // one file can be published twice, at different revisions
	base := catalog.Base{Lineage: lineage, Revision: since}
	v.replayMu.Lock()
	defer v.replayMu.Unlock()
	if i := slices.IndexFunc(v.replays, func(r *replay) bool { return r.base == base }); i >= 0 {
		return v.replays[i]
	}
	if v.closed {
		return nil
	}
	if len(v.replays) == most {
		v.replays[0].stop()
		v.replays = v.replays[1:]
	}
	ctx, stop := context.WithCancel(context.Background())
	r := &replay{base: base, growth: engine.NewGrowth(v.head, since), stop: stop, grew: make(chan struct{})}
	v.replays = append(v.replays, r)
	go v.follow(ctx, r)
	return r
}

func (v *version) stopReplays() {
	v.replayMu.Lock()
	defer v.replayMu.Unlock()
	for _, r := range v.replays {
		r.stop()
	}
	v.closed = true
}

func (v *version) follow(ctx context.Context, r *replay) {
	var backoff retry.Backoff
	var throttled throttle.Log
	for log, from := v.expert.registry.Log(v.ref.Model), r.base; ; {
		from.Revision = r.growth.Revision()
		err := log.Read(ctx, from, &v.head.Schema, func(rows labelled.Rows, mark rowlog.Mark) error {
			backoff.Reset()
			r.growth.Add(rows, mark.Revision)
			r.announce(nil)
			return nil
		})
		r.announce(err)
		if !backoff.Wait(ctx) {
			return
		}
		if v.expert.conn.IsConnected() && !errors.Is(err, pull.ErrInterrupted) {
			throttled.Warn(v.log, err, "cannot read the learnt rows; will try again")
		}
	}
}

func (r *replay) announce(failure error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	close(r.grew)
	r.grew, r.failure = make(chan struct{}), failure
}

// reach waits a moment for a revision, since a task and its rows are often sent at the same time.
func (r *replay) reach(revision uint64) error {
	const moment = 10 * time.Millisecond
	if r.growth.Revision() >= revision {
		return nil
	}
	for timeUp := time.After(moment); ; {
		r.mu.Lock()
		grew, failure := r.grew, r.failure
		r.mu.Unlock()
		switch {
		case r.growth.Revision() >= revision:
			return nil
		case failure != nil:
			return fmt.Errorf("cannot read the learnt rows: %w", failure)
		}
		select {
		case <-grew:
		case <-timeUp:
			return fmt.Errorf("its expertd has the learnt rows up to revision %d, not yet %d", r.growth.Revision(), revision)
		}
	}
}

// grow gives a task the new rows that it names.
func (v *version) grow(task *engine.Task) error {
	if task.Log == (engine.LogSpan{}) {
		return nil
	}
	r := v.replayFrom(task.Log.Lineage, task.Log.Since)
	if r == nil {
		return fmt.Errorf("version %s is no longer served here", v.ref.Version)
	}
	task.Growth = r.growth
	return r.reach(task.Log.Revision)
}

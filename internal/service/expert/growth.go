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
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
)

// A replay keeps a version's experts up with its name's log. If the broker's log turns
// out to have gone another way, as after a restore, it starts again from the version's own rows.
type replay struct {
	base catalog.Base
	stop context.CancelFunc

	mu      sync.Mutex
	growth  *engine.Growth
	stamps  map[uint64]uint64 // of the entries in the growth, by their revisions
	grew    chan struct{}     // closed and replaced at each entry
	failure error             // of the last attempt, if nothing has come since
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
	r := &replay{base: base, stop: stop, grew: make(chan struct{})}
	r.restart(v.head)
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
	for log := v.expert.registry.Log(v.ref.Model); ; {
		before := r.base.Revision // each attempt reads from the start, to check what it already has
		err := log.Read(ctx, r.base, &v.head.Schema, func(rows labelled.Rows, mark rowlog.Mark) error {
			backoff.Reset()
			defer func() { before = mark.Revision }()
			return r.apply(rows, mark, before)
		})
		if errors.Is(err, rowlog.ErrRewritten) {
			v.log.Warn().Msg("the broker's log is not the one that was read, as after a restore; reading it again")
			r.restart(v.head)
		}
		r.announce(err)
		if !backoff.Wait(ctx) {
			return
		}
		if v.expert.conn.IsConnected() && !errors.Is(err, pull.ErrInterrupted) {
			throttled.Warn(v.log, err, "cannot read the learnt rows; will try again")
		}
	}
}

func (r *replay) restart(h *model.Head) {
	growth := engine.NewGrowth(h, r.base.Revision)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.growth, r.stamps = growth, map[uint64]uint64{}
}

// apply takes an entry that follows one at a revision. Only the goroutine that follows the log changes the replay.
func (r *replay) apply(rows labelled.Rows, mark rowlog.Mark, before uint64) error {
	switch {
	case r.stamps[mark.Revision] == mark.Stamp:
	case before != r.growth.Revision():
		return rowlog.ErrRewritten
	default:
		r.growth.Add(rows, mark.Revision)
		r.mu.Lock()
		r.stamps[mark.Revision] = mark.Stamp
		r.mu.Unlock()
	}
	r.announce(nil)
	return nil
}

func (r *replay) announce(failure error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	close(r.grew)
	r.grew, r.failure = make(chan struct{}), failure
}

// reach returns the rows of a span. It waits a moment for them, since a task and its rows are often sent at the same time.
func (r *replay) reach(span engine.LogSpan) (*engine.Growth, error) {
	const moment = 10 * time.Millisecond
	var timeUp <-chan time.Time
	for {
		r.mu.Lock()
		growth, stamp, grew, failure := r.growth, r.stamps[span.Revision], r.grew, r.failure
		r.mu.Unlock()
		switch {
		case span.Stamp == 0 && growth.Revision() >= span.Revision, span.Stamp != 0 && span.Stamp == stamp:
			return growth, nil
		case failure != nil:
			return nil, fmt.Errorf("cannot read the learnt rows: %w", failure)
		case timeUp == nil:
			timeUp = time.After(moment)
		}
		select {
		case <-grew:
		case <-timeUp:
			if growth.Revision() > span.Revision || stamp != 0 {
				return nil, fmt.Errorf("its expertd has other rows at revision %d than its aggregatord, as just after a restore", span.Revision)
			}
			return nil, fmt.Errorf("its expertd has the learnt rows up to revision %d, not yet %d", growth.Revision(), span.Revision)
		}
	}
}

// grow gives a task the new rows that it names.
func (v *version) grow(task *engine.Task) (err error) {
	if task.Log == (engine.LogSpan{}) {
		return nil
	}
	r := v.replayFrom(task.Log.Lineage, task.Log.Since)
	if r == nil {
		return fmt.Errorf("version %s is no longer served here", v.ref.Version)
	}
	task.Growth, err = r.reach(task.Log)
	return err
}

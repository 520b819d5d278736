package aggregator

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/throttle"
	"github.com/gpstream/gpstream/pkg/messages"
)

// logEnd follows the end of one name's log.
type logEnd struct {
	rows *rowlog.Log
	conn *nats.Conn
	stop context.CancelFunc

	mu               sync.Mutex
	mark             rowlog.Mark
	highest          uint64 // revision that was ever seen
	loaded           bool
	moved            chan struct{} // closed and replaced at each mark
	queries, scoring pace
	// The reading of the log began after so many of the connection's breaks. Since the next one, the mark is in doubt.
	reconnects uint64
	endReading context.CancelFunc
	doubtedAt  time.Time
}

func followLog(ctx context.Context, rows *rowlog.Log, conn *nats.Conn, log zerolog.Logger) *logEnd {
	ctx, stop := context.WithCancel(ctx)
	end := &logEnd{rows: rows, conn: conn, stop: stop, moved: make(chan struct{}), queries: queryPace, scoring: scoringPace, endReading: func() {}}
	go func() {
		var backoff retry.Backoff
		var throttled throttle.Log
		for {
			err := end.read(ctx, &backoff)
			if !backoff.Wait(ctx) {
				return
			}
			if !errors.Is(err, pull.ErrInterrupted) && !errors.Is(err, context.Canceled) {
				throttled.Warn(log, err, "cannot follow the learnt rows; will try again")
			}
		}
	}()
	return end
}

// read follows the log until the first fault.
func (e *logEnd) read(ctx context.Context, backoff *retry.Backoff) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	e.mu.Lock()
	e.isSure() // so that a break is on record before the reading that ends the doubt
	held, first := e.mark, true
	e.endReading = cancel
	e.mu.Unlock()
	return e.rows.Marks(ctx, func(mark rowlog.Mark) {
		if first {
			e.resume(held, mark)
		} else {
			backoff.Reset()
		}
		first = false
		e.note(mark)
	})
}

// isSure reports whether the mark may be answered from. After a break the broker may have another log, so that is
// read again at once. If it cannot be for a while, the old mark serves. The caller holds the lock.
func (e *logEnd) isSure() bool {
	if reconnects := e.conn.Stats().Reconnects; reconnects != e.reconnects {
		e.reconnects, e.doubtedAt = reconnects, time.Now()
		e.endReading()
	}
	return e.loaded && (e.doubtedAt.IsZero() || time.Since(e.doubtedAt) >= standstill)
}

// resume takes the log's end as the broker has it after a break, given the one that was held before it was asked.
// The log may have been lost or put back meanwhile, so no earlier entry is relied on.
func (e *logEnd) resume(held, last rowlog.Mark) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.mark == held { // or else this daemon's learner has written since
		e.mark = last
	}
	e.queries.at, e.scoring.at, e.doubtedAt = e.mark, e.mark, time.Time{}
}

// note takes a mark from the broker or from this daemon's own learner, whichever is first.
func (e *logEnd) note(mark rowlog.Mark) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if mark.Revision >= e.mark.Revision {
		e.mark = mark
	}
	e.loaded, e.highest = true, max(e.highest, mark.Revision)
	close(e.moved)
	e.moved = make(chan struct{})
}

func (e *logEnd) last() (mark rowlog.Mark, highest uint64) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.mark, e.highest
}

// standing is where a version stands in a log.
type standing struct {
	base catalog.Base
	end  *logEnd
}

// standstill is how long a query waits on a log that does not move. A revision that
// the broker lacks too is then taken for a mistake, which must not hold up the queue.
const standstill = 2 * time.Second

// forQuery returns the entry up to which a query's experts are to add rows, once the log has reached a revision.
func (s *standing) forQuery(ctx context.Context, h *model.Head, least uint64, patience time.Duration) (rowlog.Mark, error) {
	e := s.end
	for timeUp := (<-chan time.Time)(nil); ; {
		e.mu.Lock()
		latest, moved := max(e.mark.Revision, s.base.Revision), e.moved
		if e.isSure() && latest >= least {
			e.queries.move(time.Now(), h, s.base.Revision, e.mark, least)
			at := e.queries.at
			e.mu.Unlock()
			return at, nil
		}
		e.mu.Unlock()
		if timeUp == nil {
			timeUp = time.After(patience)
		}
		select {
		case <-moved:
		case <-time.After(standstill):
			if last, err := e.rows.Last(ctx); err == nil && max(last.Revision, s.base.Revision) < least {
				return rowlog.Mark{}, notReached(latest, least)
			}
		case <-ctx.Done():
			return rowlog.Mark{}, ctx.Err()
		case <-timeUp:
			return rowlog.Mark{}, notReached(latest, max(least, latest+1))
		}
	}
}

func notReached(latest, wanted uint64) error {
	return messages.Errorf(messages.Unavailable,
		"the model is at revision %d as far as is known, not yet %d; give the revision of a result, and see `gpstream status`", latest, wanted)
}

// forScoring is forQuery for rows that come after an entry.
func (s *standing) forScoring(h *model.Head, latest rowlog.Mark) rowlog.Mark {
	e := s.end
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.scoring.at.Revision > latest.Revision {
		e.scoring.at = latest
	}
	// In a flood, the experts would all be built again for rows that the next version is about to take.
	if flood := uint64(max(h.Rows(), 4096)); latest.Revision <= max(e.scoring.at.Revision, s.base.Revision)+flood {
		if asked := e.queries.at; asked.Revision > e.scoring.at.Revision && asked.Revision <= latest.Revision { // whose experts are likely to be built already
			e.scoring.at = asked
		}
		e.scoring.move(time.Now(), h, s.base.Revision, latest, 0)
	}
	return e.scoring.at
}

// latest is the revision that the log is known to have reached, or nil if the version does not learn.
func (v *version) latest() *uint64 {
	s := v.standing.Load()
	if s == nil {
		return nil
	}
	mark, _ := s.end.last()
	return new(max(mark.Revision, s.base.Revision))
}

// growTo has a plan's experts add the rows up to an entry, and returns the revision that this makes.
// Tasks that need none stay ones that any expertd reads.
func (s *standing) growTo(plan *engine.Plan, at rowlog.Mark) uint64 {
	if at.Revision <= s.base.Revision {
		return s.base.Revision
	}
	for _, t := range plan.Tasks {
		t.Log = engine.LogSpan{Lineage: s.base.Lineage, Since: s.base.Revision, Revision: at.Revision, Stamp: at.Stamp}
	}
	return at.Revision
}

// makeWay keeps a query that waits for a revision from holding up others. If too many wait already, the broker must have that revision.
func (q *query) makeWay(ctx context.Context, s *standing, latest, wanted uint64, share *claim) error {
	if share.stepAside() {
		q.freePlace()
		return nil
	}
	if last, err := s.end.rows.Last(ctx); err == nil && last.Revision < wanted {
		return notReached(latest, wanted)
	}
	return nil
}

// revise has a query's experts add the learnt rows, and returns the revision that this makes, or nil if the model does not learn.
func (q *query) revise(ctx context.Context, v *version, w *work, share *claim) (*uint64, error) {
	s := v.standing.Load()
	switch {
	case s == nil && w.minRevision > 0:
		return nil, messages.Errorf(messages.BadQuery, `model %s does not learn, so it has no revision; leave "min_revision" out`, q.model)
	case s == nil:
		return nil, nil
	}
	if latest := *v.latest(); latest < w.minRevision {
		if err := q.makeWay(ctx, s, latest, w.minRevision, share); err != nil {
			return nil, err
		}
	}
	patience := q.route.patience
	if w.deadline > 0 {
		patience = min(patience, time.Until(q.taken.Add(w.deadline)))
	}
	at, err := s.forQuery(ctx, v.head, w.minRevision, patience)
	if at.Revision > s.base.Revision {
		w.plan.Narrowing = at.Slack.Narrowing(v.ref.Version)
	}
	return new(s.growTo(w.plan, at)), err
}

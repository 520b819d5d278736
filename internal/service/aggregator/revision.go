package aggregator

import (
	"context"
	"errors"
	"sync"
	"time"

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
	stop context.CancelFunc

	mu               sync.Mutex
	mark             rowlog.Mark
	highest          uint64 // revision that was ever seen
	loaded           bool
	moved            chan struct{} // closed and replaced at each mark
	queries, scoring pace
}

func followLog(ctx context.Context, rows *rowlog.Log, log zerolog.Logger) *logEnd {
	ctx, stop := context.WithCancel(ctx)
	end := &logEnd{rows: rows, stop: stop, moved: make(chan struct{}), queries: queryPace, scoring: scoringPace}
	go func() {
		var backoff retry.Backoff
		var throttled throttle.Log
		for {
			first := true
			err := rows.Marks(ctx, func(mark rowlog.Mark) {
				end.note(mark, first && mark.Sequence == 0)
				if !first {
					backoff.Reset()
				}
				first = false
			})
			if !backoff.Wait(ctx) {
				return
			}
			if !errors.Is(err, pull.ErrInterrupted) {
				throttled.Warn(log, err, "cannot follow the learnt rows; will try again")
			}
		}
	}()
	return end
}

// note takes a mark from the broker or from this daemon's own learner, whichever is first.
func (e *logEnd) note(mark rowlog.Mark, logIsEmpty bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if mark.Revision >= e.mark.Revision || logIsEmpty {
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

// forQuery returns the rows that a query's experts are to add, once the log has reached a revision.
func (s *standing) forQuery(ctx context.Context, h *model.Head, least uint64, patience time.Duration) (engine.LogSpan, error) {
	e := s.end
	for timeUp := (<-chan time.Time)(nil); ; {
		e.mu.Lock()
		latest, moved := max(e.mark.Revision, s.base.Revision), e.moved
		if e.loaded && latest >= least {
			e.queries.move(time.Now(), h, s.base.Revision, latest, least)
			span := s.upTo(e.queries.revision)
			e.mu.Unlock()
			return span, nil
		}
		e.mu.Unlock()
		if timeUp == nil {
			timeUp = time.After(patience)
		}
		select {
		case <-moved:
		case <-time.After(standstill):
			if last, err := e.rows.Last(ctx); err == nil && max(last.Revision, s.base.Revision) < least {
				return engine.LogSpan{}, notReached(latest, least)
			}
		case <-ctx.Done():
			return engine.LogSpan{}, ctx.Err()
		case <-timeUp:
			return engine.LogSpan{}, notReached(latest, max(least, latest+1))
		}
	}
}

func notReached(latest, wanted uint64) error {
	return messages.Errorf(messages.Unavailable,
		"the model is at revision %d as far as is known, not yet %d; give the revision of a result, and see `gpstream status`", latest, wanted)
}

// forScoring is forQuery for rows that come after a revision.
func (s *standing) forScoring(h *model.Head, latest uint64) engine.LogSpan {
	e := s.end
	e.mu.Lock()
	defer e.mu.Unlock()
	latest = max(latest, s.base.Revision)
	e.scoring.revision = min(max(e.scoring.revision, s.base.Revision), latest)
	// In a flood, the experts would all be built again for rows that the next version is about to take.
	if flood := uint64(max(h.Rows(), 4096)); latest-e.scoring.revision <= flood {
		e.scoring.revision = max(e.scoring.revision, e.queries.revision) // whose experts are likely to be built already
		e.scoring.move(time.Now(), h, s.base.Revision, latest, 0)
	}
	return s.upTo(e.scoring.revision)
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

func (s *standing) upTo(revision uint64) engine.LogSpan {
	return engine.LogSpan{Lineage: s.base.Lineage, Since: s.base.Revision, Revision: revision}
}

// growTo has a plan's experts add a span's rows. Tasks that need none stay ones that any expertd reads.
func growTo(plan *engine.Plan, span engine.LogSpan) {
	for i := 0; i < len(plan.Tasks) && span.Revision > span.Since; i++ {
		plan.Tasks[i].Log = span
	}
}

// revise has a query's experts add the learnt rows, and returns the revision that this makes, or nil if the model does not learn.
func (q *query) revise(ctx context.Context, v *version, w *work) (*uint64, error) {
	s := v.standing.Load()
	switch {
	case s == nil && w.minRevision > 0:
		return nil, messages.Errorf(messages.BadQuery, `model %s does not learn, so it has no revision; leave "min_revision" out`, q.model)
	case s == nil:
		return nil, nil
	}
	patience := q.route.patience
	if w.deadline > 0 {
		patience = min(patience, time.Until(q.taken.Add(w.deadline)))
	}
	span, err := s.forQuery(ctx, v.head, w.minRevision, patience)
	growTo(w.plan, span)
	return &span.Revision, err
}

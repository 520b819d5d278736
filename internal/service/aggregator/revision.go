package aggregator

import (
	"context"
	"errors"
	"math"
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

// A pace moves work on to a log's latest revision. Each move makes the experts that
// it touches factorise again, so under a steady stream it gathers rows between moves.
type pace struct {
	revision uint64
	due      time.Time // of the next move; in the past, it is credit for several
}

const (
	// staleFor bounds how long a query leaves out a learnt row, unless it asks for it.
	staleFor = 2 * time.Second
	// A move is followed by a pause of so many times its cost. The scoring of new
	// rows has a slower pace of its own, so that it leaves queries their credit.
	queryRest, scoringRest = 4, 8
)

// move goes to the latest revision, if it is time to or the present one is below least.
func (p *pace) move(now time.Time, latest, least uint64, h *model.Head, rest float64) {
	if p.revision > latest { // the broker has lost the log
		p.revision = latest
	}
	if p.revision == latest || now.Before(p.due) && p.revision >= least {
		return
	}
	const operationsPerSecond, touchedByRow = 40e9, 2
	experts := float64(min(touchedByRow*(latest-p.revision), uint64(len(h.Cells))))
	rows := 2 * float64(h.Summary.CellSize) // a cell and its halo
	pause := min(rest*experts*2/3*math.Pow(rows, 3)/operationsPerSecond, rest/queryRest*staleFor.Seconds())
	credit := min(max(now.Sub(p.due), 0), staleFor/4)
	p.revision, p.due = latest, now.Add(time.Duration(pause*float64(time.Second))-credit)
}

// logEnd follows the end of one name's log.
type logEnd struct {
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
	end := &logEnd{stop: stop, moved: make(chan struct{})}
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

// forQuery returns the rows that a query's experts are to add, once the log has reached a revision.
func (s *standing) forQuery(ctx context.Context, h *model.Head, least uint64, patience time.Duration) (engine.LogSpan, error) {
	e := s.end
	for timeUp := (<-chan time.Time)(nil); ; {
		e.mu.Lock()
		latest, moved := max(e.mark.Revision, s.base.Revision), e.moved
		if e.loaded && latest >= least {
			e.queries.revision = max(e.queries.revision, s.base.Revision)
			e.queries.move(time.Now(), latest, least, h, queryRest)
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
		case <-ctx.Done():
			return engine.LogSpan{}, ctx.Err()
		case <-timeUp:
			return engine.LogSpan{}, messages.Errorf(messages.Unavailable,
				"the model is at revision %d as far as is known, not yet %d; give the revision of a result, and see `gpstream status`", latest, max(least, latest+1))
		}
	}
}

// forScoring is forQuery for rows that come after a revision.
func (s *standing) forScoring(h *model.Head, latest uint64) engine.LogSpan {
	e := s.end
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.queries.revision > e.scoring.revision { // whose experts are built already
		e.scoring = pace{e.queries.revision, e.queries.due.Add(staleFor / 4)}
	}
	e.scoring.revision = max(e.scoring.revision, s.base.Revision)
	e.scoring.move(time.Now(), max(latest, s.base.Revision), 0, h, scoringRest)
	return s.upTo(e.scoring.revision)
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

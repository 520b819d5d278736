package aggregator

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/support/retry"
	"github.com/gpstream/gpstream/internal/support/spans"
	"github.com/gpstream/gpstream/internal/support/throttle"
	"github.com/gpstream/gpstream/pkg/messages"
)

// A learner moves one name's examples from their queue to its log, in order. Each round
//
//  1. checks as many waiting messages as fit in one entry, and stores the results that add nothing to it,
//  2. scores the rows of the rest,
//  3. appends the entry, if the log's last is still the one that it knows,
//  4. stores the results, and removes the messages from the queue.
//
// So only the last entry's messages can be both learnt and still in the queue, and that
// entry lists them. Whoever comes next finishes step 4, and learns nothing twice. Aggregators
// take turns only to save work: it would be as safe if they raced.
type learner struct {
	aggregator *Aggregator
	model      string
	log        *rowlog.Log
	route      *route
	fullLog    throttle.Log

	last    rowlog.Entry
	lookAt  uint64 // the log's count of written bytes at which its share is next checked
	queue   jetstream.Stream
	resumed time.Time // any result from an earlier turn was stored before it
}

// mostLessons is how many messages share a round.
const mostLessons = 256

func (a *Aggregator) runLearner(running, taking context.Context, model string) {
	l := &learner{aggregator: a, model: model, log: a.registry.Log(model), route: newRoute("learn", a.config.Patience)}
	a.metrics.learntRows.WithLabelValues(model) // so that the first counts are seen to rise from 0
	a.metrics.surprisingRows.WithLabelValues(model)
	var throttled throttle.Log
	for backoff := new(retry.Backoff); taking.Err() == nil; {
		err := l.awaitAndLearn(running, taking, backoff)
		if errors.Is(err, errIdle) {
			backoff.Reset()
			continue
		}
		expected := errors.Is(err, pull.ErrInterrupted) || errors.Is(err, rowlog.ErrMoved) || errors.Is(err, errNotLearning)
		if backoff.Wait(taking) && a.conn.IsConnected() && !expected {
			throttled.Warn(a.log, err, "cannot learn rows for "+model+"; will try again")
		}
	}
}

// awaitAndLearn takes the turn only once a message waits, since holding it costs a write each second.
func (l *learner) awaitAndLearn(running, taking context.Context, backoff *retry.Backoff) error {
	store := l.aggregator.registry
	span := pull.Span{Stream: messages.LearnStream, Subject: messages.LearnSubject(l.model), HeadersOnly: true}
	if err := store.Link().Tail(taking, span, func(pull.Stored) error { return pull.ErrDone }); err != nil {
		return err
	}
	turn, giveUp, err := store.TakeTurn(taking, registry.Learning, l.model)
	if err != nil {
		return err
	}
	defer giveUp()
	return l.learnAll(running, turn, backoff)
}

// idleAfter is how long a learner keeps its turn without a message.
const idleAfter = 10 * time.Second

var errIdle = errors.New("no rows have come for a while")

// learnAll starts rounds until the turn ends or something fails, and finishes them until running ends.
func (l *learner) learnAll(running, turn context.Context, backoff *retry.Backoff) (err error) {
	l.resumed, l.lookAt = time.Now(), 0
	// Before the queue is read, or it might give a message that was settled before this entry.
	if l.last, err = l.log.Last(turn); err != nil {
		return err
	}
	if l.queue, err = l.aggregator.registry.JetStream().Stream(turn, messages.LearnStream); err != nil {
		return err
	}
	var reading sync.WaitGroup
	defer reading.Wait()
	turn, stop := context.WithCancelCause(turn)
	defer stop(nil)
	waiting := newLessons()
	reading.Go(func() {
		span := pull.Span{Stream: messages.LearnStream, Subject: messages.LearnSubject(l.model)}
		stop(l.aggregator.registry.Link().Tail(turn, span, func(m pull.Stored) error { return waiting.add(turn, m, l) }))
	})
	idle := time.AfterFunc(idleAfter, func() { stop(errIdle) })
	defer idle.Stop()
	for ; waiting.await(turn); idle.Reset(idleAfter) {
		idle.Stop()
		if err := l.awaitTrainer(turn); err != nil {
			return err
		}
		done, err := l.round(running, waiting.peek())
		if err != nil {
			return err
		}
		waiting.drop(done)
		backoff.Reset()
	}
	return context.Cause(turn)
}

// awaitTrainer holds rows back while a trainer is far behind. That leaves it the processors,
// and keeps the log and the experts from growing for as long as a flood lasts.
func (l *learner) awaitTrainer(ctx context.Context) error {
	const leastLead = 200_000 // rows
	for {
		now := l.aggregator.models.current()
		v := now.active[l.model]
		if v == nil || !slices.Contains(now.view.Training, l.model) {
			return nil
		}
		if s := v.standing.Load(); s == nil || l.last.Revision < s.base.Revision+uint64(max(leastLead, v.head.Rows())) {
			return nil
		}
		select {
		case <-now.replaced:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// round settles the first of some lessons, at least one, and returns how many.
func (l *learner) round(ctx context.Context, lessons []*lesson) (int, error) {
	v, s, err := l.borrow(ctx)
	if err != nil {
		return 0, err
	}
	defer v.giveBack()
	if err := l.findSettled(ctx, lessons, v); err != nil {
		return 0, err
	}
	_, highest := s.end.last()
	entry := rowlog.Entry{Mark: rowlog.Mark{Lineage: s.base.Lineage, Revision: max(l.last.Revision, s.base.Revision)}}
	if l.last.Sequence == 0 { // the broker may have lost the log, and the revision must not go back
		entry.Revision = max(entry.Revision, highest)
	}
	lessons = l.fill(&entry, lessons, v)
	if err := l.storeResults(ctx, lessons, isOld); err != nil {
		return 0, err
	}
	if entry.Labelled.Len() > 0 {
		if err := l.scoreAndAppend(ctx, entry, lessons, v, s); err != nil {
			return 0, err
		}
	}
	if err := l.storeResults(ctx, lessons, isNew); err != nil {
		return 0, err
	}
	purge, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	end := lessons[len(lessons)-1].stored.sequence + 1
	return len(lessons), l.queue.Purge(purge, jetstream.WithPurgeSubject(messages.LearnSubject(l.model)), jetstream.WithPurgeSequence(end))
}

var errNotLearning = errors.New("the version that answers is not one that learns")

// borrow returns the version that answers, if it belongs to the lineage that is published at this moment.
func (l *learner) borrow(ctx context.Context) (*version, *standing, error) {
	entry, err := catalog.Lookup(ctx, l.aggregator.registry.JetStream(), l.model)
	if err != nil {
		return nil, nil, err
	}
	v, err := l.aggregator.borrow(ctx, l.model, l.route.patience)
	if err != nil {
		return nil, nil, err
	}
	s, now := v.standing.Load(), entry.Learning
	if s != nil && now != nil && !now.Paused && s.base.Lineage == now.Base.Lineage && !v.isAheadOf(entry) {
		return v, s, nil
	}
	v.giveBack()
	return nil, nil, errNotLearning
}

// fill checks lessons, and gives the entry the rows of as many as fit. It returns those that it has dealt with.
func (l *learner) fill(entry *rowlog.Entry, lessons []*lesson, v *version) []*lesson {
	whole := payload.Room(l.aggregator.conn.MaxPayload()) - rowlog.EntryBytes
	var runs []labelled.Rows
	room, taken := whole, map[string]bool{}
	for i, n := range lessons {
		if !n.settled && n.result == nil && n.checkedBy != v {
			n.check(v, whole)
		}
		switch {
		case taken[n.identity()]: // its sender tried twice
			n.settled, n.result = true, nil
		case n.settled:
		case n.result != nil:
			taken[n.identity()] = true
		// Rows with other optional columns get an entry of their own, in which they take no more room than was reckoned.
		case n.bytes > room, len(runs) > 0 && n.rows.Sides() != runs[0].Sides():
			entry.Labelled = labelled.Concat(runs...)
			return lessons[:i]
		default:
			runs, room, taken[n.identity()] = append(runs, n.rows), room-n.bytes, true
			entry.Revision += uint64(n.rows.Len())
			entry.Receipts = append(entry.Receipts, rowlog.Receipt{Key: n.key, Rows: n.rows.Len(), Revision: entry.Revision})
			n.accept(v, entry.Receipts[len(entry.Receipts)-1])
			n.inEntry = true
		}
		entry.QueueSequence, entry.QueueTime = n.stored.sequence, n.stored.time
	}
	entry.Labelled = labelled.Concat(runs...)
	return lessons
}

func (l *learner) scoreAndAppend(ctx context.Context, entry rowlog.Entry, lessons []*lesson, v *version, s *standing) error {
	a := l.aggregator
	surprises, err := l.score(ctx, &entry, v, s)
	switch {
	case ctx.Err() != nil, errors.Is(err, errSuperseded):
		return pull.ErrInterrupted
	case err != nil: // the rows are worth more than their score
		a.log.Warn().Err(err).Str("model", l.model).Msg("learning rows without scoring them")
	}
	reportSurprises(surprises, entry.Receipts, lessons)
	for backoff := new(retry.Backoff); ; {
		stored, err := l.appendWithinShare(ctx, entry)
		if err == nil {
			l.last = stored
			s.end.note(stored.Mark)
			a.metrics.learntRows.WithLabelValues(l.model).Add(float64(stored.Rows))
			a.metrics.surprisingRows.WithLabelValues(l.model).Add(float64(len(surprises)))
			if len(surprises) > 0 {
				a.log.Warn().Str("model", l.model).Stringer("revisions", spans.Of(surprises)).Msg("learnt rows that lay far outside their predictions")
			}
		}
		if !errors.Is(err, rowlog.ErrFull) || !backoff.Wait(ctx) {
			return err
		}
		l.fullLog.Warn(a.log, err, "rows for "+l.model+" wait")
		if a.models.current().active[l.model] != v { // the trainer is at work, and need not keep this version for us
			return pull.ErrInterrupted
		}
	}
}

// appendWithinShare leaves room in the log for other names. It looks only now and then while there is plenty.
func (l *learner) appendWithinShare(ctx context.Context, entry rowlog.Entry) (rowlog.Entry, error) {
	const lookEvery = 64 << 10 // bytes
	if l.last.Written >= l.lookAt {
		used, err := l.log.ShareUsed(ctx, l.last.Mark)
		if err != nil {
			return entry, err
		}
		if used >= 1 {
			return entry, rowlog.ErrFull
		}
		l.lookAt = l.last.Written + lookEvery
	}
	stored, err := l.log.Append(ctx, l.last.Mark, entry)
	return stored, l.aggregator.registry.NoteRefusal(err)
}

func isNew(n *lesson) bool { return n.inEntry }

func isOld(n *lesson) bool { return !n.inEntry && !n.settled }

func (l *learner) storeResults(ctx context.Context, lessons []*lesson, pick func(*lesson) bool) error {
	var group errgroup.Group
	for _, n := range lessons {
		if pick(n) {
			group.Go(func() error { return l.aggregator.store(ctx, n.query, n.resultKey(), n.result) })
		}
	}
	return group.Wait()
}

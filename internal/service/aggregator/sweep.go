package aggregator

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/support/throttle"
	"github.com/gpstream/gpstream/pkg/messages"
)

const sweepEvery = 400 * time.Millisecond

// A sweep answers the messages that nothing else will: queries for a name that is not
// published, and examples for one that does not learn. A work queue allows no catch-all
// consumer beside the models' own, so it finds them in the stream's list of subjects.
// That list is also the depth of the queue.
type sweep struct {
	aggregator *Aggregator
	stream     string
	subject    func(model string) string
	route      *route
	// refusal says why a name with this entry, which may be nil, takes no such messages.
	refusal func(name string, entry *catalog.Entry) *messages.Error
	key     func(*jetstream.RawStreamMsg, storedQuery) string

	// failedAt is when this daemon last started or failed. Since then, whatever got a result was soon deleted.
	failedAt time.Time
}

func (a *Aggregator) sweepQueries(ctx context.Context) {
	s := &sweep{
		aggregator: a, stream: messages.QueryStream, subject: messages.QuerySubject, route: newRoute("queue", 0),
		refusal: refuseUnpublished, key: func(_ *jetstream.RawStreamMsg, stored storedQuery) string { return stored.place() },
	}
	relief := &relief{sweep: s}
	s.every(ctx, func() error {
		backlog, err := a.registry.Backlog(ctx)
		if err != nil {
			return err
		}
		a.backlog.Store(&backlog)
		return errors.Join(s.refuseAll(ctx, backlog), relief.run(ctx, backlog))
	})
}

func refuseUnpublished(name string, entry *catalog.Entry) *messages.Error {
	if entry == nil {
		return catalog.Unknown(name)
	}
	return nil
}

func refuseUnlessLearning(name string, entry *catalog.Entry) *messages.Error {
	if entry == nil {
		return catalog.Unknown(name)
	}
	return entry.CheckLearns()
}

// lag is the examples that wait for one name.
type lag struct {
	messages uint64
	oldest   time.Duration
}

func (a *Aggregator) sweepExamples(ctx context.Context) {
	s := &sweep{
		aggregator: a, stream: messages.LearnStream, subject: messages.LearnSubject, route: newRoute("learn", 0),
		refusal: refuseUnlessLearning, key: func(m *jetstream.RawStreamMsg, stored storedQuery) string { return lessonKey(m.Header, m.Data, stored) },
	}
	var notBefore time.Time
	s.every(ctx, func() error {
		if time.Now().Before(notBefore) && !a.models.current().learns() {
			return nil
		}
		backlog, err := a.registry.LearnBacklog(ctx)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			if err := a.registry.SetUpLearnQueue(ctx); err != nil { // this user may not, or there is no room: nothing needs it yet
				a.log.Debug().Err(err).Msg("rows to learn will not be refused, for they have no queue")
				notBefore = time.Now().Add(time.Hour)
			}
			return nil
		}
		lags := make(map[string]lag)
		for name, waiting := range backlog {
			if a.models.current().logs[name] != nil && err == nil {
				l := lag{messages: waiting}
				l.oldest, err = a.registry.Lag(ctx, name)
				lags[name] = l
			}
		}
		if err != nil {
			return err
		}
		a.lags.Store(&lags)
		return s.refuseAll(ctx, backlog)
	})
}

func (s *sweep) every(ctx context.Context, once func() error) {
	a, ticker := s.aggregator, time.NewTicker(sweepEvery)
	defer ticker.Stop()
	s.failedAt = time.Now()
	for throttled := new(throttle.Log); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if a.models.current().view == nil || !a.conn.IsConnected() {
			s.failedAt = time.Now()
			continue
		}
		err := once()
		if err != nil {
			s.failedAt = time.Now()
		}
		if ctx.Err() == nil && a.conn.IsConnected() {
			throttled.Warn(a.log, err, "cannot look over the queue")
		}
	}
}

func (s *sweep) refusedNow(name string) bool {
	return s.refusal(name, s.aggregator.models.current().view.Models[name]) != nil
}

func (s *sweep) refuseAll(ctx context.Context, backlog map[string]uint64) error {
	var group errgroup.Group
	group.SetLimit(16)
	for name, waiting := range backlog {
		if s.refusedNow(name) {
			group.Go(func() error { return s.refuse(ctx, name, waiting) })
		}
	}
	return group.Wait()
}

func (s *sweep) refuse(ctx context.Context, name string, waiting uint64) error {
	// The view may be a moment behind a model that was just published.
	entry, err := catalog.Lookup(ctx, s.aggregator.registry.JetStream(), name)
	if unknown, ok := errors.AsType[*messages.Error](err); err != nil && (!ok || unknown.Code != messages.UnknownModel) {
		return err
	}
	refusal := s.refusal(name, entry)
	if refusal == nil {
		return nil
	}
	// Only those that came before the lookup.
	return s.refuseOldest(ctx, name, waiting, refusal, func() bool { return s.refusedNow(name) })
}

// refuseOldest gives a result to so many of a name's messages, and removes them, for as long as goOn says so.
func (s *sweep) refuseOldest(ctx context.Context, name string, count uint64, refusal *messages.Error, goOn func() bool) error {
	const mostInOneSweep = 1000
	queue, err := s.aggregator.registry.JetStream().Stream(ctx, s.stream)
	if err != nil {
		return err
	}
	for next, left := uint64(1), min(count, mostInOneSweep); left > 0 && goOn(); left-- {
		message, err := queue.GetMsg(ctx, next, jetstream.WithGetMsgSubject(s.subject(name)))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		if err != nil {
			return err
		}
		next = message.Sequence + 1
		if message.Subject != s.subject(name) {
			continue // the name is a wildcard, and this is another's message
		}
		q, stored := newQuery(name, message.Data, s.route), storedQuery{sequence: message.Sequence, time: message.Time}
		k := resultKey{key: s.key(message, stored), since: stored.time}
		if s.aggregator.mayHaveForgotten(stored.time) {
			k.until = s.failedAt
		}
		q.id = k.key
		if err := s.aggregator.store(ctx, q, k, q.failure(refusal)); err != nil {
			return err
		}
		_ = queue.DeleteMsg(ctx, message.Sequence) // another aggregator was quicker, or the next sweep will
	}
	return nil
}

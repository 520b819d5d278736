package aggregator

import (
	"context"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/payload"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/pkg/messages"
)

// A lesson is a message of examples, on its way to a result.
type lesson struct {
	*query
	stored storedQuery
	key    string // under which its result is stored, once
	once   bool   // its sender asks that no other message with its id be learnt

	settled   bool             // it has its result already
	result    *messages.Result // or this is to be it
	inEntry   bool             // once this round's entry is written
	checkedBy *version
	rows      labelled.Rows
	bytes     int // that they add to an entry, at most
}

// lessonKey is the same for a message that its sender published twice, however long apart, if it gave the broker an id for it.
func lessonKey(header nats.Header, data []byte, stored storedQuery) string {
	id := header.Get(jetstream.MsgIDHeader)
	if id == "" {
		return "l" + stored.place()
	}
	return natsreq.LessonKey(id, data)
}

// identity is the same for messages of which only the first is to be learnt.
func (n *lesson) identity() string {
	if n.once {
		return n.id
	}
	return n.key
}

func (n *lesson) resultKey() resultKey {
	return resultKey{key: n.key, since: n.stored.time, anyKey: n.once}
}

// check codes the lesson's rows, or gives it a refusal. An entry has so much room.
func (n *lesson) check(v *version, room int) {
	n.checkedBy = v
	if err := n.code(v, room); err != nil {
		n.result = n.failure(err)
	}
}

func (n *lesson) code(v *version, room int) error {
	examples, err := messages.DecodeExamples(n.message)
	if err != nil {
		return err
	}
	columns, count := &v.head.Schema, len(examples.Rows)
	tooLarge := func(most int) error {
		return &messages.Error{Code: messages.TooLarge, MaxRows: most,
			Message: fmt.Sprintf("the message has %d rows; model %s learns %d such rows at once; split it", count, n.model, most)}
	}
	if most := payload.MaxExamples(columns, examples.Weights != nil, room+rowlog.EntryBytes); count > most {
		return tooLarge(most)
	}
	fields := labelled.Fields{Columns: examples.Columns, Rows: examples.Rows, Targets: examples.Targets, Weights: examples.Weights}
	if n.rows, err = fields.Code(columns, v.head.CheckTargets); err != nil {
		return blameQuery(err)
	}
	if n.bytes = len(n.rows.Encode()) + rowlog.ReceiptBytes; n.bytes > room {
		return tooLarge(count * room / n.bytes)
	}
	return nil
}

func (n *lesson) accept(v *version, receipt rowlog.Receipt) {
	n.result = &messages.Result{
		ID: n.id, Model: n.model, Version: v.ref.Version, Learnt: receipt.Rows, Revision: &receipt.Revision,
		Surprising: receipt.Surprising, Warnings: n.rows.Warnings(&v.head.Schema),
	}
}

// findSettled marks the lessons that have a result, and gives theirs to those that were learnt and have none.
func (l *learner) findSettled(ctx context.Context, lessons []*lesson, v *version) error {
	var group errgroup.Group
	for _, n := range lessons {
		if n.checkedBy != nil || n.settled {
			continue
		}
		group.Go(func() (err error) {
			receipt := slices.IndexFunc(l.last.Receipts, func(r rowlog.Receipt) bool { return r.Key == n.key })
			// The time tells apart the sequences of a queue that was deleted and made again.
			passed := n.stored.sequence <= l.last.QueueSequence && !n.stored.time.After(l.last.QueueTime)
			if passed && receipt < 0 {
				n.settled = true
				return nil
			}
			if n.settled, err = l.aggregator.hasResult(ctx, n.query, n.resultKey().upTo(l.resumed)); !n.settled && receipt >= 0 {
				n.accept(v, l.last.Receipts[receipt])
			}
			return err
		})
	}
	return group.Wait()
}

// lessons hands messages from the goroutine that reads the queue to the one that learns them.
type lessons struct {
	room    *semaphore.Weighted
	arrived chan *lesson
	inHand  []*lesson
}

const lessonBytes = 4 << 20

func newLessons() *lessons {
	return &lessons{room: semaphore.NewWeighted(lessonBytes), arrived: make(chan *lesson, mostLessons)}
}

func (n *lesson) weight() int64 {
	return int64(min(max(len(n.message), lessonBytes/mostLessons), lessonBytes))
}

func (q *lessons) add(ctx context.Context, m pull.Stored, l *learner) error {
	n := &lesson{query: newQuery(l.model, m.Data, l.route), stored: storedQuery{sequence: m.Sequence, time: m.Time}}
	n.key = lessonKey(m.Header, m.Data, n.stored)
	n.once = m.Header.Get(natsreq.OnceHeader) != ""
	n.id = n.key // unless it has a usable one of its own
	n.setID(messages.QueryID(m.Data))
	if err := q.room.Acquire(ctx, n.weight()); err != nil {
		return err
	}
	q.arrived <- n // the room keeps it from filling
	return nil
}

// await reports whether there is a lesson, once there is one or ctx has ended.
func (q *lessons) await(ctx context.Context) bool {
	if len(q.inHand) == 0 {
		select {
		case n := <-q.arrived:
			q.inHand = append(q.inHand, n)
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

func (q *lessons) peek() []*lesson {
	for len(q.arrived) > 0 {
		q.inHand = append(q.inHand, <-q.arrived)
	}
	return q.inHand
}

func (q *lessons) drop(count int) {
	for _, n := range q.inHand[:count] {
		q.room.Release(n.weight())
	}
	q.inHand = slices.Delete(q.inHand, 0, count)
}

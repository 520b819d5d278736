package expert

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/wire"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/support/workerpool"
	"github.com/gpstream/gpstream/pkg/combine"
)

const (
	// Beyond these a task is answered Busy. One lane cannot take it all.
	queueBytes = 128 << 20
	laneBytes  = 32 << 20
	// jobBytes is counted for each task besides its message, to bound tiny ones.
	jobBytes = 4 << 10

	// batchBytes bounds what is evaluated in one go, and so how long the first
	// task of a batch waits for the last.
	batchBytes = 16 << 20

	// smallAsks is the most that a task in a lane of small ones may ask.
	smallAsks = 16
)

type job struct {
	task    *engine.Task
	replyTo string
	bytes   int // of its message
	asks    int // pairs of a row and an expert, at most
	working int // bytes while it is evaluated

	// The queue sets the rest, under its lock.
	number    uint64 // a task that is dropped and sent again gets a new one
	since     time.Time
	contact   contact
	abandoned chan struct{}
	lane      *lane
	batch     *batch // nil while it waits
}

// batch is the jobs that are evaluated in one call.
type batch struct {
	jobs   []*job
	wanted int // of them, those that are not abandoned
	ctx    context.Context
	cancel context.CancelCauseFunc
}

// A lane holds the tasks that can share work: those of one version and rule.
// Lanes run side by side, so a rule that must first build its factorisations
// does not hold up the others. Small tasks have a lane of their own, so that a
// request for one row does not wait for a table.
type laneKey struct {
	evaluator *engine.Evaluator
	rule      combine.Rule
	small     bool
}

type lane struct {
	waiting []*job
	bytes   int // waiting or being evaluated
	asks    int // being evaluated
}

// queue gathers tasks across queries. A lane evaluates all that is waiting in
// one call and never waits for more, so batches grow with the load, and a lone
// task starts at once.
type queue struct {
	ctx     context.Context
	reply   func(subject string, reply wire.Reply)
	metrics *metrics
	pool    *workerpool.Pool

	draining sync.WaitGroup // subscriptions that may still deliver
	running  sync.WaitGroup // batches

	mu       sync.Mutex
	lanes    map[laneKey]*lane // those with tasks
	held     map[string]*job   // those that are owed a reply, by its subject
	numbered map[uint64]*job   // the same, by number
	taken    uint64            // jobs so far
	bytes    int
	closed   bool
}

func newQueue(ctx context.Context, reply func(string, wire.Reply), m *metrics) *queue {
	return &queue{
		ctx: ctx, reply: reply, metrics: m, pool: workerpool.NewPool(),
		lanes: make(map[laneKey]*lane), held: make(map[string]*job), numbered: make(map[uint64]*job),
	}
}

// add reports false if there is no room for j.
func (q *queue) add(evaluator *engine.Evaluator, j job) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if first := q.held[j.replyTo]; first != nil {
		first.contact.missed = 0 // its aggregator is there, to send it again
		return true
	}
	key := laneKey{evaluator, j.task.Rule.Rule, j.asks <= smallAsks}
	l := q.lanes[key]
	if q.closed || q.bytes >= queueBytes || l != nil && l.bytes >= laneBytes {
		return false
	}
	if l == nil {
		l = &lane{}
		q.lanes[key] = l
	}
	q.hold(l, &j)
	b := l.take(q.ctx)
	if b != nil {
		q.running.Add(1)
		q.pool.Go(func() { q.run(key, l, b) })
	}
	return true
}

func (q *queue) hold(l *lane, j *job) {
	q.taken++
	j.number, j.since, j.lane = q.taken, time.Now(), l
	j.abandoned = make(chan struct{})
	j.task.Abandoned = j.abandoned
	l.waiting = append(l.waiting, j)
	l.bytes += j.bytes + jobBytes
	q.bytes += j.bytes + jobBytes
	q.held[j.replyTo], q.numbered[j.number] = j, j
	q.metrics.queued.Set(float64(len(q.held)))
}

// forget ends the notes about j. If its task comes again, that is a new job.
func (q *queue) forget(j *job) {
	delete(q.held, j.replyTo)
	delete(q.numbered, j.number)
	q.metrics.queued.Set(float64(len(q.held)))
}

func (q *queue) freeRoom(j *job) {
	j.lane.bytes -= j.bytes + jobBytes
	q.bytes -= j.bytes + jobBytes
}

// abandon drops a job that is held, without a reply. One that is being
// evaluated keeps its room until its batch ends.
func (q *queue) abandon(j *job) {
	q.forget(j)
	close(j.abandoned)
	q.metrics.tasks.WithLabelValues(string(wire.Abandoned)).Inc()
	if j.batch == nil {
		// Jobs wait only behind a batch, whose end removes an empty lane.
		j.lane.waiting = slices.DeleteFunc(j.lane.waiting, func(other *job) bool { return other == j })
		q.freeRoom(j)
		return
	}
	j.batch.wanted--
	if j.batch.wanted == 0 {
		j.batch.cancel(engine.ErrAbandoned)
	}
}

// take returns the next batch, or nil if what is being evaluated can already
// keep every core busy.
func (l *lane) take(ctx context.Context) *batch {
	if len(l.waiting) == 0 || l.asks >= runtime.GOMAXPROCS(0) {
		return nil
	}
	b, n := &batch{}, 0
	for size := 0; n < len(l.waiting) && size < batchBytes; n++ {
		size += l.waiting[n].working
		l.asks += l.waiting[n].asks
		l.waiting[n].batch = b
	}
	b.jobs, b.wanted = l.waiting[:n], n
	b.ctx, b.cancel = context.WithCancelCause(ctx)
	l.waiting = append([]*job(nil), l.waiting[n:]...) // lets the batch's rows go when it is done
	return b
}

func (q *queue) run(key laneKey, l *lane, b *batch) {
	defer q.running.Done()
	for ; b != nil; b = q.next(key, l, b) {
		tasks := make([]*engine.Task, len(b.jobs))
		for i, j := range b.jobs {
			tasks[i] = j.task
		}
		start := time.Now()
		outcomes := key.evaluator.Evaluate(b.ctx, tasks)
		b.cancel(nil)
		for _, i := range q.finish(b) {
			q.reply(b.jobs[i].replyTo, replyFor(outcomes[i]))
		}
		q.metrics.batchSeconds.Observe(time.Since(start).Seconds())
		q.metrics.batchTasks.Observe(float64(len(b.jobs)))
	}
}

// finish returns the indices of the jobs that are owed a reply. They can no
// longer be abandoned, so each task is counted under one outcome.
func (q *queue) finish(b *batch) []int {
	q.mu.Lock()
	defer q.mu.Unlock()
	owed := make([]int, 0, b.wanted)
	for i, j := range b.jobs {
		if q.numbered[j.number] != nil {
			q.forget(j)
			owed = append(owed, i)
		}
	}
	return owed
}

// next frees the room of a finished batch, and takes another.
func (q *queue) next(key laneKey, l *lane, finished *batch) *batch {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range finished.jobs {
		l.asks -= j.asks
		q.freeRoom(j)
	}
	if l.bytes == 0 {
		delete(q.lanes, key)
	}
	return l.take(q.ctx)
}

// drain ends a subscription, and has close wait for its last tasks.
func (q *queue) drain(subscription *nats.Subscription) {
	closed := subscription.StatusChanged(nats.SubscriptionClosed)
	if subscription.Drain() != nil {
		return // the connection is closed
	}
	q.draining.Go(func() {
		select {
		case <-closed:
		case <-time.After(2 * time.Second): // the broker is away, and sends no more
		}
	})
}

// close returns when every task has been answered, or the context has ended.
func (q *queue) close() {
	q.draining.Wait()
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	q.running.Wait()
}

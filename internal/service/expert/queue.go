package expert

import (
	"context"
	"runtime"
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

	// noteEvery is how often aggregators are told that their tasks are in hand.
	// It is well within the silence after which they send a task again.
	noteEvery = 400 * time.Millisecond
)

type job struct {
	task    *engine.Task
	replyTo string
	bytes   int // of its message
	asks    int // pairs of a row and an expert, at most
	working int // bytes while it is evaluated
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
	waiting []job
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

	mu     sync.Mutex
	lanes  map[laneKey]*lane    // those with tasks
	held   map[string]time.Time // when each task came, by reply subject
	bytes  int
	closed bool
}

func newQueue(ctx context.Context, reply func(string, wire.Reply), m *metrics) *queue {
	q := &queue{ctx: ctx, reply: reply, metrics: m, pool: workerpool.NewPool(), lanes: make(map[laneKey]*lane), held: make(map[string]time.Time)}
	go q.sendNotes()
	return q
}

// add reports false if there is no room for j.
func (q *queue) add(evaluator *engine.Evaluator, j job) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if _, repeat := q.held[j.replyTo]; repeat {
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
	l.waiting = append(l.waiting, j)
	l.bytes += j.bytes + jobBytes
	q.bytes += j.bytes + jobBytes
	q.held[j.replyTo] = time.Now()
	q.metrics.queued.Set(float64(len(q.held)))
	batch := l.take()
	if batch != nil {
		q.running.Add(1)
		q.pool.Go(func() { q.run(key, l, batch) })
	}
	return true
}

// take returns the next batch, or nil if what is being evaluated can already
// keep every core busy.
func (l *lane) take() []job {
	if len(l.waiting) == 0 || l.asks >= runtime.GOMAXPROCS(0) {
		return nil
	}
	n := 0
	for size := 0; n < len(l.waiting) && size < batchBytes; n++ {
		size += l.waiting[n].working
		l.asks += l.waiting[n].asks
	}
	batch := l.waiting[:n]
	l.waiting = append([]job(nil), l.waiting[n:]...) // lets the batch's rows go when it is done
	return batch
}

func (q *queue) run(key laneKey, l *lane, batch []job) {
	defer q.running.Done()
	for ; batch != nil; batch = q.next(key, l, batch) {
		tasks := make([]*engine.Task, len(batch))
		for i, j := range batch {
			tasks[i] = j.task
		}
		start := time.Now()
		for i, outcome := range key.evaluator.Evaluate(q.ctx, tasks) {
			q.reply(batch[i].replyTo, replyFor(outcome))
		}
		q.metrics.batchSeconds.Observe(time.Since(start).Seconds())
		q.metrics.batchTasks.Observe(float64(len(batch)))
	}
}

// next frees the room of a finished batch, and takes another.
func (q *queue) next(key laneKey, l *lane, finished []job) []job {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range finished {
		l.asks -= j.asks
		l.bytes -= j.bytes + jobBytes
		q.bytes -= j.bytes + jobBytes
		delete(q.held, j.replyTo)
	}
	q.metrics.queued.Set(float64(len(q.held)))
	if l.bytes == 0 {
		delete(q.lanes, key)
	}
	return l.take()
}

func (q *queue) sendNotes() {
	ticker := time.NewTicker(noteEvery)
	defer ticker.Stop()
	for {
		select {
		case <-q.ctx.Done():
			return
		case <-ticker.C:
		}
		var slow []string
		q.mu.Lock()
		for subject, since := range q.held {
			if time.Since(since) > noteEvery/2 {
				slow = append(slow, subject)
			}
		}
		q.mu.Unlock()
		for _, subject := range slow {
			q.reply(subject, wire.Reply{Status: wire.Working})
		}
	}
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

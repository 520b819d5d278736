package aggregator

import (
	"context"
	"time"

	"golang.org/x/sync/semaphore"
)

// budgetBytes bounds the tasks and partials of the queries that are under way
// by one route: a model's durable queue, or the requests.
const budgetBytes = 96 << 20

// route is how a query came, which decides how it may wait.
type route struct {
	name      string // for metrics
	budget    *semaphore.Weighted
	onTheWire *semaphore.Weighted // its share of the connection's budget
	patience  time.Duration
	shed      bool // refuse rather than wait for room: somebody is waiting for the answer
}

func newRoute(name string, patience time.Duration, shed bool) *route {
	return &route{name: name, budget: semaphore.NewWeighted(budgetBytes), onTheWire: semaphore.NewWeighted(routeShare), patience: patience, shed: shed}
}

// claim is one query's share of its route's budget.
type claim struct {
	route *route
	bytes int64
}

// try grows the claim to bytes, if there is room. A query that needs more than
// the whole budget gets all of it, and so runs alone.
func (c *claim) try(bytes int64) bool {
	more := min(bytes, budgetBytes) - c.bytes
	if more > 0 && !c.route.budget.TryAcquire(more) {
		return false
	}
	c.bytes += max(more, 0)
	return true
}

// await is try that waits its turn.
func (c *claim) await(ctx context.Context, bytes int64) error {
	c.release()
	if err := c.route.budget.Acquire(ctx, min(bytes, budgetBytes)); err != nil {
		return err
	}
	c.bytes = min(bytes, budgetBytes)
	return nil
}

func (c *claim) release() {
	c.route.budget.Release(c.bytes)
	c.bytes = 0
}
